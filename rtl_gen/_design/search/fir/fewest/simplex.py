"""Bounds on one unknown under linear limits, by the dual simplex method.

A branch and bound solves millions of small linear programs that differ only in their right-hand
sides. The last basis of one is then a valid start for the next, and a few exchanges finish it, in
less time than it takes to call a general solver.

The result does not rest on the exchanges. Any weights y ≥ 0 on the rows of A·x ≤ b show that
c·x ≤ y·b + (c − y·A)·x, and the last term is bounded because every unknown is (Neumaier and
Shcherbina, "Safe bounds in linear and mixed-integer linear programming"). Rounding errors that
build up in the basis can therefore only weaken a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from rtl_gen._base.compiled import kernel
from rtl_gen._design.search.fir.fewest.centre import combine, compiled, dot
from rtl_gen._signal_flow.adders.table import Integers
from rtl_gen._signal_flow.response.polynomials import Floats

_EXCHANGES_PER_UNKNOWN = 30
_VIOLATION = 1e-4  # of a row, which is too small to be worth an exchange
_LEAST_PIVOT = 1e-9
_TIE_BREAK = 1e-6  # the weights that start on the other unknowns change a bound by about this much
_STALE = 1e-3  # a basis whose errors weaken the bound by more is made anew
_WORK_PER_ROW = 6

_X, _PIVOTS, _PRODUCTS, _SUMS = range(4)  # the rows of `Programs.scratch`


class Programs(NamedTuple):
    """The programs over the first 1, 2, … unknowns of A·x ≤ b, each with its last two bases.

    Rows 2j and 2j + 1 of A bound unknown j from above and from below. No unknown exceeds `box`.
    """

    rows: Floats
    columns: Floats
    box: float
    bases: Integers
    """[last unknown, side, place]: a row of A, or −1 before the first use."""
    inverses: Floats
    """[last unknown, side, place]: that column of the inverse of the basis."""
    weights: Floats
    scratch: Floats

    @staticmethod
    def of(rows: Floats, box: float) -> "Programs":
        """Those of a matrix A."""
        count, unknowns = rows.shape
        shape = unknowns, 2, unknowns
        return Programs(
            np.ascontiguousarray(rows),
            np.ascontiguousarray(rows.T),
            box,
            np.full(shape, -1),
            np.empty((*shape, unknowns)),
            np.empty(shape),
            np.empty((_SUMS + 1, count)),
        )


@kernel(allocates=False, error_model="numpy")
def bound(programs: Programs, last: int, side: int, limits: Floats) -> tuple[float, int]:
    """An upper bound on unknown `last` (side 0) or on its negative (side 1), and the work.

    `limits` is b, less the share of the later unknowns. The bound is −∞ if no x meets them.
    """
    size, count = last + 1, len(limits)
    basis, inverse = programs.bases[last, side], programs.inverses[last, side]
    weights, scratch = programs.weights[last, side], programs.scratch
    x, pivots, products, sums = scratch[_X], scratch[_PIVOTS], scratch[_PRODUCTS], scratch[_SUMS]
    if basis[0] < 0:
        for j in range(size):
            basis[j], weights[j] = 2 * j, _TIE_BREAK / programs.box / (j + 1)
            for k in range(size):
                inverse[j, k] = 1.0 if j == k else 0.0
        basis[last], weights[last], inverse[last, last] = 2 * last + side, 1.0, 1.0 - 2 * side

    work = 0
    for _ in range(_EXCHANGES_PER_UNKNOWN * size):
        work += count * (size + _WORK_PER_ROW) // 8 + size * size
        for j in range(size):
            sums[j] = limits[basis[j]]
        combine(inverse, sums, size, x, size)
        combine(programs.columns, x, size, products, count)
        entering, worst = -1, _VIOLATION
        for i in range(count):
            if products[i] - limits[i] > worst:
                entering, worst = i, products[i] - limits[i]
        if entering < 0:
            break

        leaving, ratio = -1, math.inf
        for j in range(size):
            pivots[j] = dot(inverse[j], programs.rows[entering], size)
            if pivots[j] > _LEAST_PIVOT and weights[j] < ratio * pivots[j]:
                leaving, ratio = j, weights[j] / pivots[j]
        if leaving < 0:
            # The entering row contradicts a weighted sum of the basis, if that holds up.
            for j in range(size):
                pivots[j], sums[j] = max(-pivots[j], 0.0), programs.rows[entering, j]
            total, error = _weighted_limit(programs, basis, pivots, size, limits)
            if total + error + limits[entering] < 0:
                return -math.inf, work
            break
        for k in range(size):
            inverse[leaving, k] /= pivots[leaving]
        for j in range(size):
            if j != leaving:
                weights[j] = max(weights[j] - ratio * pivots[j], 0.0)
                for k in range(size):
                    inverse[j, k] -= pivots[j] * inverse[leaving, k]
        basis[leaving], weights[leaving] = entering, ratio

    for j in range(size):
        sums[j] = 2.0 * side - 1 if j == last else 0.0
    total, error = _weighted_limit(programs, basis, weights, size, limits)
    if not error < _STALE:
        basis[0] = -1
    return (total + error if total + error < programs.box else programs.box), work


@compiled
def _weighted_limit(
    programs: Programs, basis: Integers, weights: Floats, size: int, limits: Floats
) -> tuple[float, float]:
    """The weighted sum of the limits of the basis, and the most that its rows fail to cancel.

    The rows are added to the sums in the scratch space, which they should bring to zero.
    """
    sums, total, error = programs.scratch[_SUMS], 0.0, 0.0
    for j in range(size):
        total += weights[j] * limits[basis[j]]
        for k in range(size):
            sums[k] += weights[j] * programs.rows[basis[j], k]
    for k in range(size):
        error += abs(sums[k]) * programs.box
    return total, error
