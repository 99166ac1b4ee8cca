"""Adder graphs: positive odd multiples of the input ("fundamentals"), each made by one adder."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Step:
    """One adder: value = ((left << left_shift) + sign * (right << right_shift)) >> drop."""

    value: int
    left: int
    left_shift: int
    sign: int
    right: int
    right_shift: int
    drop: int = 0


@dataclass(frozen=True)
class AdderGraph:
    """Steps in an order in which each reads only the input, 1, and earlier values."""

    steps: tuple[Step, ...] = ()

    @property
    def adders(self) -> int:
        return len(self.steps)

    @property
    def subtractions(self) -> int:
        return sum(step.sign < 0 for step in self.steps)

    @cached_property
    def depths(self) -> dict[int, int]:
        """For each fundamental, the most adders between the input and it."""
        depths = {1: 0}
        for step in self.steps:
            depths[step.value] = 1 + max(depths[step.left], depths[step.right])
        return depths

    @property
    def depth(self) -> int:
        return max(self.depths.values())

    @cached_property
    def rank(self) -> tuple[int, int, int, int]:
        """Sorts better networks first: adders, depth, subtractions, then bits of the sums."""
        bits = sum(step.value.bit_length() + step.drop for step in self.steps)
        return self.adders, self.depth, self.subtractions, bits


def steps_to(value: int, known: Iterable[int]) -> Iterator[Step]:
    """Every adder that makes the odd `value` from two of the `known` fundamentals."""
    operands = dict.fromkeys(known)
    for plain in operands:
        # One operand is shifted left, so the other, `plain`, is not.
        for total in (value - plain, value + plain):
            if total:
                shift = (total & -total).bit_length() - 1
                shifted = abs(total) >> shift
                if shifted not in operands:
                    continue
                if total < 0:
                    yield Step(value, plain, 0, -1, shifted, shift)
                else:
                    yield Step(value, shifted, shift, 1 if total < value else -1, plain, 0)
    # Neither is shifted, and the even sum drops its zeros.
    largest = max(operands)
    for drop in range(1, (2 * largest // value).bit_length()):
        for left in operands:
            right = (value << drop) - left
            if abs(right) in operands and right < left:
                yield Step(value, left, 0, 1 if right > 0 else -1, abs(right), 0, drop)


def connect(fundamentals: Iterable[int], outputs: Iterable[int]) -> AdderGraph:
    """Wire up the outputs at the least depth that these fundamentals allow, leaving out the unused.

    Within that depth an addition is preferred to a subtraction, which takes twice the LUTs.
    """
    wanted = sorted(set(outputs) - {1})
    pending = sorted(set(fundamentals) - {1})
    ways = {value: list(steps_to(value, [1, *pending])) for value in pending}
    depths = _least_depths(ways)
    deadline = dict.fromkeys(wanted, max((depths[value] for value in wanted), default=0))
    chosen: dict[int, Step] = {}
    order = {value: index for index, value in enumerate(depths)}
    # From the last back, so that each value knows how early its readers need it.
    for value in reversed(depths):
        if value == 1 or value not in deadline:
            continue
        step = min(
            (
                step
                for step in ways[value]
                if all(
                    order.get(operand, len(order)) < order[value]
                    and depths[operand] < deadline[value]
                    for operand in (step.left, step.right)
                )
            ),
            key=lambda step: (
                len({step.left, step.right} - {1} - deadline.keys()),
                step.sign < 0,
                step.drop,
                max(depths[step.left], depths[step.right]),
            ),
        )
        chosen[value] = step
        for operand in (step.left, step.right):
            deadline[operand] = min(deadline.get(operand, len(order)), deadline[value] - 1)
    return AdderGraph(tuple(reversed(chosen.values())))


def _least_depths(ways: dict[int, list[Step]]) -> dict[int, int]:
    """The least depth of each value that can be made, shallowest first."""
    depths = {1: 0}
    for depth in range(1, len(ways) + 1):
        layer = [
            value
            for value, steps in ways.items()
            if value not in depths and any(s.left in depths and s.right in depths for s in steps)
        ]
        if not layer:
            break
        depths.update(dict.fromkeys(layer, depth))
    return depths
