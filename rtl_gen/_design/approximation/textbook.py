"""The textbook filters that `cutoff` and `band = "notch"` ask for, as scipy designs them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from rtl_gen._errors import RequirementError
from rtl_gen._signal_flow.response.polynomials import Complexes, Floats
from rtl_gen._spec import Spec

_SCIPY_NAMES = {
    "butterworth": "butter",
    "chebyshev1": "cheby1",
    "chebyshev2": "cheby2",
    "elliptic": "ellip",
}
# A denominator's coefficients are rounded by 1e-16. If its value on the unit circle gets as small
# as this, the curve is off by 0.001 dB before any search, and 48 bits could not hold it.
_LEAST_DENOMINATOR = 1e-12
# A pole nearer to the unit circle rings for longer than the word-length analysis can follow, which
# would take minutes to find that out.
LEAST_POLE_DISTANCE = 1e-7


class Textbook(NamedTuple):
    """A classical filter. `cutoff` holds one or two fractions of the sample rate."""

    approximation: str
    band: str
    order: int
    cutoff: tuple[float, ...]
    ripple_db: float | None = None
    attenuation_db: float | None = None

    def sos(self) -> Floats:
        """Rows of b0, b1, b2, a0, a1, a2. An odd order has a section of first order."""
        edges = self.cutoff if len(self.cutoff) == 2 else self.cutoff[0]
        zeros, poles, gain = self._design(edges, btype=self.band, fs=1)
        pairing = "keep_odd" if len(poles) % 2 else "nearest"
        return np.asarray(signal.zpk2sos(zeros, poles, gain, pairing=pairing))

    def allpass_poles(self) -> tuple[Complexes, Complexes]:
        """The poles of two allpasses whose mean or half difference is this filter, of odd order.

        In the order of their Q, the prototype's poles go to the two branches in turn (Gazsi,
        "Explicit formulas for lattice wave digital filters", 1985).
        """
        prototype = self._design(1.0, btype="lowpass", analog=True)[1]
        by_angle = prototype[np.argsort(np.angle(-prototype))]
        return self._digital_poles(by_angle[::2]), self._digital_poles(by_angle[1::2])

    def _design(self, edges: object, **kind: object) -> tuple[Complexes, Complexes, float]:
        levels = {"rp": self.ripple_db, "rs": self.attenuation_db}
        name = _SCIPY_NAMES[self.approximation]
        zeros, poles, gain = signal.iirfilter(
            self.order, edges, ftype=name, output="zpk", **levels, **kind
        )
        return np.atleast_1d(zeros), np.atleast_1d(poles), gain

    def _digital_poles(self, prototype: Complexes) -> Complexes:
        """The band transform, and then the bilinear one."""
        omegas = [math.tan(math.pi * edge) for edge in self.cutoff]
        poles = 1 / prototype if self.band in ("highpass", "bandstop") else prototype
        if len(omegas) == 1:
            analog = poles * omegas[0]
        else:
            half = poles.astype(complex) * (omegas[1] - omegas[0]) / 2
            root = np.sqrt(half**2 - omegas[0] * omegas[1])
            analog = np.concatenate([half + root, half - root])
        return np.asarray((1 + analog) / (1 - analog), complex)


def textbook_of(spec: Spec) -> Textbook:
    """The classical filter of a specification that has `cutoff`."""
    assert spec.order is not None
    cutoff = tuple(edge / (spec.sample_rate or 1) for edge in spec.cutoff)
    levels = spec.ripple_db, spec.attenuation_db
    return Textbook(spec.approximation, spec.band, spec.order, cutoff, *levels)


def textbook_sos(spec: Spec) -> Floats:
    """The sections that `cutoff` or a notch asks for.

    Raises `RequirementError` if their poles lie too near to the unit circle.
    """
    if spec.band == "notch":
        b, a = signal.iirnotch(spec.frequency, spec.q, fs=spec.sample_rate or 1)
        sos = np.array([[*b, *a]])
    else:
        sos = textbook_of(spec).sos()
    if not (np.isfinite(sos).all() and sos[0, :3].any() and all(map(_is_resolved, sos[:, 3:]))):
        cure = "lower q" if spec.band == "notch" else "lower order, widen the band"
        raise RequirementError(
            "the poles of this filter lie too near to the unit circle to be built; "
            f"{cure}, or filter at a lower sample rate"
        )
    return sos


def _is_resolved(a: Floats) -> bool:
    """Whether a denominator's poles decay fast enough, and it is large enough beside them."""
    poles = np.roots(a)
    distance = 1 - np.abs(poles).max()
    values = np.polyval(a, np.exp(1j * np.angle(poles)))
    return bool(distance > LEAST_POLE_DISTANCE and np.abs(values).min() > _LEAST_DENOMINATOR)
