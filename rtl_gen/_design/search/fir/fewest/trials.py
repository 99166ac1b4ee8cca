"""Shares a fixed amount of work among beam searches, each for one pattern and one range of gains.

Narrow beams first show which patterns are promising, and then which gains. Fewer and fewer of the
best are run again with wider beams.
"""

import logging
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtl_gen._design.search.fir.fewest.beam import search_beam
from rtl_gen._design.search.fir.fewest.centre import iteration_work
from rtl_gen._design.search.fir.fewest.gains import OCTAVE_DB, GainRange, gain_ranges
from rtl_gen._design.search.fir.fewest.limits import Limits
from rtl_gen._design.search.fir.fewest.zeros import Pattern
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._signal_flow.adders import adder_cost
from rtl_gen._signal_flow.adders.table import Integers

_log = logging.getLogger(__name__)

_MOST_BITS = 30
_OCTAVES = (0, 1, -1)  # of gain that are tried, from the one that a pattern's volume suggests
_ITERATIONS_PER_CENTRE = 4  # on average, those that fail included
_LEAST_WIDTH = 3
_WIDTH_PER_PAIR_SQUARED = 3  # a short filter gains nothing from a wider beam
_MOST_BEAM_POINTS = 2_000_000  # its width times the grid's points, for 64 MB
_CHECKED_PER_TRIAL, _KEPT_PER_TRIAL = 256, 8
_WORK_PER_TRIAL = 1_000_000  # outside the beam
_RETURNED = 40


class Plan(NamedTuple):
    """How hard to search."""

    work: int
    """In the units of `iteration_work`, of which a core does about 500 million a second."""
    patterns: int
    """How many go on from the first round, to be tried at every gain."""
    survivors: tuple[int, ...]
    """How many trials are run again in each later round."""
    most_width: int


class _Trial(NamedTuple):
    pattern: Pattern
    gains: GainRange


class _Candidate(NamedTuple):
    adders: float
    limits: Limits
    pairs: Integers
    peak: float


def run_trials(patterns: list[Pattern], plan: Plan) -> list[Taps]:
    """The filters with the fewest adders found. They meet the limits on a fine grid.

    If the work is too little for all patterns, the first are preferred.
    """
    rounds = _Rounds(plan)
    first = [_Trial(pattern, _ranges(pattern, 0, OCTAVE_DB)[0]) for pattern in patterns]
    promising = [trial.pattern for trial in rounds.run(first, counts_gain=False)[: plan.patterns]]
    trials = [
        (number + abs(octave) + 2 * (gains.adders == 1), _Trial(pattern, gains))
        for number, pattern in enumerate(promising)
        for octave in _OCTAVES
        for gains in _ranges(pattern, octave, pattern.polytopes.limits.requirements.gain_error_db)
    ]
    ranked = rounds.run(trial for _, trial in sorted(trials, key=lambda entry: entry[0]))
    for count in plan.survivors:
        ranked = rounds.run(ranked[:count])
    return rounds.best()


def _ranges(pattern: Pattern, octave: int, gain_error_db: float | None) -> list[GainRange]:
    most_bits = min(
        pattern.polytopes.limits.requirements.coefficient_bits or _MOST_BITS, _MOST_BITS
    )
    return gain_ranges(min(round(pattern.bits) + octave, most_bits), gain_error_db)


class _Rounds:
    """Runs rounds of trials, each on an equal share of the work that is left."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._work_left = plan, plan.work
        self._rounds, self._done = 2 + len(plan.survivors), 0
        self._candidates: list[_Candidate] = []

    def run(self, trials: Iterable[_Trial], counts_gain: bool = True) -> list[_Trial]:
        """Run as many of the trials as the work allows, and return those, the best first."""
        waiting = list({(id(trial.pattern), trial.gains): trial for trial in trials}.values())
        share = self._work_left // (self._rounds - self._done)
        self._done += 1
        _log.info("  searching for fewer adders, round %d of %d", self._done, self._rounds)
        even_width = share // max(sum(_work_per_width(trial.pattern) for trial in waiting), 1)
        scored, end = [], self._work_left - share
        for trial in waiting:
            width = min(max(even_width, _LEAST_WIDTH), self._widest(trial.pattern))
            scored.append((self._score(trial, width, counts_gain), trial))
            if self._work_left < end:
                break
        return [trial for _, trial in sorted(scored, key=lambda entry: entry[0])]

    def best(self) -> list[Taps]:
        """The different filters that seem cheapest, within `coefficient_bits`."""
        found: dict[Taps, None] = {}
        for _, limits, pairs, peak in sorted(self._candidates, key=lambda each: each.adders):
            taps = limits.taps(pairs, peak)
            if taps.bits <= (limits.requirements.coefficient_bits or math.inf):
                found[taps] = None
            if len(found) == _RETURNED:
                break
        return list(found)

    def _widest(self, pattern: Pattern) -> int:
        useful = _WIDTH_PER_PAIR_SQUARED * len(pattern.pairs) ** 2
        return min(self._plan.most_width, useful, _MOST_BEAM_POINTS // len(pattern.amplitude))

    def _score(self, trial: _Trial, width: int, counts_gain: bool) -> tuple[float, float]:
        """Run one trial. Return the adders of its best filter, and the mean of its best few."""
        limits, found = trial.pattern.polytopes.limits, search_beam(*trial, width)
        self._work_left -= found.work + _WORK_PER_TRIAL
        peaks = limits.peaks_if_met(found.rows[:_CHECKED_PER_TRIAL])
        adders = []
        for row in np.flatnonzero(peaks)[:_KEPT_PER_TRIAL]:
            peak, of_taps = float(peaks[row]), float(found.adders[row])
            total = of_taps + adder_cost(limits.gain_for(peak).numerator)
            self._candidates.append(_Candidate(total, limits, found.rows[row].copy(), peak))
            adders.append(total if counts_gain else of_taps)
        if not adders:
            # The grid may have hidden a peak from a narrow beam, where a wider one has a choice.
            return float(found.adders.min(initial=math.inf)) + 1 + trial.gains.adders, math.inf
        return min(adders), sum(adders) / len(adders)


def _work_per_width(pattern: Pattern) -> int:
    """An estimate of the work for each row of a beam."""
    pairs, points = len(pattern.pairs), len(pattern.amplitude)
    return _ITERATIONS_PER_CENTRE * sum(iteration_work(free, points) for free in range(pairs))
