"""The requirements as linear limits on the taps of a symmetric filter.

The amplitude of such a filter is a sum of cosines, one for each pair of mirrored taps. With its
passband peak at 1, the requirements give it a lower and an upper limit at each frequency. Pairs are
numbered from the middle of the filter outwards, so in a shorter filter the last pairs are zero.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from rtl_gen._design.requirements import Requirements
from rtl_gen._design.search.fir.gain import unity_gain
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._signal_flow.adders.table import Integers
from rtl_gen._signal_flow.response.polynomials import Floats

TOLERANCE = 1e-7
"""Of the passband peak: more than all rounding errors, here and in `Requirements.shortfalls`."""

_POINTS_PER_LOBE = 10
_POINTS_BETWEEN_BANDS = 2  # for each lobe's width, as only an overshoot matters there
_SPARE_LOBES = 1.5  # in each band, as the lobes crowd towards its edges
_CHECKING_POINTS_PER_LOBE = 60
_PEAK_ERROR = 0.01  # of the ripple; fifty times what those points miss of an equiripple filter
_SHARE_OF_GAIN_ERROR = 0.999
_OVERSHOOT_ALLOWANCE_DB = 1e-3  # `Requirements.shortfalls` allows a little less
# Cosines differ in their last bits among machines, so they are rounded to this many.
_COSINE_BITS = 36


class Limits:
    """The limits on symmetric filters of `length` taps, or an even number fewer.

    A high-pass is treated as its mirror image, a low-pass, and `taps` mirrors it back. With an even
    length that makes it antisymmetric, as it must be to pass half the sample rate.

    Attributes
    ----------
    copies
        How many taps each pair stands for: 2, but 1 for a middle tap.
    spans
        The distance between the two taps of each pair, in samples.
    waves
        The amplitude of each pair, as a row, at the frequencies of a grid.
    lower, upper
        The limits on the amplitude at those frequencies.
    """

    def __init__(self, requirements: Requirements, length: int) -> None:
        assert requirements.ripple_db and requirements.attenuation_db
        self.requirements, self.length = requirements, length
        passes = requirements.passbands[0], requirements.passbands[-1]
        stops = requirements.stopbands[0], requirements.stopbands[-1]
        self._is_mirrored = passes[0] > stops[0] and passes[1] > stops[1]
        self._bands = requirements.mirrored() if self._is_mirrored else requirements
        self.spans = np.arange(1 - length % 2, length, 2)
        self.is_antisymmetric = self._is_mirrored and length % 2 == 0
        self.copies = np.where(self.spans == 0, 1, 2)

        self._least_passing = _level(-requirements.ripple_db)
        self._most_stopping = _level(-requirements.attenuation_db)
        most_between = _level(requirements.ripple_db + _OVERSHOOT_ALLOWANCE_DB)
        parts = self._grid(_POINTS_PER_LOBE)
        counts = [len(part) for part in parts]
        self.frequencies = np.concatenate(parts)
        self.waves = self._waves_at(self.frequencies)
        self.lower = np.repeat([self._least_passing, -self._most_stopping, -most_between], counts)
        self.upper = np.repeat([1, self._most_stopping, most_between], counts)

    def peaks_if_met(self, rows: Integers) -> Floats:
        """For each row of pairs its passband peak, or 0 if a fine grid shows it to miss a limit."""
        passing, stopping = (np.abs(rows @ waves) for waves in self._fine_waves)
        peaks = passing.max(axis=1)
        highest = peaks * (1 + self.peak_error)
        is_flat = passing.min(axis=1) >= (self._least_passing - TOLERANCE) * peaks
        is_deep = stopping.max(axis=1) <= (self._most_stopping + TOLERANCE) * highest
        return np.where(is_flat & is_deep, peaks, 0)

    @property
    def peak_error(self) -> float:
        """The share by which the true passband peak can exceed that on the fine grid."""
        return _PEAK_ERROR * (1 - self._least_passing) + TOLERANCE

    def taps(self, pairs: Integers, peak: float) -> Taps:
        """The whole filter, with the cheapest constant that brings `peak` to unity."""
        return Taps(tuple(map(Fraction, self.all_taps(pairs).tolist()))).times(self.gain_for(peak))

    def gain_for(self, peak: float) -> Fraction:
        """The cheapest constant that brings a passband peak to unity."""
        return unity_gain(peak, self.requirements.gain_error_db or math.inf, _SHARE_OF_GAIN_ERROR)

    @cached_property
    def _fine_waves(self) -> list[Floats]:
        return [self._waves_at(part) for part in self._grid(_CHECKING_POINTS_PER_LOBE)[:2]]

    def all_taps(self, pairs: Integers) -> Integers:
        """The taps that these pairs stand for, as a new array."""
        taps = np.concatenate([pairs[::-1], pairs[self.length % 2 :]])
        if self._is_mirrored:
            taps[(self.length // 2 + 1) % 2 :: 2] *= -1
        return taps

    def _waves_at(self, frequencies: Floats) -> Floats:
        return np.asarray(self.copies[:, None] * cosines(self.spans / 2, frequencies))

    def _grid(self, per_lobe: int) -> list[Floats]:
        """The frequencies in the passbands, in the stopbands, and between them."""
        passbands, stopbands = self._bands.passbands, self._bands.stopbands
        edges = [0.0, *(edge for band in sorted(passbands + stopbands) for edge in band), 0.5]
        gaps = zip(edges[::2], edges[1::2], strict=True)
        between = [
            self._points(*gap, _POINTS_BETWEEN_BANDS)[1:-1] for gap in gaps if gap[0] < gap[1]
        ]
        return [
            np.concatenate([self._points(*band, per_lobe) for band in passbands]),
            np.concatenate([self._points(*band, per_lobe) for band in stopbands]),
            np.concatenate(between),
        ]

    def _points(self, low: float, high: float, per_lobe: int) -> Floats:
        """Chebyshev points in cos ω, which are spaced as the lobes of an equiripple filter are."""
        count = math.ceil(per_lobe * (_SPARE_LOBES + self.length * (high - low)))
        shares = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        first, last = math.sin(math.pi * low) ** 2, math.sin(math.pi * high) ** 2
        points = np.arcsin(np.sqrt(np.minimum(first + (last - first) * shares, 1))) / np.pi
        points = _rounded(points)
        points[[0, -1]] = low, high
        return np.clip(points, low, high)


def cosines(delays: Floats, frequencies: Floats) -> Floats:
    """cos(2π·delay·frequency), with a row for each delay."""
    return _rounded(np.cos(2 * np.pi * np.outer(delays, frequencies)))


def _level(decibels: float) -> float:
    return float(f"{10 ** (decibels / 20):.12e}")  # rounded for the same reason as the cosines


def _rounded(values: Floats) -> Floats:
    return np.asarray(np.ldexp(np.round(np.ldexp(values, _COSINE_BITS)), -_COSINE_BITS))
