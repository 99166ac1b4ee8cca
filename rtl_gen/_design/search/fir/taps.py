"""A quantized FIR filter."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from rtl_gen._design.requirements import Requirements
from rtl_gen._signal_flow.adders import adder_cost, adder_graph, odd_part, quick_adder_count
from rtl_gen._signal_flow.response import Section, TransferFunction
from rtl_gen._signal_flow.response.polynomials import Floats

# Beyond so many bits in all products, even a quick count of adders is slow. So many constants share
# almost everything, and need about one intermediate value for every 64 bits.
_MOST_COUNTED_BITS = 4000
_BITS_PER_INTERMEDIATE = 64


class Rank(NamedTuple):
    """Sorts better filters first."""

    adders: int
    length: int
    depth: int
    """Of the network that makes the products."""


@dataclass(frozen=True)
class Taps:
    """Binary fractions, and a constant between 1 and 2 that multiplies their output."""

    values: tuple[Fraction, ...]
    gain: Fraction = Fraction(1)
    ideal: tuple[float, ...] = field(default=(), compare=False)
    """The unquantized taps that they came from, at the same overall gain."""

    @staticmethod
    def of(values: Floats, ideal: Iterable[float] = ()) -> "Taps":
        """Exactly these floats, each of which is a binary fraction."""
        return Taps(tuple(map(Fraction, values.tolist())), ideal=tuple(ideal))

    def times(self, gain: Fraction) -> "Taps":
        """The filter times a binary fraction, whose power of two goes to the taps."""
        gain *= self.gain
        unit = Fraction(2) ** (gain.numerator.bit_length() - gain.denominator.bit_length())
        return replace(self, values=tuple(value * unit for value in self.values), gain=gain / unit)

    def trimmed(self) -> "Taps":
        """Without the zeros at both ends, which only delay."""
        used = [index for index, value in enumerate(self.values) if value]
        return replace(self, values=self.values[used[0] : used[-1] + 1])

    @property
    def transfer(self) -> TransferFunction:
        """One cascade: the taps, and then the gain unless that is 1."""
        sections = [Section(tuple(map(float, self.values)))]
        if self.gain != 1:
            sections.append(Section((float(self.gain),)))
        return TransferFunction((tuple(sections),))

    def shortfalls(self, requirements: Requirements) -> list[str]:
        """The limits that the filter misses at its true extrema, in words."""
        return requirements.shortfalls(requirements.measure(self.transfer))

    @property
    def bits(self) -> int:
        """The fraction bits of the longest constant."""
        return max(self.tap_bits, self.gain.denominator.bit_length() - 1)

    @property
    def tap_bits(self) -> int:
        """The fraction bits of the longest tap."""
        return max(value.denominator.bit_length() - 1 for value in self.values)

    @property
    def length(self) -> int:
        """The number of taps, zeros included."""
        return len(self.values)

    @property
    def rank(self) -> Rank:
        """With the adders of the network that is built, which takes a while to find."""
        products = adder_graph(value.numerator for value in self.values)
        adders = products.adders + self.delay_line_adders + adder_cost(self.gain.numerator)
        return Rank(adders, self.length, products.depth)

    @property
    def delay_line_adders(self) -> int:
        """The adders that sum the products."""
        return sum(value != 0 for value in self.values) - 1

    @property
    def adders(self) -> int:
        """An estimate of all adders, to rank candidates by."""
        odd = {odd_part(value.numerator) for value in self.values} - {0, 1}
        total_bits = sum(value.bit_length() for value in odd)
        if total_bits <= _MOST_COUNTED_BITS:
            product_adders = quick_adder_count(odd)
        else:
            product_adders = len(odd) + total_bits // _BITS_PER_INTERMEDIATE
        return self.delay_line_adders + product_adders + adder_cost(self.gain.numerator)
