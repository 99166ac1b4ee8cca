"""The magnitude requirements, and the map between their frequencies and a prototype's.

Between the two lies the analog frequency Ω: tan(πf) for a digital filter, f for an analog one.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

from rtl_gen._approximation.prototypes import log_discrimination, log_epsilon, loss_db
from rtl_gen._errors import InputError
from rtl_gen._spec import Bands, Spec

# Which of the ascending edges bound a passband, and which a stopband.
_EDGE_INDICES = {
    "lowpass": ((0,), (1,)),
    "highpass": ((1,), (0,)),
    "bandpass": ((1, 2), (0, 3)),
    "bandstop": ((0, 3), (1, 2)),
}
_ORDER_ROUNDING = 1e-11  # so that a limit, given back as a requirement, keeps its order
_MOST_ORDER = 1 << 60


@dataclass(frozen=True)
class Template:
    """`edges` ascend, in fractions of the sample rate, or in any unit for an analog filter."""

    band: str
    edges: tuple[float, ...]
    ripple_db: float
    attenuation_db: float
    analog: bool = False

    @classmethod
    def from_spec(cls, spec: Spec) -> Self:
        """A missing ripple is that of a power-complementary pair, such as a half-band."""
        passbands, stopbands = spec.passbands, spec.stopbands
        given = {
            "passband": passbands,
            "stopband": stopbands,
            "attenuation_db": spec.attenuation_db,
        }
        if spec.attenuation_db is None or not passbands or not stopbands:
            missing = " and ".join(key for key, value in given.items() if not value)
            raise InputError(f"a classical filter needs {missing}; add that to [filter]")
        band = "lowpass" if spec.band == "split" else spec.band
        ends = sorted(edge for pair in (*passbands, *stopbands) for edge in pair)
        edges = tuple(ends[1 : 1 + 2 * len(_EDGE_INDICES[band][0])])
        ripple = spec.ripple_db or loss_db(-log_epsilon(spec.attenuation_db))
        if ripple >= spec.attenuation_db:
            raise InputError("attenuation_db of 3.01 dB or less needs ripple_db; add that")
        template = cls(band, edges, ripple, spec.attenuation_db, spec.analog)
        if any(low >= high for low, high in pairwise(edges)) or template.selectivity() <= 1:
            raise InputError(
                f"passband = {list(spec.passband)} and stopband = {list(spec.stopband)} leave no "
                "transition band; move the edges apart"
            )
        return template

    @cached_property
    def pass_edges(self) -> tuple[float, ...]:
        return tuple(self.edges[index] for index in _EDGE_INDICES[self.band][0])

    @cached_property
    def stop_edges(self) -> tuple[float, ...]:
        return tuple(self.edges[index] for index in _EDGE_INDICES[self.band][1])

    @cached_property
    def is_band_filter(self) -> bool:
        """Whether the filter's order is twice its prototype's."""
        return len(self.edges) == 4

    @cached_property
    def inverts(self) -> bool:
        """Whether the prototype's frequency is turned over: high-pass and band-stop."""
        return self.band in ("highpass", "bandstop")

    @property
    def passbands(self) -> Bands:
        return self._bands(self.pass_edges, self.band in ("lowpass", "bandstop"))

    @property
    def stopbands(self) -> Bands:
        return self._bands(self.stop_edges, self.band in ("highpass", "bandpass"))

    def _bands(self, edges: tuple[float, ...], from_zero: bool) -> Bands:
        points = [*[0.0] * from_zero, *edges, math.inf if self.analog else 0.5]
        return tuple(zip(points[::2], points[1::2], strict=False))

    def warp(self, f: float) -> float:
        return f if self.analog else math.tan(math.pi * f)

    def unwarp(self, omega: float) -> float:
        return omega if self.analog else math.atan(omega) / math.pi

    @cached_property
    def _pass_omegas(self) -> tuple[float, ...]:
        return tuple(map(self.warp, self.pass_edges))

    @cached_property
    def width(self) -> float:
        """In Ω: the passband edge, or the distance between the two."""
        omegas = self._pass_omegas
        return omegas[1] - omegas[0] if self.is_band_filter else omegas[0]

    def centre(self, shift: float = 0) -> float:
        """The Ω that a band transform is centred on. Shifts of ±1 reach the passband edges."""
        if not self.is_band_filter:
            return 0.0
        low, high = self._pass_omegas
        return math.sqrt(low) * math.sqrt(high) * math.pow(high / low, shift / 2)

    def shift_for(self, edges: tuple[float, ...]) -> float:
        """The shift that centres the transform between two frequencies."""
        (low, high), (first, second) = self._pass_omegas, map(self.warp, edges)
        return math.log(first / low * (second / high)) / math.log(high / low)

    def to_prototype(self, f: float, shift: float = 0) -> float:
        """The prototype's frequency at `f`. Without a shift it is 1 at the passband edges."""
        omega, centre = self.warp(f), self.centre(shift)
        x = max(abs(omega - centre) / self.width * (1 + centre / omega), 1e-100)
        return 1 / x if self.inverts else x

    def from_prototype(self, x: float, shift: float = 0) -> tuple[float, ...]:
        """The one or two frequencies that map to the prototype's `x`."""
        half, centre = self.width * (1 / x if self.inverts else x) / 2, self.centre(shift)
        upper = half + math.hypot(half, centre)
        omegas = (centre * (centre / upper), upper) if self.is_band_filter else (upper,)
        return tuple(map(self.unwarp, omegas))

    def prototype_edges(self, shift: float = 0) -> tuple[list[float], list[float]]:
        """The passband edges and the stopband edges, as the prototype sees them."""
        passing = [self.to_prototype(f, shift) if shift else 1.0 for f in self.pass_edges]
        return passing, [self.to_prototype(f, shift) for f in self.stop_edges]

    def selectivity(self, shift: float = 0) -> float:
        """α: the prototype's stopband edge over its passband edge."""
        passing, stopping = self.prototype_edges(shift)
        return min(stopping) / max(passing)

    @cached_property
    def log_discrimination(self) -> float:
        """ln d, where d = ε₂/ε₁ is the least β that meets the ripple and the attenuation."""
        return log_epsilon(self.attenuation_db) - log_epsilon(self.ripple_db)

    def least_order(self, approximation: str) -> int:
        """The least prototype order, with the transform centred on the passband edges."""
        log_alpha = math.log(self.selectivity())
        needed = self.log_discrimination * (1 - _ORDER_ROUNDING)
        low, high = 0, 1
        while high < _MOST_ORDER and log_discrimination(approximation, high, log_alpha) < needed:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            enough = log_discrimination(approximation, middle, log_alpha) >= needed
            low, high = (low, middle) if enough else (middle, high)
        return high

    @property
    def analog_unit(self) -> float | None:
        """The analog frequency that `digital` puts at a quarter of the sample rate."""
        return (self.centre() or self.width) if self.analog else None

    def digital(self) -> Self:
        """The bilinear image of an analog template. Both have the same admissible region."""
        if (unit := self.analog_unit) is None:
            return self
        edges = tuple(math.atan(edge / unit) / math.pi for edge in self.edges)
        return replace(self, edges=edges, analog=False)

    def recentred(self) -> Self:
        """A band-stop with one passband widened until it is centred on its stopband.

        That is stricter, yet more selective, and can lower the order. Other bands are unchanged.
        """
        if self.band != "bandstop":
            return self
        shift = self.shift_for(self.stop_edges)
        low, high = self.from_prototype(max(self.prototype_edges(shift)[0]), shift)
        edges = (low, *self.edges[1:]) if shift > 0 else (*self.edges[:3], high)
        return replace(self, edges=edges)
