"""Finding the cheap constants in ranges of numerators, for many ranges at once."""

from functools import lru_cache

import numpy as np

from rtl_gen._adders import MAX_TABLE_BITS

from .problem import Integers, cost_table

_LISTED_COSTS = 5  # constants of more adders are so dense that a scan finds them
_SCAN_PER_CHOICE = 4


def _runs(counts: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths, each element's run and its place in it."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


class Constants:
    """The adder costs of the numerators of one word length.

    Beyond the word length of the table of costs, `tabled` is false: costs are then upper bounds,
    and a cheap constant that needs the extra bits can be missed.
    """

    def __init__(self, bits: int) -> None:
        extra = max(bits - MAX_TABLE_BITS, 0)
        self.tabled = extra == 0
        self._off_table = (1 << extra) - 1
        self._table = cost_table(bits - extra)
        # Each list ends in a sentinel above every numerator.
        self._lists = [
            np.append(np.flatnonzero(self._table == cost) << extra, 1 << bits)
            for cost in range(_LISTED_COSTS)
        ]

    def costs(self, numerators: Integers) -> Integers:
        """The adders of each."""
        rest, digits = numerators, np.zeros_like(numerators)
        while (long := rest >= len(self._table)).any():
            odd = long & (rest & 1 == 1)
            digits += odd
            rest = (rest + odd * ((rest & 2) - 1)) >> long
        return digits + self._table[rest]

    def least(self, low: Integers, high: Integers) -> Integers:
        """A lower bound on the cost of the numerators from each low to its high."""
        least = np.full(len(low), _LISTED_COSTS)
        left = np.arange(len(low))
        for cost, listed in enumerate(self._lists):
            inside = listed[np.searchsorted(listed, low[left])] <= high[left]
            least[left[inside]] = cost
            left = left[~inside]
        return least

    def count(self, low: Integers, high: Integers, most: Integers) -> Integers:
        """At least as many as there are numerators in each range that cost at most `most`."""
        count = np.where(most >= _LISTED_COSTS, high - low + 1, 0)
        for cost, listed in enumerate(self._lists):
            rows = np.flatnonzero((cost <= most) & (most < _LISTED_COSTS))
            count[rows] += np.searchsorted(listed, high[rows] + 1)
            count[rows] -= np.searchsorted(listed, low[rows])
        return count

    def affordable(
        self, low: Integers, high: Integers, most: Integers, widest: int
    ) -> tuple[Integers, Integers]:
        """The numerators of each range that cost at most `most`, as (range, numerator).

        Where `count` is above `widest` that is only about so many of the cheapest, spread evenly.
        """
        found = []
        room = np.full(len(low), widest)
        for cost, listed in enumerate(self._lists):
            start = np.searchsorted(listed, low)
            available = (np.searchsorted(listed, high + 1) - start) * (cost <= most)
            taken = np.minimum(available, room)
            room -= taken
            rows, k = _runs(taken)
            places = start[rows] + (2 * k + 1) * available[rows] // (2 * taken[rows])
            found.append((rows, listed[places]))

        scanned = np.flatnonzero((room > 0) & (most >= _LISTED_COSTS))
        sizes = (high - low + 1)[scanned]
        shift = np.ceil(np.log2(np.maximum(sizes / (_SCAN_PER_CHOICE * widest), 1))).astype(int)
        start = -(-low[scanned] >> shift)
        runs, k = _runs((high[scanned] >> shift) - start + 1)
        rows, values = scanned[runs], start[runs] + k << shift[runs]
        costs = self.costs(values)
        fresh = ((costs >= _LISTED_COSTS) | (values & self._off_table > 0)) & (costs <= most[rows])
        found.append((rows[fresh], values[fresh]))
        rows, values = map(np.concatenate, zip(*found, strict=True))
        return rows, values


@lru_cache(maxsize=2)
def constants_of(bits: int) -> Constants:
    return Constants(bits)
