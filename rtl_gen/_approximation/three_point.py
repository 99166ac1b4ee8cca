"""Cascades of three-point sections, unquantized.

A section has the taps [(1 − a2)/2, a2, (1 − a2)/2]. With x = cos 2πw its zero-phase response is
a2 + (1 − a2)·x, which is 1 at DC and has one real root. From Zakharov, "A new method for
calculating the parameters of digital low-pass filters".
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from rtl_gen._approximation.three_point_lobes import lobes
from rtl_gen._errors import InputError, RequirementError
from rtl_gen._response.polynomials import Floats
from rtl_gen._spec import Spec

MAX_SECTIONS = 128


def a2_of(roots: Floats) -> Floats:
    """The centre tap of the section with each root."""
    return roots / (roots - 1)


roots_of = a2_of  # the map is its own inverse


def law_of(spec: Spec) -> str:
    """How the zeros are placed. An exponent alone asks for the power law."""
    if spec.exponent and spec.to_dict().get("zeros") == "equiripple":
        raise InputError('exponent belongs to zeros = "power-law"; remove one of the two')
    return "power-law" if spec.exponent else spec.zeros


def place_roots(sections: int, edge: float, zeros: str, exponent: float | None = None) -> Floats:
    """The roots in x for a stopband from `edge` to 0.5, from the edge outwards."""
    if zeros == "equiripple":
        x = math.cos(2 * math.pi * edge)
        nodes = np.cos((2 * np.arange(sections) + 1) * np.pi / (2 * sections))
        return np.asarray((x - 1) / 2 + (x + 1) / 2 * nodes)
    steps = np.arange(sections) / (sections - 0.5)
    power = exponent or best_exponent(sections, edge)
    return np.asarray(np.cos(2 * np.pi * (edge + (0.5 - edge) * steps**power)))


def attenuation_of(roots: Floats, edge: float) -> float:
    """The least loss in dB from `edge` to 0.5."""
    return -float(lobes(np.sort(roots)[None], math.cos(2 * math.pi * edge))[1].max())


def best_exponent(sections: int, edge: float) -> float:
    """The exponent of the power law that makes the highest lobe lowest."""
    from scipy.optimize import minimize_scalar

    def level(exponent: float) -> float:
        return -attenuation_of(place_roots(sections, edge, "power-law", exponent), edge)

    return float(minimize_scalar(level, bounds=(0.5, 3), options={"xatol": 1e-9}).x)


def fewest_sections(
    edge: float, attenuation_db: float, zeros: str, exponent: float | None = None
) -> int:
    """The fewest sections whose unquantized zeros reach the attenuation."""
    x = math.cos(2 * math.pi * edge)
    each = math.acosh((3 - x) / max(1 + x, 1e-300))
    # No placement beats the equiripple one, whose lobes are 1/cosh(sections·each) high.
    least = math.ceil(math.acosh(10 ** (attenuation_db / 20)) / max(each, 1e-300))
    for sections in range(max(least, 1), MAX_SECTIONS + 1):
        if attenuation_of(place_roots(sections, edge, zeros, exponent), edge) >= attenuation_db:
            return sections
    reached = attenuation_of(place_roots(MAX_SECTIONS, edge, zeros, exponent), edge)
    raise RequirementError(
        f"{attenuation_db:g} dB needs more than the limit of {MAX_SECTIONS} three-point sections, "
        f"which reach {reached:.1f} dB with {zeros} zeros. Narrow the stopband, ask for less "
        "attenuation, or choose another structure"
    )


def expand(a2: Iterable[float | Fraction]) -> Floats:
    """The taps of a cascade. Worked in integers, because large sections nearly cancel."""
    taps, divisor = np.array([1], object), 1
    for value in a2:
        centre, whole = value.as_integer_ratio()
        taps = np.convolve(taps, np.array([whole - centre, 2 * centre, whole - centre], object))
        divisor *= 2 * whole
    return np.array([tap / divisor for tap in taps])


def factor(taps: Floats) -> Floats:
    """The centre taps, ascending, of the sections whose cascade is `taps` over their sum."""
    middle, size = len(taps) // 2, np.abs(taps).max()
    if len(taps) % 2 == 0 or np.abs(taps - taps[::-1]).max() > 1e-9 * size:
        raise InputError("three-point sections need an odd number of symmetric taps")
    if abs(taps.sum()) < 1e-12 * size:
        raise InputError("these taps sum to 0, but three-point sections have a DC gain of 1")
    roots = np.polynomial.chebyshev.chebroots([taps[middle], *2 * taps[middle + 1 :]])
    # Rounding splits a repeated root into complex ones, so judge by multiplying out again.
    a2 = np.sort(a2_of(np.real(roots)))
    a2 = np.append(a2, np.ones(middle - len(a2)))  # zeros at both ends are plain delays
    if not np.isfinite(a2).all() or np.abs(expand(a2) * taps.sum() - taps).max() > 1e-3 * size:
        raise InputError("these taps have complex zeros that no real three-point section gives")
    return a2
