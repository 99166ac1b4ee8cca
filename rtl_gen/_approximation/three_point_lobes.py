"""The stopband lobes of many three-point cascades at once, one cascade to a row of roots.

Between two real roots there is exactly one lobe, so the peaks are solved for, with no grid.
"""

from collections.abc import Callable

import numpy as np

from rtl_gen._response.polynomials import Floats

Weight = Callable[[Floats], Floats]
"""The level in dB, at each x = cos 2πw, of whatever else is in the cascade."""

_DB = 20 / np.log(10)
_TINY = 1e-100
_LEVEL_DB = 1e-4  # lobes this close together count as level


def level_db(roots: Floats, x: Floats) -> Floats:
    """The level of each cascade at its own row of `x`, or at one row for all."""
    factors = np.abs(x[..., None] - roots[:, None, :]) / (1 - roots[:, None, :])
    return np.asarray(_DB * np.log(factors + _TINY).sum(axis=-1))


def lobes(roots: Floats, edge: float, weight: Weight | None = None) -> tuple[Floats, Floats]:
    """The places and levels of the peaks over x in [−1, edge], for ascending roots."""
    low, high = roots[:, :-1], roots[:, 1:]
    x, room = (low + high) / 2, 0.49 * (high - low)
    bounds = x - room, x + room
    for _ in range(4):
        inverse = 1 / (x[..., None] - roots[:, None, :] + _TINY)
        slope = inverse.sum(axis=-1)
        if weight:
            slope += (weight(x + 1e-7) - weight(x)) / (1e-7 * _DB)
        x = np.clip(x + slope / np.einsum("ijk,ijk->ij", inverse, inverse), *bounds)
    x = np.clip(np.pad(x, ((0, 0), (1, 1)), constant_values=(-1, edge)), -1, edge)
    return x, level_db(roots, x) + (weight(x) if weight else 0)


def relevel(
    fixed: Floats, free: Floats, edge: float, weight: Weight | None, rounds: int
) -> tuple[Floats, Floats]:
    """Move the ascending `free` roots to lower the highest lobe. Return them and its level.

    This is Remez's exchange: the highest lobes between the free roots are made equal.
    """
    count = free.shape[1]
    best, best_level = free.copy(), np.full(len(free), np.inf)
    rows = np.arange(len(free))
    for remaining in range(rounds, -1, -1):
        roots = np.concatenate([free, fixed[rows]], axis=1)
        order = np.argsort(roots, axis=1, kind="stable")
        x, levels = lobes(np.take_along_axis(roots, order, 1), edge, weight)
        better = levels.max(axis=1) < best_level[rows]
        best[rows[better]], best_level[rows[better]] = free[better], levels.max(axis=1)[better]
        if not (remaining and count):
            break
        gap = np.pad(np.cumsum(order < count, axis=1), ((0, 0), (1, 0)))
        within = gap[:, None, :] == np.arange(count + 1)[:, None]
        highest = np.where(within, levels[:, None, :], -np.inf).argmax(axis=2)
        x, levels = np.take_along_axis(x, highest, 1), np.take_along_axis(levels, highest, 1)
        going = (np.ptp(levels, axis=1) > _LEVEL_DB) & (np.diff(x, axis=1).min(axis=1) > 0)
        if not going.any():
            break
        rows, free = rows[going], _newton_step(free[going], x[going], levels[going])
    return best, best_level


def _newton_step(free: Floats, x: Floats, levels: Floats) -> Floats:
    """Towards equal levels at `x`, with each root staying between its two peaks."""
    slopes = 1 / (1 - free[:, None, :]) - 1 / (x[..., None] - free[:, None, :] + _TINY)
    system = np.pad(_DB * slopes, ((0, 0), (0, 0), (0, 1)), constant_values=-1)
    step = np.linalg.solve(system, -levels[..., None])[:, :-1, 0]
    return np.asarray(free + np.clip(step, 0.7 * (x[:, :-1] - free), 0.7 * (x[:, 1:] - free)))
