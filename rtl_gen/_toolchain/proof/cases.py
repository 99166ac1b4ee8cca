"""Stands in for `Gates`, and works out each gate in many random cases at once.

A literal is then a long number with a bit for each case. Its lowest bit is that of the first case,
and the others say where a case differs from the first. So FALSE and TRUE are still 0 and 1, and
flipping the lowest bit still inverts a literal.
"""

import random

from rtl_gen._toolchain.proof.effort import Effort
from rtl_gen._toolchain.proof.gates import FALSE, TRUE, Gates, Word, number

_CASES = 1 << 15
_ALL_BUT_FIRST = (1 << _CASES) - 2
_WORK_A_GATE = 4


def high_cases(literal: int) -> int:
    """The literal's value in each case, as the bits of a number. This is its own inverse."""
    return literal ^ _ALL_BUT_FIRST if literal & 1 else literal


class Cases(Gates):
    def __init__(self, effort: Effort) -> None:
        self._effort, self._chance = effort, random.Random(0)

    def variables(self, count: int) -> Word:
        return tuple(self._chance.getrandbits(_CASES) for _ in range(count))

    def xor(self, a: int, b: int, c: int = FALSE) -> int:
        return a ^ b ^ c

    def majority(self, a: int, b: int, c: int) -> int:
        return self.mux(a ^ b, c, a)

    def mux(self, select: int, then: int, otherwise: int) -> int:
        if select <= TRUE or then == otherwise:
            return then if select else otherwise
        self._effort.spend(_WORK_A_GATE)
        return otherwise ^ high_cases(high_cases(select) & high_cases(then ^ otherwise))

    def table(self, contents: int, *address: int) -> int:
        if max(address, default=FALSE) <= TRUE:
            return contents >> number(address) & 1
        *lower, top = address
        high, low = divmod(contents, 1 << (1 << len(lower)))
        return self.mux(top, self.table(high, *lower), self.table(low, *lower))
