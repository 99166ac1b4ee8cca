"""The analytic centre of the filters that meet the limits once some taps are fixed.

Those filters form a polytope. Its analytic centre is the point with the greatest product of
distances to all limits, and the curvature there describes an ellipsoid of about its shape (Boyd and
Vandenberghe, "Convex Optimization", 8.5.3). That estimates how far each tap can still move, and the
polytope's volume, which is about the number of integer filters in it.

The unknowns are the free taps at unity gain, and then the `step`: what the integer 1 is worth at
unity gain. The fixed taps are integers times the step, so the limits are linear in all unknowns.

Every sum runs in one fixed order, with no BLAS, so that all machines get the same bits.
"""

import math
from typing import NamedTuple

import numpy as np

from rtl_gen._base.compiled import kernel, subroutine
from rtl_gen._design.search.fir.fewest.limits import Limits, cosines
from rtl_gen._signal_flow.adders.table import Integers
from rtl_gen._signal_flow.response.polynomials import Floats

compiled = subroutine(allocates=False, error_model="numpy")

_STEP_POINTS = 4  # the limits on the step count as this many points of the grid
VARIANCE_PER_POINT = 0.5
"""Times the points per unknown, this turns the inverse curvature into a covariance. Empirical."""

_ITERATIONS_FROM_NEAR, _ITERATIONS_FROM_FAR = 10, 60
_WORK_PER_POINT = 12
_TO_BOUNDARY = 0.9  # the share of the way to a limit that one iteration may go
_CONVERGED = 0.3  # the Newton decrement, squared, for each point of the grid per unknown
_STALLED = 0.02  # so short a move shows that there is no room
_LEAST_SLACK = 0.3  # at the start, as a share of the slack at the earlier centre

# The rows of `Polytope.vectors`.
_ABOVE, _BELOW, _DUAL_ABOVE, _DUAL_BELOW, _WEIGHT, _FORCE, _CHANGE, _SPARE = range(8)
_MOMENTS, _MOVE = 8, 9


class Polytope(NamedTuple):
    """The limits on some pairs of taps, as compiled code takes them, and its scratch space.

    The last `_STEP_POINTS` points are no frequencies: the amplitude there is the step.
    """

    spans: Integers
    waves: Floats
    """[pair, point]"""
    transposed: Floats
    harmonics: Floats
    """[point, k]: cos kω."""
    lower: Floats
    upper: Floats
    factor: Floats
    """After `find_centre`, the upper Cholesky factor of the curvature."""
    vectors: Floats


class Polytopes:
    """Makes the polytopes of one set of limits."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        padding = (0, 0), (0, _STEP_POINTS)
        self._waves = np.pad(limits.waves, padding)
        harmonics = cosines(np.arange(float(limits.length)), limits.frequencies)
        self._harmonics = np.ascontiguousarray(np.pad(harmonics, padding).T)
        self.no_taps = np.append(np.zeros(len(limits.frequencies)), np.ones(_STEP_POINTS))
        """The amplitude of the fixed taps, for a step of 1, when there are none."""

    def of(self, pairs: Integers, least_gain: float, most_gain: float) -> Polytope:
        """That in which only these pairs are not zero, and the integer taps have such a gain."""
        limits, waves = self.limits, self._waves[pairs]
        return Polytope(
            limits.spans[pairs],
            waves,
            np.ascontiguousarray(waves.T),
            self._harmonics,
            np.append(limits.lower, [1 / most_gain] * _STEP_POINTS),
            np.append(limits.upper, [1 / least_gain] * _STEP_POINTS),
            np.zeros((len(pairs) + 1, len(pairs) + 1)),
            np.zeros((_MOVE + 1, max(waves.shape[1], limits.length + 1))),
        )


@kernel(allocates=False, error_model="numpy")
def find_centre(
    polytope: Polytope,
    free: int,
    fixed: Floats,
    earlier: Floats,
    x: Floats,
    amplitude: Floats,
    is_near: bool,
) -> tuple[float, int]:
    """Move `x` to the centre by a primal-dual Newton method, which may start outside the limits.

    Parameters
    ----------
    free
        The first so many pairs are free. `x` holds them, and then the step.
    fixed
        The amplitude of the other pairs, as integers.
    earlier
        An amplitude within the limits, such as that of a nearby centre.
    amplitude
        Receives that of the centre.

    is_near
        Whether `x` is near the centre if there is one, so that slow progress means there is none.

    Returns
    -------
    log_volume : float
        The natural logarithm of the ellipsoid's volume, less a constant; −∞ if no centre was found.
    work : int
        In the units of `iteration_work`.
    """
    lower, upper, vectors = polytope.lower, polytope.upper, polytope.vectors
    points = len(lower)
    above, below = vectors[_ABOVE], vectors[_BELOW]
    dual_above, dual_below = vectors[_DUAL_ABOVE], vectors[_DUAL_BELOW]
    weight, force, change, move = (
        vectors[_WEIGHT],
        vectors[_FORCE],
        vectors[_CHANGE],
        vectors[_MOVE],
    )
    _amplitude_of(polytope, free, fixed, x, amplitude)
    for i in range(points):
        above[i] = max(upper[i] - amplitude[i], _LEAST_SLACK * (upper[i] - earlier[i]))
        below[i] = max(amplitude[i] - lower[i], _LEAST_SLACK * (earlier[i] - lower[i]))
    for i in range(points):
        dual_above[i], dual_below[i] = 1 / above[i], 1 / below[i]

    work = 0
    for _ in range(_ITERATIONS_FROM_NEAR if is_near else _ITERATIONS_FROM_FAR):
        work += iteration_work(free, points)
        for i in range(points):
            weight[i] = dual_above[i] / above[i] + dual_below[i] / below[i]
        for i in range(points):
            down = (1 - dual_above[i] * (upper[i] - amplitude[i] - above[i])) / above[i]
            up = (1 - dual_below[i] * (amplitude[i] - lower[i] - below[i])) / below[i]
            force[i] = up - down
        if not _factorise(polytope, free, fixed):
            break
        combine(polytope.transposed, force, points, move, free)
        move[free] = dot(force, fixed, points)
        _solve(polytope.factor, free + 1, move)
        _amplitude_of(polytope, free, fixed, move, change)

        # The relative changes of the dual variables take the place of the weights and forces.
        dual_growth_above, dual_growth_below = weight, force
        shrink = dual_shrink = decrement = 0.0
        for i in range(points):
            growth_above = (upper[i] - amplitude[i] - change[i]) / above[i] - 1
            growth_below = (amplitude[i] + change[i] - lower[i]) / below[i] - 1
            dual_growth_above[i] = 1 / (above[i] * dual_above[i]) - growth_above - 1
            dual_growth_below[i] = 1 / (below[i] * dual_below[i]) - growth_below - 1
            shrink = max(shrink, -min(growth_above, growth_below))
            dual_shrink = max(dual_shrink, -min(dual_growth_above[i], dual_growth_below[i]))
            decrement += growth_above * growth_above + growth_below * growth_below
        share = _TO_BOUNDARY / max(shrink, _TO_BOUNDARY)
        dual_share = _TO_BOUNDARY / max(dual_shrink, _TO_BOUNDARY)
        for i in range(points):
            above[i] += share * (upper[i] - amplitude[i] - change[i] - above[i])
            below[i] += share * (amplitude[i] + change[i] - lower[i] - below[i])
        for i in range(points):
            dual_above[i] *= 1 + dual_share * dual_growth_above[i]
            dual_below[i] *= 1 + dual_share * dual_growth_below[i]
        for i in range(points):
            amplitude[i] += share * change[i]
        for j in range(free + 1):
            x[j] += share * move[j]
        if share == 1 and decrement * (free + 1) < _CONVERGED * points:
            log_volume = 0.0
            for j in range(free + 1):
                log_volume -= math.log(polytope.factor[j, j])
            return log_volume, work
        if is_near and share < _STALLED:
            break
    return -math.inf, work


@kernel(allocates=False)
def iteration_work(free: int, points: int) -> int:
    """The time of one Newton iteration, in units of about four multiplications."""
    return points * (free + _WORK_PER_POINT) + free**3 // 16


@compiled
def _amplitude_of(polytope: Polytope, free: int, fixed: Floats, x: Floats, out: Floats) -> None:
    combine(polytope.waves, x, free, out, len(fixed))
    step = x[free]
    for i in range(len(fixed)):
        out[i] += step * fixed[i]


@compiled
def _factorise(polytope: Polytope, free: int, fixed: Floats) -> bool:
    """Form the curvature from the weights, and factorise it. False if it is too near singular.

    A product of two cosines is a sum of two, so all its entries follow from a few weighted sums.
    """
    spans, factor, vectors = polytope.spans, polytope.factor, polytope.vectors
    weight, weighted, moments, cross = (
        vectors[_WEIGHT],
        vectors[_SPARE],
        vectors[_MOMENTS],
        vectors[_MOVE],
    )
    points, widest = len(fixed), 0
    for j in range(free):
        widest = max(widest, spans[j])
    combine(polytope.harmonics, weight, points, moments, widest + 1)
    for i in range(points):
        weighted[i] = weight[i] * fixed[i]
    combine(polytope.transposed, weighted, points, cross, free)
    for j in range(free):
        for k in range(j, free):
            total = moments[abs(spans[j] - spans[k]) >> 1] + moments[(spans[j] + spans[k]) >> 1]
            factor[j, k] = total * (2.0 if spans[j] else 1.0) * (1.0 if spans[k] else 0.5)
        factor[j, free] = cross[j]
    factor[free, free] = dot(weighted, fixed, points)

    size = free + 1
    for j in range(size):
        row = factor[j, j:size]
        for k in range(j):
            other = factor[k, j:size]
            multiple = other[0]
            for i in range(len(row)):
                row[i] -= multiple * other[i]
        if not row[0] > 0:
            return False
        scale = 1 / math.sqrt(row[0])
        for i in range(len(row)):
            row[i] *= scale
    return True


@kernel(allocates=False, error_model="numpy")
def inverse_row(factor: Floats, size: int, row: int, out: Floats) -> None:
    """One row of the inverse of the matrix that has this Cholesky factor."""
    for j in range(size):
        out[j] = 1.0 if j == row else 0.0
    _solve(factor, size, out)


@compiled
def _solve(factor: Floats, size: int, vector: Floats) -> None:
    """Multiply a vector, in place, by the inverse of the matrix that has this Cholesky factor."""
    for j in range(size):
        vector[j] /= factor[j, j]
        for k in range(j + 1, size):
            vector[k] -= factor[j, k] * vector[j]
    for j in range(size - 1, -1, -1):
        vector[j] /= factor[j, j]
        for k in range(j):
            vector[k] -= factor[k, j] * vector[j]


@compiled
def combine(rows: Floats, weights: Floats, count: int, out: Floats, size: int) -> None:
    """The weighted sum of the first `count` rows, in the first `size` places of `out`."""
    for i in range(size):
        out[i] = 0
    # Four rows at a time, because storing the sums takes as long as forming them.
    whole = count - count % 4
    for j in range(0, whole, 4):
        a, b, c, d = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
        p, q, r, s = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(size):
            out[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i])
    for j in range(whole, count):
        a, p = rows[j], weights[j]
        for i in range(size):
            out[i] += p * a[i]


@compiled
def dot(first: Floats, second: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total
