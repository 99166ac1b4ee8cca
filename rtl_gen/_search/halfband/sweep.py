"""The search by varying the initial parameter.

From Mingazin, "Synthesis of multiplierless half-band digital filters based on allpass networks":
round the elliptic designs for other stopband edges, and keep the cheapest that still meets the
specification at the wanted edge.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.optimize import brentq

from rtl_gen._adders import adder_cost
from rtl_gen._approximation.halfband import (
    Floats,
    delay_spread,
    elliptic_attenuation_db,
    elliptic_betas,
    gap_limit,
    passband_grid,
    phase_gap,
)

from .problem import HalfbandCoefficients, Integers, Problem

_TRACK_POINTS = 513
_MOST_VECTORS = 2000  # of each word length; beyond that they are sampled evenly
_MOST_PRICED = 40  # of each word length, by their signed digits
_MOST_LONG = 3  # the same, where a constant is beyond _QUICK_BITS and so is slow to price
_QUICK_BITS = 20
_LUCKY_BITS = 6  # the sweep starts this far below one bit for every 6 dB
_SPARE_BITS = 2  # how far the sweep goes on after the first word length that passes
_SLACK_DB = 3.0  # rounding can rescue an initial design that misses by this much
_VARIATIONS = (-2, -1, 1, 2)


def _rank(design: HalfbandCoefficients) -> tuple[int, int, float]:
    """The coarser steps are swept first, and only fewer adders displace what they gave."""
    return design.adders, design.coefficient_bits, -design.attenuation_db


def _track(problem: Problem, order: int) -> Floats:
    """The elliptic coefficients along the range of initial edges worth rounding."""
    wanted = problem.stopband

    def spare_db(edge: float) -> float:
        return elliptic_attenuation_db(edge, order) - problem.attenuation_db + _SLACK_DB

    lowest = 0.25 + (wanted - 0.25) / 1000
    if spare_db(wanted) <= 0:
        lowest = wanted
    elif spare_db(lowest) < 0:
        lowest = brentq(spare_db, lowest, wanted)
    highest = min(wanted + (wanted - lowest) / 2, (wanted + 0.5) / 2)
    halves = np.linspace([lowest, wanted], [wanted, highest], _TRACK_POINTS // 2 + 1)
    return elliptic_betas(np.unique(halves), order)


def _roundings(track: Floats, bits: int) -> Integers:
    """Each vector that the track rounds to, found between the steps of its elements."""
    scaled = track[::-1] * 2.0**bits  # the coefficients fall as the edge rises
    places = np.arange(len(scaled), dtype=float)
    if (scaled[-1] - scaled[0]).sum() > _MOST_VECTORS:
        samples = np.linspace(0, places[-1], _MOST_VECTORS)
    else:
        steps = [
            np.interp(np.arange(np.round(column[0]) + 0.5, column[-1]), column, places)
            for column in scaled.T
        ]
        ends = np.sort(np.concatenate([places[[0, -1]], *steps]))
        samples = (ends[1:] + ends[:-1]) / 2
    columns = [np.interp(samples, places, column) for column in scaled.T]
    return np.asarray(np.round(columns).T, np.int64)


def _passing(problem: Problem, vectors: Integers) -> Iterator[HalfbandCoefficients]:
    """The designs among `vectors` that meet the limits."""
    order = 2 * vectors.shape[1] + 1
    gaps = phase_gap(vectors / 2.0**problem.bits, passband_grid(problem.stopband, order, 8))
    vectors = vectors[np.abs(gaps).max(axis=1) <= gap_limit(problem.attenuation_db)]
    vectors = vectors[vectors[:, -1] <= problem.largest_numerator]
    spreads = delay_spread(vectors / 2.0**problem.bits, problem.stopband)
    vectors = vectors[spreads <= problem.max_delay_spread]
    digits = np.bitwise_count(vectors ^ 3 * vectors).sum(axis=1)
    long = (vectors >> _QUICK_BITS >= vectors & -vectors).any()
    vectors = vectors[np.argsort(digits, kind="stable")[: _MOST_LONG if long else _MOST_PRICED]]
    return filter(problem.accepts, map(problem.design, vectors.tolist()))


def variants(problem: Problem, order: int) -> list[HalfbandCoefficients]:
    """The rounded elliptic designs that meet the limits, best first."""
    if order == 1:
        return list(filter(problem.accepts, [problem.design([])]))
    track = _track(problem, order)
    found: dict[HalfbandCoefficients, None] = {}
    last = math.inf
    for bits in range(max(int(problem.attenuation_db / 6) - _LUCKY_BITS, 1), problem.bits + 1):
        nominal = np.round(elliptic_betas(problem.stopband, order) * 2.0**bits).astype(np.int64)
        vectors = np.unique(np.vstack([_roundings(track, bits), nominal]), axis=0)
        found |= dict.fromkeys(_passing(problem, vectors << problem.bits - bits))
        if found:
            last = min(last, bits + _SPARE_BITS)
        if bits >= last:
            break
    return sorted(found, key=_rank)


def vary_coefficients(problem: Problem, design: HalfbandCoefficients) -> HalfbandCoefficients:
    """Move one or two coefficients by a step or two, for as long as that saves adders."""
    step = 1 << problem.bits - design.coefficient_bits
    while design.betas:
        start = np.array([int(beta * (1 << problem.bits)) for beta in design.betas])
        moves = [
            step * change * unit
            for unit, value in zip(np.eye(len(start), dtype=np.int64), start.tolist(), strict=True)
            for change in _VARIATIONS
            if adder_cost(value + step * change) < adder_cost(value)
        ]
        steps = np.array([0 * start, *moves, *map(sum, combinations(moves, 2))])
        best = min(_passing(problem, start + steps), key=_rank, default=design)
        if best.adders >= design.adders:
            break
        design = best
    return design
