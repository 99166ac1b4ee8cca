"""Looks for inputs on which an output differs from the reference's. This proves nothing."""

import random
from collections.abc import Sequence

from rtl_gen._toolchain.proof.effort import Effort
from rtl_gen._toolchain.proof.gates import MAJORITY, MUX, XOR, Gates, number

_CASES = 256
_ALL_CASES = (1 << _CASES) - 1


def inputs_where(
    gates: Gates, wanted: Sequence[int], given: Sequence[int], effort: Effort
) -> set[int] | None:
    """The gates that are high in a random case in which `wanted` and `given` hold, if one does.

    `given` are literals of variables. The faults that random cases miss are left to `departure`.
    """
    cone = gates.cone([*wanted, *given])
    effort.spend(3 * len(cone))
    cases = _simulated(gates, cone, given)
    shown = _ALL_CASES
    for literal in wanted:
        shown &= cases[literal >> 1] ^ _ALL_CASES * (literal & 1)
    return {gate for gate in cone if cases[gate] & shown & -shown} if shown else None


def _simulated(gates: Gates, cone: list[int], given: Sequence[int]) -> dict[int, int]:
    """For each gate, its value in each random case as the bits of a number."""
    chance = random.Random(0)
    cases = {0: 0} | {literal >> 1: _ALL_CASES * (~literal & 1) for literal in given}
    for gate in (gate for gate in cone if gate not in cases):
        definition = gates.definitions[gate]
        inputs = [cases[bit >> 1] ^ _ALL_CASES * (bit & 1) for bit in gates.inputs(gate)]
        if not definition:
            cases[gate] = chance.getrandbits(_CASES)
        elif definition[0] == XOR:
            cases[gate] = inputs[0] ^ inputs[1] ^ inputs[2]
        elif definition[0] == MAJORITY:
            cases[gate] = inputs[0] & inputs[1] | inputs[2] & (inputs[0] | inputs[1])
        elif definition[0] == MUX:
            cases[gate] = inputs[0] & inputs[1] | ~inputs[0] & inputs[2]
        else:
            rows = (number(bits >> case & 1 for bits in inputs) for case in range(_CASES))
            cases[gate] = number(definition[1] >> row & 1 for row in rows)
    return cases
