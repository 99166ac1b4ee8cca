"""Local solvers for a `Problem`: least squares to come near, then minimax."""

import numpy as np

from rtl_gen._approximation import allpass
from rtl_gen._approximation.curves import Figure, Grid
from rtl_gen._approximation.problem import Fit, Problem
from rtl_gen._response.polynomials import Floats

_MARGIN_SAFETY = 1e-9  # the solver ends a little outside its constraints
_LIMIT_SAFETY = 1e-4
_LONGEST_STEP = 0.3  # in the parameters, for a unit step of the solver
_REACH = 30.0  # of one round, in the solver's units
_SETTLED = 2e-5


def least_squares(problem: Problem, own: Floats, start: Floats, evaluations: int) -> Floats:
    """All parameters, after fitting the equaliser's from `start` to the filter `own`."""
    from scipy.optimize import leastsq

    is_phase, grid = problem.figure == "phase-error", problem.grid
    figure: Figure = "phase-error" if is_phase else "delay-spread"
    added = allpass.lag_deg if is_phase else allpass.delay
    base, basis = problem.filter.curve(own, figure, grid), _basis(figure, grid, len(grid.f))

    def project(values: Floats) -> Floats:
        return _projected(grid.anchored(values) if is_phase else values, basis)

    found, *_ = leastsq(
        lambda y: project(base + added(y, grid)[0]),
        start,
        Dfun=lambda y: project(added(y, grid)[1]),
        maxfev=evaluations,
        ftol=1e-5,
        factor=0.1,
        full_output=True,
    )
    radius = (1 - problem.equaliser_clearance) ** 1.1
    equaliser = allpass.within_radius(found if np.isfinite(found).all() else start, radius)
    return np.concatenate([own, equaliser])


def polish(problem: Problem, start: Floats, rounds: int, iterations: int = 50) -> Fit:
    """Sequential quadratic programming. Each round adds the true extrema to the grid."""
    x, grid = start, problem.grid
    best = last = problem.judge(x)
    for done in range(rounds if len(x) else 0):
        grid = _with_extrema(problem, x, grid if done % 4 else problem.grid)
        x = _admitted(problem, _Round(problem, x, grid).solve(iterations))
        before, last = last, problem.judge(x)
        best = min(best, last)
        if not np.isfinite(last.value) or np.allclose(last[:2], before[:2], _SETTLED, 0):
            break
    return best


def _with_extrema(problem: Problem, x: Floats, grid: Grid) -> Grid:
    fine, bands = problem.fine_grid(x), list(grid.bands)
    for figure in sorted({problem.figure, *problem.limits} - {"pole-radius"}):
        errors = np.abs(problem.errors(x, figure, fine))
        for i, (f, e) in enumerate(zip(fine.bands, fine.split(errors), strict=True)):
            tops = (e[1:-1] > e[:-2]) & (e[1:-1] >= e[2:]) & (e[1:-1] > errors.max() / 2)
            highest = np.argsort(-e[1:-1][tops], kind="stable")[: 2 * len(x) + 8]
            bands[i] = np.union1d(bands[i], f[1:-1][tops][highest])
    return Grid(tuple(bands), grid.analog_unit)


def _admitted(problem: Problem, x: Floats) -> Floats:
    """Newton steps from just outside the margins back onto them."""
    for _ in range(4):
        if not np.isfinite(x).all() or (margins := problem.margins(x)).min(initial=0) >= 0:
            break
        tight = margins < -10 * margins.min()
        missing = np.maximum(_MARGIN_SAFETY - margins[tight], 0)
        x = x + np.linalg.lstsq(problem.margin_slopes(x)[tight], missing)[0]
    return x


def _basis(figure: Figure, grid: Grid, rows: int) -> Floats:
    """Orthogonal columns, of unit RMS, that span what a figure does not count."""
    if figure == "phase-error":
        return grid.lines
    return np.ones((rows, 1 if figure == "delay-spread" else 0))


class _Round:
    """One run of SLSQP, in coordinates that make the problem well conditioned at its start.

    Its variables are the bound on the errors, the step, and each figure's constant or line.
    """

    def __init__(self, problem: Problem, x: Floats, grid: Grid) -> None:
        self._problem, self._origin, self._grid = problem, x, grid
        self._terms = []
        whitened = np.empty(0)
        for index, figure in enumerate((problem.figure, *problem.limits)):
            errors, slopes = problem.errors(x, figure, grid), problem.slopes(x, figure, grid)
            scale = problem.allowed_error(figure) if index else max(np.abs(errors).max(), 1e-300)
            basis = _basis(figure, grid, len(errors))
            offset = problem.curve(x, figure, grid) - errors
            self._terms.append((figure, scale, basis, offset, errors / scale))
            if not index:
                whitened = _projected(slopes, basis) / scale
        _, sizes, directions = np.linalg.svd(
            np.vstack([whitened / np.sqrt(len(whitened)), np.eye(len(x)) / _LONGEST_STEP]),
            full_matrices=False,
        )
        self._steps = directions.T / sizes
        self._size = 1 + len(x) + sum(term[2].shape[1] for term in self._terms)

    def solve(self, iterations: int) -> Floats:
        from scipy.optimize import minimize

        start = np.eye(1, self._size)[0]
        result = minimize(
            lambda y: (y[0], start),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, None), *[(-_REACH, _REACH)] * len(self._origin)]
            + [(None, None)] * (self._size - 1 - len(self._origin)),
            constraints={"type": "ineq", "fun": self._slack, "jac": self._slack_slopes},
            options={"maxiter": iterations, "ftol": 1e-8},
        )
        return self._parameters(result.x)

    def _parameters(self, y: Floats) -> Floats:
        return np.asarray(self._origin + self._steps @ y[1 : 1 + len(self._origin)])

    def _slack(self, y: Floats) -> Floats:
        problem, x = self._problem, self._parameters(y)
        rows, at = [], 1 + len(x)
        for index, (figure, scale, basis, offset, centre) in enumerate(self._terms):
            errors = (problem.curve(x, figure, self._grid) - offset) / scale
            errors = _projected(errors - centre, basis) + centre
            errors -= basis @ y[at : at + basis.shape[1]]
            bound = 1 - _LIMIT_SAFETY if index else y[0]
            rows += [bound - errors, bound + errors]
            at += basis.shape[1]
        return np.concatenate([*rows, problem.margins(x) - _MARGIN_SAFETY])

    def _slack_slopes(self, y: Floats) -> Floats:
        problem, x = self._problem, self._parameters(y)
        rows, at = [], 1 + len(x)
        for index, (figure, scale, basis, *_) in enumerate(self._terms):
            errors, bound = np.zeros((len(basis), self._size)), np.eye(1, self._size) * (not index)
            slopes = problem.slopes(x, figure, self._grid) @ self._steps / scale
            errors[:, 1 : 1 + len(x)] = _projected(slopes, basis)
            errors[:, at : at + basis.shape[1]] = -basis
            rows += [bound - errors, bound + errors]
            at += basis.shape[1]
        margins = problem.margin_slopes(x) @ self._steps
        return np.vstack([*rows, np.pad(margins, ((0, 0), (1, self._size - 1 - len(x))))])


def _projected(values: Floats, basis: Floats) -> Floats:
    return np.asarray(values - basis @ (basis.T @ values) / len(basis))
