"""The passband gains that integer taps may have, and what it costs to bring each to unity."""

import math
from typing import NamedTuple

OCTAVE_DB = 3.02
"""Within so many decibels of any gain lies a power of two."""

_LONGEST_SHIFT = 4  # the constants 2**k ± 1 of a larger k lie so near 2**k that they form one range


class GainRange(NamedTuple):
    """Gains that a constant of at least `adders` adders brings to a power of two."""

    least: float
    most: float
    adders: int


def gain_ranges(bits: int, gain_error_db: float | None) -> list[GainRange]:
    """Ranges that hold every filter whose taps have `bits` fraction bits, the cheapest first.

    They overlap: the last spans a whole octave, and the first that holds a gain gives its cost.
    """
    error_db = min(gain_error_db or OCTAVE_DB, OCTAVE_DB)
    ratio = float(f"{10 ** (error_db / 20):.12e}")  # the last bits of a power vary among machines

    def for_constants(least: float, most: float, adders: int) -> GainRange:
        return GainRange(
            math.ldexp(1 / most / ratio, bits), math.ldexp(ratio / least, bits), adders
        )

    if error_db == OCTAVE_DB:
        return [for_constants(1, 1, 0)]
    # The constant lies between 1 and 2. One adder makes 1 + 2**−k or 2 − 2**−k.
    steps = [2.0**-shift for shift in range(1, _LONGEST_SHIFT)]
    last = 2.0**-_LONGEST_SHIFT
    spans = [(c, c) for c in sorted({c for step in steps for c in (1 + step, 2 - step)})]
    spans += [(1, 1 + last), (2 - last, 2)]
    return [
        for_constants(1, 1, 0),
        *(for_constants(*span, 1) for span in spans),
        for_constants(1, 2, 2),
    ]
