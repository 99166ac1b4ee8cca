"""Three-point cascades in floating point: for smoothing tables, and for study.

A section has the taps [(1 − a2)/2, a2, (1 − a2)/2], so an array of `a2` describes a cascade.
Frequencies are fractions of the sample rate. For hardware, use `structure = "three-point"`.
"""

import numpy as np
from numpy.typing import ArrayLike

from rtl_gen._approximation import three_point as _cascade
from rtl_gen._approximation.correctors import Corrector, constants_of
from rtl_gen._approximation.quadrature import quadrature_rule
from rtl_gen._errors import InputError
from rtl_gen._response.polynomials import Floats
from rtl_gen._spec import Spec

__all__ = ["corrector", "design", "factor", "quadrature_rule", "smooth", "taps"]

_CORRECTORS = ("first-order", "second-order", "centred", "inverse")


def design(
    stopband: float,
    *,
    sections: int | None = None,
    attenuation_db: float | None = None,
    zeros: str | None = None,
    exponent: float | None = None,
) -> Floats:
    """The `a2` of a low-pass cascade with so many `sections`, or the fewest for `attenuation_db`.

    `zeros` is "equiripple" or "power-law". The power law's `exponent` is tuned unless given.
    """
    if (sections is None) == (attenuation_db is None):
        raise InputError("give either sections or attenuation_db")
    if sections is not None and sections not in range(1, _cascade.MAX_SECTIONS + 1):
        raise InputError(f"sections = {sections!r}: must be from 1 to {_cascade.MAX_SECTIONS}")
    spec = Spec(
        structure="three-point",
        stopband=stopband,
        order=sections and 2 * sections,
        attenuation_db=attenuation_db,
        zeros=zeros,
        exponent=exponent,
    )
    (edge,), law = spec.stopband, _cascade.law_of(spec)
    count = sections or _cascade.fewest_sections(edge, spec.attenuation_db or 0, law, spec.exponent)
    return _cascade.a2_of(_cascade.place_roots(int(count), edge, law, spec.exponent))


def taps(a2: ArrayLike) -> Floats:
    """The 2N + 1 plain taps of a cascade of N sections."""
    return _cascade.expand(_row(a2, "a2").tolist())


def factor(taps: ArrayLike) -> Floats:
    """The `a2`, ascending, of the cascade that has these symmetric taps, scaled to sum to 1."""
    return _cascade.factor(_row(taps, "taps"))


def smooth(table: ArrayLike, a2: ArrayLike, *, axis: int = 0, ends: str = "line") -> Floats:
    """`table` filtered along `axis`, with no delay and no change of shape.

    With `ends="line"` the table is continued by turning it about its end points, which keeps those
    points and any straight line. With "mirror" it is reflected, which smooths the end points too
    but flattens a slope there.
    """
    from scipy.ndimage import convolve1d

    values, kernel = _numbers(table, "table"), taps(a2)
    if ends not in ("line", "mirror"):
        raise InputError(f'ends = {ends!r}: must be "line" or "mirror"')
    if not -values.ndim <= axis < values.ndim:
        raise InputError(f"axis = {axis}: the table has {values.ndim} dimensions")
    rows, half = np.moveaxis(values, axis, 0), len(kernel) // 2
    widths = [(half, half)] + [(0, 0)] * (rows.ndim - 1)
    padded = np.pad(rows, widths, "reflect", reflect_type="odd" if ends == "line" else "even")
    return np.moveaxis(np.asarray(convolve1d(padded, kernel, axis=0)[half:-half]), 0, axis)


def corrector(kind: str, time_constant: float, damping: float = 0.0) -> tuple[Floats, Floats]:
    """scipy's (b, a) of a "first-order", "second-order", "centred" or "inverse" corrector.

    `time_constant` is λ, in samples, and `damping` is ξ. The centred form comes one sample late.
    """
    if kind not in _CORRECTORS:
        raise InputError(f"{kind!r} is not a corrector; choose from {', '.join(_CORRECTORS)}")
    values = _row([time_constant, damping], "time_constant and damping")
    if values.min() < 0:
        raise InputError("time_constant and damping must not be negative")
    section = Corrector(kind, constants_of(kind, *values.tolist())).section
    return np.array(section.b), np.array(section.a)


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values)).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be real numbers, in rows of equal length") from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must not be empty or hold NaN or infinity; fill any gaps first")
    return array


def _row(values: ArrayLike, name: str) -> Floats:
    array = _numbers(values, name)
    if array.ndim != 1:
        raise InputError(f"{name} must be one row of numbers, but its shape is {array.shape}")
    return array
