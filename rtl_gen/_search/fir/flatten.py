"""Fits a corrector to the droop of a three-point cascade, and rounds its constants."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from rtl_gen._adders import adder_cost
from rtl_gen._approximation.correctors import (
    Corrector,
    from_polynomial,
    is_valid,
    polynomial_power,
    stage_level_db,
)
from rtl_gen._approximation.three_point_lobes import level_db, lobes
from rtl_gen._response.polynomials import Floats

# Using up all of the allowed ripple counts as much as this many dB of attenuation.
_DB_PER_RIPPLE = 10.0
_PASS_POINTS = 48
_GRID_SAFETY = 0.002  # of the ripple, for a peak that falls between two points
_MARGIN_KEPT = 0.3  # the share that rounding a corrector must leave to the sections
_STRUCTURAL_ADDERS = {"first-order": 2, "inverse": 4}


@dataclass(frozen=True)
class Droop:
    """The requirements of a low-pass cascade with a passband. Edges are x = cos 2πw."""

    pass_edge: float
    stop_edge: float
    ripple_db: float
    gain_error_db: float
    attenuation_db: float

    @cached_property
    def x(self) -> Floats:
        """The points of the passband, from DC, and then those between the bands."""
        passing = np.linspace(1, self.pass_edge, _PASS_POINTS)
        angles = np.geomspace(math.acos(self.pass_edge), math.acos(self.stop_edge), 96)
        return np.concatenate([passing, np.cos(angles[1:])])

    def slack(self, levels: Floats) -> Floats:
        """The margin outside the stopband, for each row of levels at `x`."""
        passing, between = levels[:, :_PASS_POINTS], levels[:, _PASS_POINTS:]
        top = passing.max(axis=1)
        shares = (
            1 - (top - passing.min(axis=1)) / self.ripple_db,
            1 - (between.max(axis=1) - top) / self.ripple_db,
            1 - top / self.gain_error_db,
        )
        return np.asarray(_DB_PER_RIPPLE * (np.min(shares, axis=0) - _GRID_SAFETY))

    def slack_of(self, roots: Floats, corrector: Corrector | None) -> Floats:
        """`slack` for each row of roots."""
        return self.slack(
            level_db(roots, self.x) + (corrector.level_db(self.x) if corrector else 0)
        )


def fit(droop: Droop, roots: Floats, kind: str, stages: int) -> tuple[Corrector, float] | None:
    """The corrector with the largest margin on all requirements, and that margin, if positive.

    A power of a stage's magnitude is 1 + p·u + q·u², so this is a linear program. Its unknowns are
    p, q, the height of the passband peak, and the margin.
    """
    from scipy.optimize import linprog

    power = polynomial_power(kind)
    sign, per_db = math.copysign(1, power), abs(power) * math.log(10) / (20 * stages)
    stop_x, stop_levels = (row[0] for row in lobes(np.sort(roots)[None], droop.stop_edge))
    levels, unit = level_db(roots[None], droop.x)[0], 1 - droop.pass_edge
    passing, between = slice(_PASS_POINTS), slice(_PASS_POINTS, None)
    ripple = per_db * droop.ripple_db / _DB_PER_RIPPLE
    rows, limits = [], []

    def bound(
        x: Floats, needed_db: Floats, side: float, top: float, margin: Floats | float
    ) -> None:
        """The corrector stays below `needed_db` if side is 1, or above it if side is −1."""
        inverse = np.exp(np.clip(-sign * per_db * needed_db, -25, 25))
        u, ones = (1 - x) / unit, np.ones(len(x))
        columns = side * sign * np.column_stack([inverse * u, inverse * u * u, -top * sign * ones])
        # Scaled, so that the solver's tolerance is small against the ripple.
        rows.append(np.column_stack([columns, margin * ones]) / ripple)
        limits.append(side * sign * (1 - inverse) / ripple)

    x = droop.x
    bound(x[passing], -levels[passing], 1, 1, ripple * np.linspace(0, 1, _PASS_POINTS))
    bound(x[passing], -levels[passing] - droop.ripple_db, -1, 1, ripple)
    bound(x[between], droop.ripple_db - levels[between], 1, 0, ripple)
    bound(stop_x, -droop.attenuation_db - stop_levels, 1, 0, per_db)
    u = np.linspace(0, 2, 65) ** 2 / 2 / unit
    rows.append(np.column_stack([-u, -u * u, 0 * u, 0 * u]) / (1 + u * u)[:, None])
    limits.append(0.999 / (1 + u * u))  # a squared magnitude is positive
    one_constant = kind in ("first-order", "symmetric")
    result = linprog(
        [0, 0, 0, -1],
        np.concatenate(rows),
        np.concatenate(limits),
        bounds=[
            (0 if one_constant else None, None),
            (None if kind == "centred" else 0, 0 if one_constant else None),
            (0, sign * math.expm1(sign * per_db * 0.7 * droop.gain_error_db)),
            (0, _DB_PER_RIPPLE),
        ],
    )
    if not result.success:
        return None
    p, q = float(result.x[0]) / unit, float(result.x[1]) / unit**2
    corrector = Corrector(kind, from_polynomial(kind, p, q), stages)
    margin = float(_margins(droop, roots, corrector, np.array([corrector.constants]))[0])
    return (corrector, margin) if margin > 0 else None


def _margins(droop: Droop, roots: Floats, like: Corrector, constants: Floats) -> Floats:
    """The least margin on any requirement, for each row of constants."""
    stop_x, stop_levels = lobes(np.sort(roots)[None], droop.stop_edge)
    columns = list(constants.T[..., None])
    passing = level_db(roots[None], droop.x) + like.stages * stage_level_db(
        like.kind, columns, droop.x
    )
    stopping = stop_levels + like.stages * stage_level_db(like.kind, columns, stop_x)
    return np.asarray(
        np.minimum(droop.slack(passing), -stopping.max(axis=1) - droop.attenuation_db)
    )


def corrector_adders(corrector: Corrector) -> int:
    """An upper bound on the adders of all stages."""
    products = sum(adder_cost(value.as_integer_ratio()[0]) for value in corrector.constants)
    return corrector.stages * (_STRUCTURAL_ADDERS.get(corrector.kind, 3) + products)


def rounded(
    droop: Droop, roots: Floats, ideal: Corrector, margin: float, fraction_bits: int
) -> Corrector | None:
    """The cheapest binary fractions near the ideal constants that keep enough of the margin."""
    offsets = np.array(list(product(range(-6, 7), repeat=len(ideal.constants))))
    found: list[tuple[int, float, Corrector]] = []
    precisions_left = 3  # finer constants than these few are seldom cheaper
    for bits in range(-8, fraction_bits + 1):
        trials = np.ldexp(np.round(np.ldexp(ideal.constants, bits)) + offsets, -bits)
        trials = trials[is_valid(ideal.kind, trials[:, 0], trials[:, -1])]
        margins = _margins(droop, roots, ideal, trials)
        for row in np.flatnonzero(margins >= _MARGIN_KEPT * margin):
            corrector = replace(ideal, constants=tuple(trials[row].tolist()))
            found.append((corrector_adders(corrector), -float(margins[row]), corrector))
        precisions_left -= bool(found)
        if not precisions_left:
            break
    return min(found, key=lambda entry: entry[:2])[2] if found else None
