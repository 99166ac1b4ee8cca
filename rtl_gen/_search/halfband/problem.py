"""What a half-band search is asked, and what it answers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from rtl_gen._adders import adder_cost, adder_costs
from rtl_gen._approximation.halfband import delay_spread, least_order, stopband_attenuation_db

Integers = NDArray[np.int64]

MAX_ORDER = 61
MAX_BITS = 40
MAX_ATTENUATION_DB = 200  # beyond it, double precision cannot tell designs apart


@dataclass(frozen=True)
class HalfbandCoefficients:
    """The ascending allpass coefficients of a half-band filter.

    `attenuation_db` holds from the low-pass edge `stopband` up. `optimal` is true only when a
    finished search proves it, and `searched` says what was searched.
    """

    betas: tuple[Fraction, ...]
    stopband: float
    attenuation_db: float
    coefficient_adders: int
    optimal: bool = False
    searched: str = ""

    @property
    def order(self) -> int:
        return 2 * len(self.betas) + 1

    @property
    def adders(self) -> int:
        """Two for each section, those of the coefficients, and one for the output."""
        return self.order + self.coefficient_adders

    @property
    def coefficient_bits(self) -> int:
        """The fraction bits of the longest coefficient."""
        return max((beta.denominator.bit_length() - 1 for beta in self.betas), default=0)

    @property
    def delay_spread(self) -> float:
        """The rise of the group delay across the passband, in samples."""
        return float(delay_spread(self.betas, self.stopband))


_EXACT_BITS = 20  # all tables of adder costs agree up to this length
_tables: dict[int, NDArray[np.uint8]] = {}


def cost_table(bits: int) -> NDArray[np.uint8]:
    """`adder_costs`, cut from a longer table if there is one, as each takes seconds to make."""
    if bits > max(_tables, default=-1) or bits > _EXACT_BITS:
        _tables[bits] = adder_costs(bits)
    return _tables.get(bits, _tables[max(_tables)])[: 1 << bits]


def _adders(numerator: int) -> int:
    bits = numerator.bit_length()
    tabled = bits <= min(max(_tables, default=-1), _EXACT_BITS)
    return int(cost_table(bits)[numerator]) if tabled else adder_cost(numerator)


def usual_bits(attenuation_db: float) -> int:
    """A word length beyond which a cheaper design is rare."""
    return max(12, math.ceil(attenuation_db / 6.02) + 2)


def rank(design: HalfbandCoefficients) -> tuple[int, float]:
    """Sorts the fewest adders first, and then the most attenuation."""
    return design.adders, -design.attenuation_db


@dataclass(frozen=True)
class Problem:
    """The limits on a design, whose coefficients are multiples of 2**-bits."""

    stopband: float
    attenuation_db: float
    bits: int
    order: int | None = None
    max_pole_radius: float = 1.0
    max_delay_spread: float = math.inf

    @property
    def largest_numerator(self) -> int:
        # The poles lie at ±j√β.
        scale = 1 << self.bits
        return min(math.floor(Fraction(min(self.max_pole_radius, 1)) ** 2 * scale), scale - 1)

    @property
    def orders(self) -> range:
        """The orders that are allowed and whose unquantized design has the attenuation."""
        least = least_order(self.stopband, self.attenuation_db)
        return range(max(least, self.order or 1), (self.order or MAX_ORDER) + 1, 2)

    def design(self, numerators: Iterable[int]) -> HalfbandCoefficients:
        """Measures these coefficients."""
        betas = tuple(Fraction(int(n), 1 << self.bits) for n in numerators)
        return HalfbandCoefficients(
            betas,
            self.stopband,
            stopband_attenuation_db(betas, self.stopband),
            sum(_adders(beta.numerator) for beta in betas),
        )

    def accepts(self, design: HalfbandCoefficients) -> bool:
        """Whether a design meets every limit."""
        steps = [beta * (1 << self.bits) for beta in design.betas]
        return (
            design.attenuation_db >= self.attenuation_db
            and design.delay_spread <= self.max_delay_spread
            and all(a < b for a, b in zip([Fraction(0), *steps], steps, strict=False))
            and all(n.denominator == 1 and n <= self.largest_numerator for n in steps)
        )
