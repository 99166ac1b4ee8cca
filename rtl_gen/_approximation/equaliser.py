"""Minimax allpass delay equalisers, for a fixed filter or for several candidates of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from rtl_gen._approximation import allpass
from rtl_gen._approximation.curves import Figure, Grid, cosine_grid
from rtl_gen._approximation.minimax import least_squares, polish
from rtl_gen._approximation.problem import Fit, Problem
from rtl_gen._response import Band, Section, TransferFunction
from rtl_gen._response.polynomials import Complexes, Floats


class Effort(NamedTuple):
    """How much a search does: counts of work, never time, so that results repeat."""

    starts: int  # guesses of the equaliser for each filter
    evaluations: int  # of each guess's least-squares fit
    polished: int  # fits that go on to minimax
    rounds: int  # of minimax for the best of those


THOROUGH = Effort(starts=10, evaluations=200, polished=6, rounds=10)
QUICK = Effort(starts=3, evaluations=100, polished=2, rounds=2)


def grid_points(order: int) -> int:
    """Enough frequencies in a band for the ripples of `order` poles."""
    return 24 + 4 * order


def best_equalised(problem: Problem, filters: Sequence[Floats], order: int, effort: Effort) -> Fit:
    """The best fit found with an equaliser of `order`, starting from each of `filters`."""
    leaders, others = [], []
    for own in filters:
        guesses = allpass.starts(
            order, problem.grid, problem.filter.curve(own, "delay-spread", problem.grid)
        )
        fits = sorted(
            problem.judge(least_squares(problem, own, guess, effort.evaluations), problem.grid)
            for guess in islice(guesses, effort.starts)
        )
        first, *rest = distinct(fits)
        leaders.append(first)
        others += rest
    # Each filter's best goes first, because moving the filter can gain more than the gap.
    half = effort.polished // 2 + 1
    leaders.sort()
    chosen = (leaders[:half] + sorted(leaders[half:] + others))[: effort.polished]
    return best_polished(problem, chosen, effort)


def best_polished(problem: Problem, fits: Sequence[Fit], effort: Effort) -> Fit:
    """A short minimax run from each of `fits`, and a long one from the best."""
    best = min(polish(problem, np.array(fit.parameters), 1 + effort.rounds // 8) for fit in fits)
    return polish(problem, np.array(best.parameters), effort.rounds)


def distinct(fits: Sequence[Fit]) -> list[Fit]:
    """Sorted fits, less those that repeat the score before them."""
    repeats = [False, *(np.allclose(a[:2], b[:2], 1e-3, 0) for a, b in pairwise(fits))]
    return [fit for fit, repeated in zip(fits, repeats, strict=True) if not repeated]


def fit_equaliser(
    transfer: TransferFunction,
    passbands: Sequence[Band],
    order: int,
    *,
    figure: Figure = "delay-spread",
    max_pole_radius: float | None = None,
    effort: Effort = THOROUGH,
) -> tuple[Section, ...]:
    """The stable allpass sections, `order` in all, that best flatten the delay of `transfer`."""
    if not order:
        return ()
    grid = cosine_grid(passbands, grid_points(order + len(transfer.poles)))
    problem = Problem(_FixedFilter(transfer), grid, figure, equaliser_radius=max_pole_radius or 1)
    fit = best_equalised(problem, [np.empty(0)], order, effort)
    return allpass.sections(np.array(fit.parameters))


@dataclass(frozen=True)
class _FixedFilter:
    transfer: TransferFunction
    size: int = 0

    def poles(self, parameters: Floats) -> Complexes:
        return (self.transfer.poles - 1) / (self.transfer.poles + 1)

    def curve(self, parameters: Floats, figure: Figure, grid: Grid) -> Floats:
        return _curve(self.transfer, figure, grid)

    def margins(self, parameters: Floats) -> Floats:
        return np.empty(0)


@lru_cache(maxsize=4)
def _curve(transfer: TransferFunction, figure: Figure, grid: Grid) -> Floats:
    if figure == "delay-spread":
        return transfer.group_delay(grid.f)
    angles = grid.split(np.angle(transfer.at(grid.f)))
    return np.asarray(-np.degrees(np.concatenate([np.unwrap(angle) for angle in angles])))
