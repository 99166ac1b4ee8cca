"""Looks for a filter with fewer adders than one that is known, and tries to prove it optimal."""

import logging
import math
from typing import NamedTuple

import numpy as np

from rtl_gen._design.requirements import Requirements
from rtl_gen._design.search.fir.fewest.centre import Polytopes, iteration_work
from rtl_gen._design.search.fir.fewest.gains import OCTAVE_DB
from rtl_gen._design.search.fir.fewest.limits import Limits
from rtl_gen._design.search.fir.fewest.proof import NETWORK_EXTRA_BITS, Proof
from rtl_gen._design.search.fir.fewest.trials import Plan, run_trials
from rtl_gen._design.search.fir.fewest.zeros import Pattern, pattern_of, sparse_patterns
from rtl_gen._design.search.fir.taps import Taps

_log = logging.getLogger(__name__)

_LEAST_LEVELS, _PAIRS_PER_LEVEL = 4, 6  # how many numbers of pairs are tried, from the fewest
_PATTERN_WORK_SHARE = 0.1
_CENTRES_PER_PATTERN = 30  # Newton iterations for each pattern kept, as an estimate
_MOST_PATTERN_WIDTH = 40
_MOST_PAIRS_PROVED = 24
_MOST_BITS_PROVED = 24
_SPARE_BITS_PROVED = 2  # beyond those of the best filter, if the work allows


class Effort(NamedTuple):
    """How much work a search may do. It never looks at a clock."""

    plan: Plan
    patterns_per_level: int
    finalists: int
    """The filters whose networks are searched in full."""
    most_taps: int
    """The work is too little for longer filters."""
    proof_work: int


MODEST = Effort(
    Plan(work=200_000_000, patterns=2, survivors=(2,), most_width=32),
    patterns_per_level=1,
    finalists=2,
    most_taps=200,
    proof_work=0,
)
THOROUGH = Effort(
    Plan(work=12_000_000_000, patterns=8, survivors=(16, 6, 3), most_width=2048),
    patterns_per_level=3,
    finalists=8,
    most_taps=600,
    proof_work=12_000_000_000,
)


class Outcome(NamedTuple):
    """The best filter found, and in words the filters that were searched."""

    taps: Taps
    searched: str
    optimal: bool


def fewest_adders(
    requirements: Requirements, known: Taps, lengths: list[int], effort: Effort, *, trims: bool
) -> Outcome:
    """The filter with the fewest adders found, which is never worse than the known one.

    Parameters
    ----------
    requirements
        They must be complete.
    known
        A filter that meets them.
    lengths
        The most taps: an odd number, an even one, or one of each. All shorter filters of the same
        kind are searched too.
    effort
        `MODEST` takes under a second, and `THOROUGH` under a minute.
    trims
        Whether zeros at the ends are taken off, or kept so that the filter has the given length.
    """
    all_limits = [Limits(requirements, length) for length in lengths]
    best = _Best(requirements, known, trims)
    found = run_trials(_patterns(all_limits, known, effort), effort.plan)
    finalists = 0
    for taps in sorted(found, key=lambda taps: (taps.adders, taps.trimmed().length, taps.bits)):
        finalists += best.consider(taps)
        if finalists == effort.finalists:
            break

    shapes = _shapes(all_limits, trims)
    bits = _proved_bits(all_limits, best, effort.proof_work)
    if bits is None:
        return Outcome(best.taps, f"zeros, gains and word lengths of {shapes}", False)
    error_db = min(requirements.gain_error_db or OCTAVE_DB, OCTAVE_DB)
    searched = (
        f"in transposed form, all {shapes} with up to {bits} fraction bits, any gain constant "
        f"after them, any gain within ±{error_db:g} dB, and all adder graphs whose multiples are "
        f"below 2^{bits + NETWORK_EXTRA_BITS}"
    )
    return Outcome(best.taps, searched, True)


class _Best:
    """The best filter so far that meets the requirements at its true extrema."""

    def __init__(self, requirements: Requirements, known: Taps, trims: bool) -> None:
        self._requirements, self._trims = requirements, trims
        self.taps = known

    def consider(self, taps: Taps) -> bool:
        """Keep a filter if it is better. Return whether it meets the requirements."""
        if taps.bits > (self._requirements.coefficient_bits or math.inf):
            return False
        if taps.shortfalls(self._requirements):
            return False
        taps = taps.trimmed() if self._trims else taps
        self.taps = min(self.taps, taps, key=lambda each: (*each.rank, each.bits))
        return True

    def adders_with(self, taps: Taps) -> int:
        """Consider a filter, and return the adders of the best."""
        self.consider(taps)
        return self.taps.rank.adders


def _patterns(all_limits: list[Limits], known: Taps, effort: Effort) -> list[Pattern]:
    """The patterns of zeros to try, the likeliest first."""
    ranked = []
    for limits in all_limits:
        polytopes, pairs = Polytopes(limits), len(limits.spans)
        # Zeros are seldom found for more than a quarter of the pairs.
        work_per_width = (
            _CENTRES_PER_PATTERN * iteration_work(*limits.waves.shape) * (pairs // 4 + 1)
        )
        width = int(_PATTERN_WORK_SHARE * effort.plan.work / len(all_limits) / work_per_width)
        levels = sparse_patterns(polytopes, min(max(width, 1), _MOST_PATTERN_WIDTH))
        for number, level in enumerate(levels[: max(_LEAST_LEVELS, pairs // _PAIRS_PER_LEVEL)]):
            # The sparsest level seldom leaves enough room.
            for place, pattern in enumerate(level[: effort.patterns_per_level]):
                ranked.append((place, abs(number - 1), pattern))
        if known.length % 2 == limits.length % 2:
            inner_first = np.flatnonzero([bool(tap) for tap in known.values[known.length // 2 :]])
            if own := pattern_of(polytopes, tuple(inner_first.tolist())):
                ranked.append((0, 2, own))
    ranked.sort(key=lambda entry: entry[:2])
    return list(
        {(id(pattern.polytopes), pattern.pairs): pattern for *_, pattern in ranked}.values()
    )


def _proved_bits(all_limits: list[Limits], best: _Best, work: int) -> int | None:
    """The most fraction bits for which an exhaustive search shows the best filter to be optimal."""
    if not work or best.taps.delay_line_adders > 2 * _MOST_PAIRS_PROVED:
        return None
    proof = Proof(all_limits, best.taps.rank.adders, best.adders_with, work)
    first, proved = best.taps.tap_bits, None
    most = min(all_limits[0].requirements.coefficient_bits or _MOST_BITS_PROVED, _MOST_BITS_PROVED)
    for bits in range(first, min(first + _SPARE_BITS_PROVED, most) + 1):
        _log.info("  searching all taps of %d fraction bits", bits)
        if not proof.holds_for(bits):
            break
        proved = bits
    # A search that did not finish may have found a better filter, with longer taps.
    return proved if proved is not None and best.taps.tap_bits <= proved else None


def _shapes(all_limits: list[Limits], trims: bool) -> str:
    """The filters that these limits cover, in words."""
    kinds = [
        f"{'antisymmetric' if limits.is_antisymmetric else 'symmetric'} filters of "
        + (f"{'odd' if limits.length % 2 else 'even'} length up to " if trims else "length ")
        + str(limits.length)
        for limits in all_limits
    ]
    signs = " (passbands in phase)" if len(all_limits[0].requirements.passbands) > 1 else ""
    return " and ".join(kinds) + signs
