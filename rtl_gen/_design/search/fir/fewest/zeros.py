"""Which taps to leave out.

A pair of zeros saves two adders, and leaves the other taps less room, so they need longer words.
Zero is zero at any gain and word length, so this choice comes first. It is a beam search that takes
away one pair at a time, and keeps the patterns whose polytopes have the most volume.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtl_gen._design.search.fir.fewest.centre import Polytopes, find_centre, inverse_row
from rtl_gen._signal_flow.response.polynomials import Floats

Pairs = tuple[int, ...]

_TRIED_PER_KEPT = 3
_DECIMALS = 6  # of a volume's logarithm, so that its last bits decide nothing


class Pattern(NamedTuple):
    """The pairs of taps that are not zero, and the centre of the filters that have only those."""

    polytopes: Polytopes
    pairs: Pairs
    centre: Floats
    amplitude: Floats
    covariance: Floats
    log_volume: float

    @property
    def bits(self) -> float:
        """About the logarithm of the gain at which integer taps first meet the limits well."""
        return -self.log_volume / len(self.pairs) / math.log(2)


def sparse_patterns(polytopes: Polytopes, width: int) -> list[list[Pattern]]:
    """For each number of pairs, from the fewest found, the `width` patterns of most volume."""
    levels: list[list[Pattern]] = []
    level: list[Pattern] = []
    for count in range(len(polytopes.limits.spans), 0, -1):
        # The shorter filter with no zeros is always tried.
        dense = tuple(range(count))
        tried = {dense: pattern_of(polytopes, dense)}
        for parent, place in _likely_zeros(level):
            pairs = parent.pairs[:place] + parent.pairs[place + 1 :]
            if pairs not in tried:
                row = parent.covariance[place]
                start = parent.centre - row * parent.centre[place] / row[place]
                tried[pairs] = _centred(polytopes, pairs, np.delete(start, place), parent.amplitude)
            if len(tried) > _TRIED_PER_KEPT * width:
                break
        found = [pattern for pattern in tried.values() if pattern]
        level = sorted(found, key=lambda pattern: -pattern.log_volume)[:width]
        if not level:
            break
        levels.append(level)
    return levels[::-1]


def pattern_of(polytopes: Polytopes, pairs: Pairs) -> Pattern | None:
    """The pattern of these pairs, unless no filter with only them was found to meet the limits."""
    return _centred(polytopes, pairs, np.zeros(len(pairs)), None)


def _likely_zeros(level: list[Pattern]) -> Iterator[tuple[Pattern, int]]:
    """Pairs to take away, by the volume that is left if the polytope is taken as a Gaussian."""
    options = []
    for parent in level:
        for place, value in enumerate(parent.centre[1:].tolist(), 1):
            variance = parent.covariance[place, place]
            log_volume = parent.log_volume - (math.log(variance) + value**2 / variance) / 2
            options.append((-round(log_volume, _DECIMALS), parent, place))
    options.sort(key=lambda option: option[0])
    return ((parent, place) for _, parent, place in options)


def _centred(
    polytopes: Polytopes, pairs: Pairs, start: Floats, earlier: Floats | None
) -> Pattern | None:
    # With no tap fixed, the step has no effect on the amplitude, and any range will do for it.
    polytope, free = polytopes.of(np.array(pairs), 1, 2), len(pairs)
    if earlier is None:
        earlier = (polytope.lower + polytope.upper) / 2
    x, amplitude = np.append(start, earlier[-1]), np.empty(len(earlier))
    log_volume, _ = find_centre(polytope, free, polytopes.no_taps, earlier, x, amplitude, False)
    if log_volume == -math.inf:
        return None
    inverse = np.empty((free, free))
    for row in range(free):
        inverse_row(polytope.factor, free, row, inverse[row])
    if not (inverse.diagonal() > 0).all():
        return None
    points_per_pair = len(amplitude) / free
    log_volume = round(log_volume + free * math.log(points_per_pair) / 2, _DECIMALS)
    return Pattern(polytopes, pairs, x[:-1], amplitude, inverse * points_per_pair, log_volume)
