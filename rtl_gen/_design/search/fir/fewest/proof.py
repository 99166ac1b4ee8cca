"""An exhaustive search for a filter with fewer adders than the best known.

The adders of a filter are its taps that are not zero less one, those of its products, and those of
its gain constant. The search takes each pattern of zeros and each range of gains in turn, which
leaves a budget for the products. A branch and bound then fixes the pairs from the outermost
inwards, each to every integer within its bounds from linear programming. It gives up a branch only
where

- no real values of the other taps meet the limits, or
- the taps have more different odd parts than the budget, or as many and need an intermediate value.

The programs ask less than the requirements do: they look only at a grid, allow for rounding, and
measure from a level that need only be at or above the passband peak. So they lose no filter. Each
filter that comes through is measured at its true extrema, and its network searched exhaustively.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rtl_gen._base.compiled import kernel
from rtl_gen._design.search.fir.fewest.gains import GainRange, gain_ranges
from rtl_gen._design.search.fir.fewest.limits import TOLERANCE, Limits
from rtl_gen._design.search.fir.fewest.simplex import Programs, bound
from rtl_gen._design.search.fir.fewest.zeros import Pairs
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._signal_flow.adders import odd_part
from rtl_gen._signal_flow.adders.bounds import ExhaustiveNetworks, count_gaps, is_new_product
from rtl_gen._signal_flow.adders.successors import odd_part_of
from rtl_gen._signal_flow.adders.table import Integers
from rtl_gen._signal_flow.response.polynomials import Floats

NETWORK_EXTRA_BITS = 2
"""The values in a network may be longer than the taps' fraction bits by so many."""

_MOST_LEAVES = 4096  # for one pattern and range of gains
_MOST_INTERMEDIATES = 2  # to rule out more would take too long
_ZERO_TEST_GAIN = 4096.0  # any will do that makes the tolerances of `simplex` small
_ROUNDING = 1e-6  # of a bound, in integers

# In the units of `iteration_work`:
_WORK_PER_SETUP = 60_000
_WORK_PER_VALUE = 20
_WORK_PER_LEAF = 20_000
_WORK_PER_MEASUREMENT = 5_000_000
_WORK_PER_SUM = 150

_VALUE, _HIGHEST, _PARTS = range(3)  # the columns of the branch and bound's stack


class _UnfinishedError(Exception):
    """The work ran out."""


class Proof:
    """Searches all filters within some limits, on a fixed amount of work for all its searches.

    `offer` is given each filter that may beat `adders`. It returns the adders of the best filter.
    """

    def __init__(
        self, all_limits: list[Limits], adders: int, offer: Callable[[Taps], int], work: int
    ) -> None:
        self._all_limits, self._adders, self._offer, self._work = all_limits, adders, offer, work
        self._patterns: list[tuple[Limits, Pairs]] | None = None
        self._least_possible = math.inf  # the lowest bound on a filter that came through

    def holds_for(self, bits: int) -> bool:
        """Search the taps of so many fraction bits. True if none can beat the best filter."""
        try:
            if self._patterns is None:
                found = [(each, p) for each in self._all_limits for p in self._all_patterns(each)]
                self._patterns = sorted(found, key=lambda entry: _delay_line_adders(*entry))
            for limits, pairs in self._patterns:
                for gains in gain_ranges(bits, limits.requirements.gain_error_db):
                    self._search(limits, pairs, gains, bits)
        except _UnfinishedError:
            return False
        return self._adders <= self._least_possible

    def _spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise _UnfinishedError

    def _all_patterns(self, limits: Limits) -> Iterator[Pairs]:
        """All sets of pairs that may meet the limits with fewer adders than the best filter."""

        def without(pairs: Pairs, optional: list[int]) -> Iterator[Pairs]:
            if _delay_line_adders(limits, pairs) < self._adders:
                yield pairs
            # A pair that cannot be zero now cannot be with more zeros either.
            optional = [pair for pair in optional if self._can_be_zero(limits, pairs, pair)]
            for place, pair in enumerate(optional):
                sparsest = tuple(each for each in pairs if each not in optional[place:])
                if _delay_line_adders(limits, sparsest) < self._adders and len(pairs) > 1:
                    rest = tuple(each for each in pairs if each != pair)
                    yield from without(rest, optional[place + 1 :])

        everything = tuple(range(len(limits.spans)))
        return without(everything, list(everything))

    def _can_be_zero(self, limits: Limits, pairs: Pairs, pair: int) -> bool:
        others = tuple(each for each in pairs if each != pair)
        programs, right_side = _programs(limits, others, _ZERO_TEST_GAIN, _ZERO_TEST_GAIN)
        highest, work = bound(programs, len(others), 0, right_side)
        self._spend(work + _WORK_PER_SETUP)
        return highest > -math.inf

    def _search(self, limits: Limits, pairs: Pairs, gains: GainRange, bits: int) -> None:
        other_adders = _delay_line_adders(limits, pairs) + gains.adders
        if other_adders >= self._adders:
            return
        programs, right_side = _programs(limits, pairs, gains.least, gains.most)
        leaves = np.empty((_MOST_LEAVES, len(pairs)), np.int64)
        count, work = _branch_and_bound(
            programs,
            np.tile(right_side, (len(pairs) + 1, 1)),
            self._adders - 1 - other_adders,
            self._work,
            np.ones((len(pairs) + 1, 3), np.int64),
            np.ones((2, len(pairs) + 1), np.int64),
            leaves,
        )
        rows = np.zeros((count, len(limits.spans)), np.int64)
        rows[:, pairs] = leaves[:count]
        before = self._adders
        for row, peak in zip(rows, limits.peaks_if_met(rows).tolist(), strict=True):
            if gains.least / (1 + limits.peak_error) <= peak <= gains.most * (1 + TOLERANCE):
                self._examine(limits, row, peak, other_adders, bits)
        self._spend(work + _WORK_PER_SETUP + _WORK_PER_LEAF * count)
        if count == _MOST_LEAVES:
            if self._adders == before:
                raise _UnfinishedError
            self._search(limits, pairs, gains, bits)

    def _examine(self, limits: Limits, row: Integers, peak: float, others: int, bits: int) -> None:
        """Offer a filter, unless it needs too many adders or misses the limits after all."""
        parts = {odd_part(value) for value in row.tolist()} - {0, 1}
        least, networks = others + len(parts), ExhaustiveNetworks(1 << bits + NETWORK_EXTRA_BITS)
        for intermediates in range(_MOST_INTERMEDIATES + 1):
            if least >= self._adders or networks.exists(parts, intermediates):
                break
            least += 1
        self._spend(_WORK_PER_SUM * networks.work)
        if least >= self._adders:
            return
        self._spend(_WORK_PER_MEASUREMENT)
        taps = limits.taps(row, peak)
        if not taps.shortfalls(replace(limits.requirements, gain_error_db=None)):
            self._least_possible = min(self._least_possible, least)
            self._adders = self._offer(taps)


def _delay_line_adders(limits: Limits, pairs: Pairs) -> int:
    return int(limits.copies[list(pairs)].sum()) - 1


def _programs(limits: Limits, pairs: Pairs, least: float, most: float) -> tuple[Programs, Floats]:
    """The limits as A·x ≤ b, where x is the gain, from `least` to `most`, and then the pairs."""
    unknowns, waves = len(pairs) + 1, limits.waves[list(pairs)].T
    # A tap is a mean of the amplitude times a cosine, so it cannot exceed the highest amplitude.
    box = 2 * most * float(limits.upper.max())
    each_unknown = np.kron(np.eye(unknowns), [[1.0], [-1.0]])
    below_upper = np.column_stack([-(limits.upper + TOLERANCE), waves])
    above_lower = np.column_stack([limits.lower - TOLERANCE, -waves])
    rows = np.concatenate([each_unknown, below_upper, above_lower])
    right_side = np.zeros(len(rows))
    right_side[: 2 * unknowns] = box
    right_side[:2] = most, -least
    return Programs.of(rows, box), right_side


@kernel(allocates=False, error_model="numpy")
def _branch_and_bound(
    programs: Programs,
    right_sides: Floats,
    budget: int,
    most_work: int,
    stack: Integers,
    part_lists: Integers,
    leaves: Integers,
) -> tuple[int, int]:
    """List in `leaves` the filters whose products may take at most `budget` adders.

    Returns how many, and the work. It stops early if `leaves` is full or `most_work` exceeded.
    Row k of `right_sides` and of `stack` belongs to unknown k, with all later ones fixed.
    """
    parts, reordered = part_lists[0], part_lists[1]
    top = level = len(stack) - 1
    count = work = 0
    is_new_level = True
    # For a plain literal, Numba would compile `bound` once more.
    above, below = int(np.int64(0)), int(np.int64(1))
    while level <= top and work <= most_work and count < len(leaves):
        if is_new_level:
            is_new_level = False
            highest, spent = bound(programs, level, above, right_sides[level])
            lowest, more = math.inf, 0
            if highest > -math.inf:
                negated, more = bound(programs, level, below, right_sides[level])
                lowest = -negated
            work += spent + more
            if not lowest - _ROUNDING <= highest + _ROUNDING:
                level += 1
                continue
            stack[level, _VALUE] = math.ceil(lowest - _ROUNDING) - 1
            stack[level, _HIGHEST] = math.floor(highest + _ROUNDING)

        stack[level, _VALUE] += 1
        value, part_count = stack[level, _VALUE], stack[level, _PARTS]
        work += _WORK_PER_VALUE
        if value > stack[level, _HIGHEST]:
            level += 1
            continue
        if value == 0:  # that is another pattern
            continue
        if is_new_product(value, parts, part_count):
            # The count includes 1, which takes no adder.
            if part_count > budget:
                continue
            parts[part_count] = odd_part_of(abs(value))
            part_count += 1
            if part_count > budget:
                for j in range(part_count):
                    reordered[j] = parts[j]
                work += _WORK_PER_VALUE * part_count
                if count_gaps(reordered, part_count):
                    continue

        if level == 1:
            for j in range(top):
                leaves[count, j] = stack[j + 1, _VALUE]
            count += 1
            continue
        for i in range(right_sides.shape[1]):
            right_sides[level - 1, i] = right_sides[level, i] - value * programs.columns[level, i]
        level -= 1
        stack[level, _PARTS], is_new_level = part_count, True
    return count, work
