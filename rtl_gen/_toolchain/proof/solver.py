"""Asks a SAT solver whether some literals can all be true."""

from collections.abc import Container, Sequence
from functools import lru_cache

from pysat.solvers import Solver

from rtl_gen._toolchain.proof.effort import Effort, NoProofError, OutOfWorkError
from rtl_gen._toolchain.proof.gates import MAJORITY, MUX, XOR, Gates, is_unknown

MOST_CONFLICTS, _MOST_GATES = 3000, 50_000
# In the units of `Effort`.
_WORK_A_GATE, _WORK_A_CONFLICT = 10, 100

_Clauses = tuple[tuple[int, ...], ...]


def satisfying(
    gates: Gates,
    wanted: Sequence[int],
    effort: Effort,
    free: Container[int] = (),
    most_conflicts: int = MOST_CONFLICTS,
) -> set[int] | None:
    """The gates that are high in some case in which all of `wanted` are true, or None if none is.

    The gates `free` count as variables. That can add cases, but takes none away.
    """
    if any(map(is_unknown, wanted)):
        raise NoProofError("a bit is unknown")
    cone = gates.cone([0, *wanted], free)
    if len(cone) > _MOST_GATES:
        raise NoProofError("a question is too large for the SAT solver")
    variables = {gate: number for number, gate in enumerate(cone, 1)}

    def signed(literal: int) -> int:
        return -variables[literal >> 1] if literal & 1 else variables[literal >> 1]

    clauses: list[tuple[int, ...]] = [(-variables[0],), *((signed(bit),) for bit in wanted)]
    for gate in cone:
        if (definition := gates.definitions[gate]) and gate not in free:
            inputs = [signed(bit) for bit in gates.inputs(gate)]
            clauses += _clauses(definition, variables[gate], inputs)
    is_satisfiable, high, conflicts = _solved(tuple(clauses), most_conflicts)
    effort.spend(_WORK_A_GATE * len(cone) + _WORK_A_CONFLICT * conflicts)
    if is_satisfiable is None:
        raise NoProofError("the SAT solver found no answer")
    return {cone[variable - 1] for variable in high} if is_satisfiable else None


def is_impossible(
    gates: Gates, wanted: Sequence[int], effort: Effort, free: Container[int]
) -> bool:
    """True only if it is proved that they are never all true."""
    try:
        return satisfying(gates, wanted, effort, free) is None
    except OutOfWorkError:
        raise
    except NoProofError:
        return False


def _clauses(definition: tuple[int, ...], result: int, inputs: list[int]) -> list[tuple[int, ...]]:
    kind = definition[0]
    if kind == MUX:
        select, then, otherwise = inputs
        cases = ((-select, then), (select, otherwise))
        return [(unless, -s * bit, s * result) for unless, bit in cases for s in (1, -1)]
    if kind == MAJORITY:
        a, b, c = inputs
        return [(-s * x, -s * y, s * result) for x, y in ((a, b), (a, c), (b, c)) for s in (1, -1)]
    # One clause for each row of the truth table.
    clauses = []
    for row in range(1 << len(inputs)):
        is_high = row.bit_count() & 1 if kind == XOR else definition[1] >> row & 1
        another_row = [-bit if row >> place & 1 else bit for place, bit in enumerate(inputs)]
        clauses.append((*another_row, result if is_high else -result))
    return clauses


@lru_cache(maxsize=4)
def _solved(clauses: _Clauses, most_conflicts: int) -> tuple[bool | None, tuple[int, ...], int]:
    """Each output of a filter asks the same question, so the answers are kept."""
    with Solver(name="cadical153", bootstrap_with=clauses) as solver:
        solver.conf_budget(most_conflicts)
        answer = solver.solve_limited()
        high = tuple(variable for variable in solver.get_model() if variable > 0) if answer else ()
        return answer, high, solver.accum_stats()["conflicts"]
