"""The figures of a filter and its equaliser as functions of their parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rtl_gen._approximation import allpass
from rtl_gen._approximation.curves import Figure, Grid, fine_grid, radii
from rtl_gen._response.polynomials import Complexes, Floats

_STEP = 1e-7
_ROUNDING = 1e-10
# Of a passband's width. A pole that is of no use would otherwise drift onto the unit circle.
_EQUALISER_CLEARANCE = 1 / 400
_EQUALISER = {"delay-spread": allpass.delay, "phase-error": allpass.lag_deg}


class Filter(Protocol):
    """A filter with free parameters."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def poles(self, parameters: Floats) -> Complexes:
        """In the s-plane."""

    def curve(self, parameters: Floats, figure: Figure, grid: Grid) -> Floats:
        """The delay, or the phase lag in degrees."""

    def margins(self, parameters: Floats) -> Floats:
        """None is negative where the parameters are admissible."""


class Fit(NamedTuple):
    """Fits sort with the best first. `excess` is 0 when every limit is kept."""

    excess: float
    value: float
    parameters: tuple[float, ...]


@dataclass(frozen=True)
class Problem:
    """Minimise `figure` within `limits`. Parameters are the filter's, then the equaliser's.

    The figure "pole-radius" is the filter's alone; `equaliser_radius` limits the equaliser's.
    """

    filter: Filter
    grid: Grid
    figure: Figure
    limits: Mapping[Figure, float] = field(default_factory=dict)
    equaliser_radius: float = 1.0

    def poles(self, x: Floats) -> Complexes:
        size = self.filter.size
        return np.concatenate([self.filter.poles(x[:size]), allpass.poles(x[size:])])

    def curve(self, x: Floats, figure: Figure, grid: Grid) -> Floats:
        """The values whose largest distance from a constant, a line or zero makes the figure."""
        size = self.filter.size
        if figure == "pole-radius":
            return 1 / np.maximum(1 - radii(self.filter.poles(x[:size])), 1e-16)
        values = self.filter.curve(x[:size], figure, grid)
        if len(x) > size:
            values = values + _EQUALISER[figure](x[size:], grid)[0]
        return grid.anchored(values) if figure == "phase-error" else values

    def slopes(self, x: Floats, figure: Figure, grid: Grid) -> Floats:
        """The derivatives of `curve`: a column for each parameter."""
        size = self.filter.size
        if figure == "pole-radius":
            own = _differences(lambda y: self.curve(y, figure, grid), x[:size])
            return np.pad(own, ((0, 0), (0, len(x) - size)))
        own = _differences(lambda y: self.filter.curve(y, figure, grid), x[:size])
        slopes = np.hstack([own, _EQUALISER[figure](x[size:], grid)[1]])
        return grid.anchored(slopes) if figure == "phase-error" else slopes

    def errors(self, x: Floats, figure: Figure, grid: Grid) -> Floats:
        """`curve`, less its best constant or line."""
        values = self.curve(x, figure, grid)
        if figure == "delay-spread":
            return np.asarray(values - (values.max() + values.min()) / 2)
        return grid.from_line(values) if figure == "phase-error" else values

    def allowed_error(self, figure: Figure) -> float:
        """The largest of `errors` that keeps the limit on a figure."""
        limit = self.limits[figure]
        if figure == "pole-radius":
            return 1 / max(1 - limit, 1e-16)
        return limit / 2 if figure == "delay-spread" else limit

    @cached_property
    def equaliser_clearance(self) -> float:
        """The least distance of an equaliser's poles from the unit circle."""
        narrowest = min(float(band[-1] - band[0]) for band in self.grid.bands)
        return max(2 * np.pi * narrowest * _EQUALISER_CLEARANCE, 1 - self.equaliser_radius + 1e-9)

    def margins(self, x: Floats) -> Floats:
        """None is negative where all parameters are admissible."""
        size = self.filter.size
        return np.concatenate([self.filter.margins(x[:size]), self._clearances(x[size:])])

    def margin_slopes(self, x: Floats) -> Floats:
        size = self.filter.size
        own = _differences(self.filter.margins, x[:size])
        equaliser = _differences(self._clearances, x[size:])
        return np.vstack(
            [np.pad(own, ((0, 0), (0, len(x) - size))), np.pad(equaliser, ((0, 0), (size, 0)))]
        )

    def _clearances(self, equaliser: Floats) -> Floats:
        gaps = np.maximum(1 - radii(allpass.poles(equaliser)), 1e-16)
        return np.asarray(np.log(gaps / self.equaliser_clearance))

    def fine_grid(self, x: Floats) -> Grid:
        return fine_grid(self.grid, self.poles(x), len(x))

    def judge(self, x: Floats, grid: Grid | None = None) -> Fit:
        """Score on `grid`, by default one that resolves every extremum."""
        if not (np.isfinite(x).all() and self.margins(x).min(initial=0) >= -_ROUNDING):
            return Fit(np.inf, np.inf, tuple(x))
        grid = grid or self.fine_grid(x)
        worst = {
            figure: float(np.abs(self.errors(x, figure, grid)).max())
            for figure in {self.figure, *self.limits}
        }
        excess = sum(max(worst[name] / self.allowed_error(name) - 1, 0) for name in self.limits)
        error = worst[self.figure]
        if self.figure == "pole-radius":
            return Fit(excess, 1 - 1 / error, tuple(x))
        return Fit(excess, 2 * error if self.figure == "delay-spread" else error, tuple(x))


def _differences(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The Jacobian by forward differences."""
    here = function(x)
    columns = [(function(x + step) - here) / _STEP for step in _STEP * np.eye(len(x))]
    return np.array(columns).reshape(len(x), len(here)).T
