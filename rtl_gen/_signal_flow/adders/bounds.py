"""Whether a set of odd constants needs intermediate values, beyond one adder for each of them."""

from collections.abc import Iterable

from .csd import odd_part
from .successors import compiled, odd_part_of, one_adder_makes
from .table import Integers


@compiled
def is_new_product(constant: int, values: Integers, count: int) -> bool:
    """Whether a constant is not zero, and its odd part is none of the first `count` values."""
    if constant == 0:
        return False
    part, matches = odd_part_of(abs(constant)), 0
    for index in range(count):
        matches += values[index] == part
    return matches == 0


@compiled
def count_gaps(values: Integers, count: int) -> int:
    """How often no adder makes any of the first `count` values from those made before it.

    The first value must be 1, and the others are put in the order in which they are made. With no
    gap, one adder each makes them all. Otherwise the count estimates the intermediate values.
    """
    made, gaps = 1, 0
    while made < count:
        before = least = made
        for index in range(before, count):
            if one_adder_makes(values[index], values, made):
                values[index], values[made] = values[made], values[index]
                made += 1
            elif values[index] < values[least]:
                least = index
        if made == before:
            values[least], values[made] = values[made], values[least]
            made += 1
            gaps += 1
    return gaps


class ExhaustiveNetworks:
    """Tries every network whose values are below a limit, and counts the work in values formed."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.work = 0

    def exists(self, targets: Iterable[int], intermediates: int) -> bool:
        """Whether one makes these odd constants with at most so many other values.

        Each further intermediate value takes some hundreds of times as long.
        """
        return self._can_finish({1}, self._sums([1], [1]), set(targets) - {1}, intermediates)

    def _can_finish(self, made: set[int], reach: set[int], waiting: set[int], spare: int) -> bool:
        """`reach` holds what one adder makes from the values in `made`."""
        while ready := waiting & reach:
            made, waiting = made | ready, waiting - ready
            reach = reach | self._sums(ready, made)
        if not waiting or not spare:
            return not waiting
        choices = reach - made
        if spare == 1:
            # The last intermediate value must lead straight to a target.
            factors = self._sums([1], [1])
            quotients = {t // factor for t in waiting for factor in factors if t % factor == 0}
            choices &= self._sums(waiting, made) | quotients
        return any(self._can_finish(made, reach, waiting | {v}, spare - 1) for v in sorted(choices))

    def _sums(self, firsts: Iterable[int], seconds: Iterable[int]) -> set[int]:
        """What one adder makes from one value of each."""
        sums: list[int] = []
        for first in firsts:
            for second in seconds:
                sums += odd_part(first + second), odd_part(first - second)
                for shifted, plain in ((2 * first, second), (2 * second, first)):
                    while shifted - plain < self._limit:
                        sums += shifted + plain, abs(shifted - plain)
                        shifted *= 2
        self.work += len(sums)
        return {value for value in sums if 0 < value < self._limit}
