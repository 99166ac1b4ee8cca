"""A beam search that gives the pairs of a pattern integer values, from the outermost inwards.

A partial filter is ranked by its adders so far, less a credit for the volume that the free taps
have left, since with more room they are likelier to find products that exist already. The gain is
not chosen beforehand: it is one more unknown, which narrows as the taps are fixed.

Finding a centre is slow. So the values for the next pair are first ranked by the ellipsoid of the
partial filter, and only the best of the whole beam get a centre of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from rtl_gen._base.compiled import kernel
from rtl_gen._design.search.fir.fewest.centre import (
    VARIANCE_PER_POINT,
    Polytope,
    compiled,
    find_centre,
    inverse_row,
)
from rtl_gen._design.search.fir.fewest.gains import GainRange
from rtl_gen._design.search.fir.fewest.zeros import Pattern
from rtl_gen._design.search.ties import comparable
from rtl_gen._signal_flow.adders.bounds import count_gaps, is_new_product
from rtl_gen._signal_flow.adders.successors import odd_part_of, one_adder_makes
from rtl_gen._signal_flow.adders.table import Integers
from rtl_gen._signal_flow.response.polynomials import Floats

# Empirical, in adders:
_CREDIT_PER_LOG_VOLUME = 0.7
_COST_OF_GAP = 0.7  # a product that needs an intermediate value, which a later tap may yet supply

# The values that are tried for a pair:
_DEVIATIONS, _LEAST_REACH, _MOST_REACH = 4.0, 0.3, 300.0  # how far from the centre
_MOST_VALUES = 12
_MOST_NEW_PRODUCTS = 6
_NEAREST_WITH_GAP = 4
_TRIED_PER_KEPT, _SPARE_TRIES = 3, 8
_LEAST_VARIANCE = 1e-12
_WORK_PER_PARENT, _WORK_PER_LEVEL = 2000, 30_000

# The columns of `_Beam.counts`, and those of a proposal.
_PARTS, _GAPS, _TAPS = range(3)
_PARENT, _VALUE = range(2)


class Found(NamedTuple):
    """Filters that meet the limits on the grid, the cheapest first, and the work that they took."""

    rows: Integers
    """All pairs of each filter, zeros included."""
    adders: Floats
    """Estimates, without the gain constant. A whole number is exact."""
    work: int


class _Beam(NamedTuple):
    """Partial filters, one to a row."""

    values: Integers
    parts: Integers
    """1, and then the different odd parts of the values."""
    counts: Integers
    """The odd parts, the gaps among them, and the taps that are not zero."""
    scores: Floats
    fixed: Floats
    centres: Floats
    amplitudes: Floats
    with_pair: Floats
    """The row of the inverse curvature that belongs to the next pair."""
    with_step: Floats

    @staticmethod
    def empty(width: int, pairs: int, points: int) -> "_Beam":
        return _Beam(
            values=np.zeros((width, pairs), np.int64),
            parts=np.ones((width, pairs + 1), np.int64),
            counts=np.zeros((width, 3), np.int64),
            scores=np.zeros(width),
            fixed=np.empty((width, points)),
            centres=np.empty((width, pairs + 1)),
            amplitudes=np.empty((width, points)),
            with_pair=np.empty((width, pairs + 1)),
            with_step=np.empty((width, pairs + 1)),
        )


def search_beam(pattern: Pattern, gains: GainRange, width: int) -> Found:
    """Integer filters with a gain in this range, from a beam of `width` partial filters."""
    polytopes, pairs = pattern.polytopes, np.array(pattern.pairs)
    polytope, free = polytopes.of(pairs, gains.least, gains.most), len(pairs)
    beam, following = (_Beam.empty(width, *polytope.waves.shape) for _ in range(2))
    middle = (polytope.lower + polytope.upper) / 2
    beam.counts[0, _PARTS], beam.fixed[0] = 1, polytopes.no_taps
    beam.centres[0] = np.append(pattern.centre, middle[-1])
    earlier = np.where(polytopes.no_taps, middle, pattern.amplitude)
    log_volume, work = find_centre(
        polytope, free, beam.fixed[0], earlier, beam.centres[0], beam.amplitudes[0], False
    )
    inverse_row(polytope.factor, free + 1, free - 1, beam.with_pair[0])
    inverse_row(polytope.factor, free + 1, free, beam.with_step[0])

    size = 0 if log_volume == -math.inf else 1
    proposals = np.empty((width * _MOST_VALUES, 2), np.int64)
    scores = np.empty(len(proposals))
    for pair in reversed(range(free)):
        count = _propose(polytope, beam, size, pair, proposals, scores)
        order = np.argsort(comparable(scores[:count]), kind="stable")
        best = proposals[order[: _TRIED_PER_KEPT * width + _SPARE_TRIES]]
        size, spent = _extend(polytope, beam, pair, best, following)
        work += spent + _WORK_PER_PARENT * size + _WORK_PER_LEVEL
        beam, following = following, beam

    order = np.argsort(beam.scores[:size], kind="stable")
    rows = np.zeros((size, len(polytopes.limits.spans)), np.int64)
    rows[:, pairs] = beam.values[order]
    return Found(rows, beam.scores[order], work)


@kernel(allocates=False, error_model="numpy")
def _propose(
    polytope: Polytope, beam: _Beam, size: int, pair: int, proposals: Integers, scores: Floats
) -> int:
    """List values for the pair in each partial filter, with estimated scores. Return how many."""
    count, copies = 0, 2 if polytope.spans[pair] else 1
    spread = VARIANCE_PER_POINT * len(polytope.lower) / (pair + 2)
    for parent in range(size):
        step = beam.centres[parent, pair + 1]
        mean = beam.centres[parent, pair] / step
        variance = max(spread * _variance(beam, parent, pair, mean) / step**2, _LEAST_VARIANCE)
        reach = min(_DEVIATIONS * math.sqrt(variance) + _LEAST_REACH, _MOST_REACH)
        parts, part_count = beam.parts[parent], beam.counts[parent, _PARTS]
        first, new_products = count, 0
        # The values are taken by their distance from the mean, so from its two sides in turn.
        value = round(mean)
        stride = -1 if mean > value else 1
        for rank in range(2 * int(_MOST_REACH)):
            value += stride * rank
            stride = -stride
            if abs(value - mean) > reach or count - first == _MOST_VALUES:
                break
            adders = float(copies) if value else 0.0
            if is_new_product(value, parts, part_count):
                if new_products == _MOST_NEW_PRODUCTS:
                    continue
                if not one_adder_makes(odd_part_of(abs(value)), parts, part_count):
                    if rank >= _NEAREST_WITH_GAP:
                        continue
                    adders += _COST_OF_GAP
                adders += 1
                new_products += 1
            log_share = -(math.log(variance) + (value - mean) ** 2 / variance) / 2
            scores[count] = beam.scores[parent] + adders - _CREDIT_PER_LOG_VOLUME * log_share
            proposals[count, _PARENT], proposals[count, _VALUE] = parent, value
            count += 1
    return count


@kernel(allocates=False, error_model="numpy")
def _extend(
    polytope: Polytope, beam: _Beam, pair: int, proposals: Integers, new: _Beam
) -> tuple[int, int]:
    """Fill the new beam with the first proposals that leave room. Return its size and the work."""
    size = work = 0
    is_near = bool(
        np.bool_(True)
    )  # for a plain literal, Numba would compile `find_centre` once more
    for number in range(len(proposals)):
        parent, value = proposals[number, _PARENT], proposals[number, _VALUE]
        # Start from the point of the parent's ellipsoid that has this value, nearest to its centre.
        old, centre, fixed = beam.centres[parent], new.centres[size], new.fixed[size]
        miss = (old[pair] - value * old[pair + 1]) / _variance(beam, parent, pair, float(value))
        for j in range(pair + 2):
            centre[j] = old[j] - miss * (
                beam.with_pair[parent, j] - value * beam.with_step[parent, j]
            )
        centre[pair] = centre[pair + 1]
        for i in range(len(fixed)):
            fixed[i] = beam.fixed[parent, i] + value * polytope.waves[pair, i]
        log_volume, spent = find_centre(
            polytope, pair, fixed, beam.amplitudes[parent], centre, new.amplitudes[size], is_near
        )
        work += spent
        if log_volume == -math.inf:
            continue

        for j in range(beam.values.shape[1]):
            new.values[size, j] = value if j == pair else beam.values[parent, j]
        new.scores[size] = _count_adders(beam, parent, value, polytope.spans[pair], new, size)
        if pair:
            new.scores[size] -= _CREDIT_PER_LOG_VOLUME * log_volume
            inverse_row(polytope.factor, pair + 1, pair - 1, new.with_pair[size])
            inverse_row(polytope.factor, pair + 1, pair, new.with_step[size])
        size += 1
        if size == len(new.scores):
            break
    return size, work


@compiled
def _count_adders(beam: _Beam, parent: int, value: int, span: int, new: _Beam, row: int) -> float:
    """Write the odd parts and counts of a parent with one more pair, and estimate its adders."""
    counts, parts = beam.counts[parent], new.parts[row]
    part_count, gaps, taps = counts[_PARTS], counts[_GAPS], counts[_TAPS]
    for j in range(part_count):
        parts[j] = beam.parts[parent, j]
    if is_new_product(value, parts, part_count):
        parts[part_count] = odd_part_of(abs(value))
        if gaps or not one_adder_makes(parts[part_count], parts, part_count):
            gaps = count_gaps(parts, part_count + 1)
        part_count += 1
    if value:
        taps += 2 if span else 1
    new.counts[row, _PARTS], new.counts[row, _GAPS], new.counts[row, _TAPS] = part_count, gaps, taps
    return float((taps - 1) + (part_count - 1) + _COST_OF_GAP * gaps)


@compiled
def _variance(beam: _Beam, row: int, pair: int, value: float) -> float:
    """That of the pair less `value` steps, by the inverse curvature."""
    own, shared = beam.with_pair[row, pair], beam.with_pair[row, pair + 1]
    return float(own - 2 * value * shared + value * value * beam.with_step[row, pair + 1])
