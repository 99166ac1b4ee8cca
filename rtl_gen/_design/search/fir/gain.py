"""The constant that brings a passband peak to unity."""

import math
from fractions import Fraction

from rtl_gen._signal_flow.adders import adder_cost

_SHARE_OF_ERROR = 0.98  # the rest is kept in reserve, because the peak comes from a grid
_WIDEST_ERROR_DB = 6  # so wide a range holds a power of two, which is free
_FINER_BITS = 3  # a longer constant is sometimes cheaper than the first that fits
_MOST_BITS = 48


def unity_gain(peak: float, gain_error_db: float, share: float = _SHARE_OF_ERROR) -> Fraction:
    """The cheapest binary fraction found whose product with `peak` is 1 within `gain_error_db`.

    Among those with as few adders it is the shortest, and then the most accurate. It uses only
    `share` of the error.
    """
    ratio = 10 ** (share * min(gain_error_db, _WIDEST_ERROR_DB) / 20)
    mantissa, exponent = math.frexp(1 / peak)

    def fitting(bits: int) -> range:
        ideal = mantissa * 2**bits
        return range(math.ceil(ideal / ratio), math.floor(ideal * ratio) + 1)

    bits = next((bits for bits in range(_MOST_BITS) if fitting(bits)), _MOST_BITS - 1) + _FINER_BITS
    ideal = mantissa * 2**bits

    def rank(numerator: int) -> tuple[int, int, float]:
        lowest_bit = numerator & -numerator
        return adder_cost(numerator), -lowest_bit, abs(numerator - ideal)

    best = min(fitting(bits), key=rank, default=round(ideal))
    return best * Fraction(2) ** (exponent - bits)
