"""Second-order sections, in scipy's rows, as a layout; and their plain rounding."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtl_gen._design.approximation.textbook import LEAST_POLE_DISTANCE
from rtl_gen._design.search.iir.constant_adders import fraction_bits_of, round_to_bits
from rtl_gen._design.search.iir.layout import Layout, Part, leading_term, upward_shift
from rtl_gen._errors import InputError
from rtl_gen._signal_flow.response.polynomials import largest_radius
from rtl_gen._spec import Spec

# A coefficient with no more fraction bits than this was quantized on purpose, and is kept. The
# digits of a decimal fraction or of a design tool fill all 53 bits of a float.
_SHORT_BITS = 24
# Gains beyond these would overflow a float on their way through the search.
_MOST_SECTION_GAIN, _MOST_GAIN = 1e100, 1e200


def fixed_part(row: Sequence[float]) -> Part:
    """A row of b0, b1, b2, 1, a1, a2 as a part of the least order, with no variables."""
    b, a = row[:3], row[3:]
    terms = 1 + max(k for k in range(3) if b[k] or a[k])
    return Part("section", tuple(a[:terms]), tuple(b[:terms]), fixed_a=tuple(range(terms)))


def given_layout(spec: Spec) -> Layout:
    """The user's `sos` exactly. Raises `InputError` for a section that cannot be built."""
    parts = []
    for number, row in enumerate(spec.sos or (), 1):
        with np.errstate(over="ignore"):
            scaled = np.array(row) / row[3]
        sizes = np.abs(scaled)
        if not (sizes.max() < _MOST_SECTION_GAIN and sizes[:3].max() > 1 / _MOST_SECTION_GAIN):
            raise InputError(f"sos section {number} has a gain beyond 1e±100; rescale its row")
        part = fixed_part(scaled.tolist())
        if (radius := largest_radius(part.a)) >= 1:
            raise InputError(
                f"sos section {number} is unstable: a pole has radius {radius:.6g}, and must be "
                "below 1. Rows are b0, b1, b2, a0, a1, a2, with scipy's signs"
            )
        if radius > 1 - LEAST_POLE_DISTANCE:
            raise InputError(
                f"sos section {number} has a pole too near to the unit circle: {1 - radius:.2g} "
                f"from it, where {LEAST_POLE_DISTANCE:g} is the least. Move the pole inwards, or "
                "run the filter at a lower sample rate"
            )
        parts.append(part)
    degree = max(_degree(part.a for part in parts), _degree(part.b for part in parts))
    order = degree // 2 if spec.band in ("bandpass", "bandstop") else degree
    return Layout(tuple(parts), max(order, 1))


def _degree(polynomials: Iterable[Sequence[float]]) -> int:
    """Of their product."""
    return sum(int(np.flatnonzero(polynomial).max()) for polynomial in polynomials)


def is_short(given: Layout, coefficient_bits: int | None) -> bool:
    """Whether all coefficients are short enough to be kept as they are."""
    return rounded(given, coefficient_bits or _SHORT_BITS, coefficient_bits) == given


def rounded(given: Layout, bits: int, coefficient_bits: int | None) -> Layout:
    """The coefficients at `bits` fraction bits, but for those that are short already.

    A numerator whose leading term is not short gives that term to the overall gain, which is then
    rounded to `bits` bits after its leading one.
    """
    short_bits = coefficient_bits or _SHORT_BITS

    def shortened(terms: Iterable[float], bits: int) -> tuple[float, ...]:
        return tuple(
            term if fraction_bits_of(term) <= short_bits else round_to_bits(term, bits)
            for term in terms
        )

    parts, gain = [], 1.0
    for part in given.parts:
        leading = leading_term(part.b)
        if fraction_bits_of(leading) <= short_bits:
            b = shortened(part.b, bits + upward_shift(leading))
        else:
            b = shortened((term / leading for term in part.b), bits)
            gain *= leading
        parts.append(part._replace(a=shortened(part.a, bits), b=b))
    if not 1 / _MOST_GAIN < abs(gain) < _MOST_GAIN:
        raise InputError("the gains of the sos sections multiply to beyond 1e±200; rescale them")
    gain = round_to_bits(gain, bits + 1 - math.frexp(gain)[1])
    return replace(given, parts=tuple(parts), gain=gain)
