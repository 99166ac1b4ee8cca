"""Third-order half-bands whose one coefficient takes at most two adders."""

import math
from dataclasses import dataclass
from fractions import Fraction

from scipy.optimize import brentq

from rtl_gen._adders import adder_cost
from rtl_gen._approximation.halfband import (
    delay_spread,
    elliptic_attenuation_db,
    elliptic_betas,
    ripple_db_at,
)

_BITS = 8
# The whole decibels of attenuation that Mingazin's table covers.
_GRADES_DB = (11, 13, 15, 18, 22, 24, 28, 31, 33, 37, 39, 43, 45, 50, 57)


@dataclass(frozen=True)
class ThirdOrderHalfband:
    """A coefficient, and its figures at the stopband edge for which it is the elliptic design."""

    coefficient: Fraction
    coefficient_adders: int
    stopband: float
    attenuation_db: float
    ripple_db: float
    delay_spread: float


def third_order_catalogue() -> tuple[ThirdOrderHalfband, ...]:
    """Fifteen third-order half-band filters, from 11 to 57 dB.

    Each is the 8-bit coefficient with the fewest adders, and then the widest stopband, among those
    whose attenuation is within 1 dB above its grade.
    """
    # Only a coefficient above 1/3, the Butterworth filter's, is elliptic for some edge.
    numerators = range((1 << _BITS) // 3 + 1, 7 << _BITS - 3)
    filters = [_elliptic(Fraction(n, 1 << _BITS)) for n in numerators]
    return tuple(
        min(
            (entry for entry in filters if math.floor(entry.attenuation_db) == grade),
            key=lambda entry: (entry.coefficient_adders, entry.stopband),
        )
        for grade in _GRADES_DB
    )


def _elliptic(beta: Fraction) -> ThirdOrderHalfband:
    stopband = brentq(lambda edge: elliptic_betas(edge, 3)[0] - float(beta), 0.2501, 0.4999)
    attenuation_db = elliptic_attenuation_db(stopband, 3)
    return ThirdOrderHalfband(
        coefficient=beta,
        coefficient_adders=adder_cost(beta.numerator),
        stopband=stopband,
        attenuation_db=attenuation_db,
        ripple_db=ripple_db_at(attenuation_db),
        delay_spread=float(delay_spread([beta], stopband)),
    )
