"""The cheapest network for one constant."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from .csd import csd_adders, csd_digits, odd_part
from .network import AdderGraph, connect
from .table import MAX_TABLE_BITS, SEARCHED_BITS, CostTable, all_sums, cost_table

# How many values of each length the search for a long constant follows.
_BEAM_WIDTH = 12
# How many ways to split a constant are compared, for each pair of costs.
_SPLITS_COMPARED = 3


def adder_cost(constant: int) -> int:
    """The adders that multiply by `constant`; its sign is free.

    The least possible wherever `adder_costs` is; otherwise an upper bound, never above CSD.
    """
    odd = odd_part(constant)
    if odd.bit_length() <= SEARCHED_BITS:
        return int(cost_table(odd.bit_length()).costs[odd >> 1])
    return single_graph(odd).adders


@lru_cache(maxsize=1 << 16)
def single_graph(odd: int) -> AdderGraph:
    """A network with the fewest adders found for a positive odd constant, then the best rank."""
    if odd.bit_length() > SEARCHED_BITS:
        return _best(_reductions(odd), odd)
    table = cost_table(odd.bit_length())
    graph = _tabled_graph(odd, table)
    if graph.depth == graph.adders == 4:
        return _best([set(graph.depths), *_diamonds(odd, table)], odd)
    return graph


def _diamonds(odd: int, table: CostTable) -> Iterator[set[int]]:
    """Four adders at depth three that no split shows: two that share a first, and their sum."""
    ones = table.levels[1]
    firsts = np.tile(ones, 2)
    seconds, index = all_sums(firsts, np.concatenate([ones, np.ones_like(ones)]), table.limit)
    firsts = firsts[index]
    thirds, index = all_sums(np.full_like(seconds, odd), seconds, table.limit)
    near = np.flatnonzero(table.lookup(thirds) == 2)
    fits = np.isin(firsts[index[near]] * table.limit + thirds[near], firsts * table.limit + seconds)
    for i in near[fits][: 2 * _SPLITS_COMPARED]:
        yield {int(firsts[index[i]]), int(seconds[index[i]]), int(thirds[i]), odd}


def _best(options: Iterable[set[int]], odd: int) -> AdderGraph:
    return min((connect(option, [odd]) for option in options), key=lambda graph: graph.rank)


@lru_cache(maxsize=1 << 16)
def _tabled_graph(odd: int, table: CostTable) -> AdderGraph:
    return _best(_splits(odd, table), odd) if odd > 1 else AdderGraph()


def _splits(odd: int, table: CostTable) -> Iterator[set[int]]:
    """Sets of fundamentals that make `odd` at its cost in the table."""

    def inside(value: int) -> set[int]:
        return set(_tabled_graph(value, table).depths)

    cost = int(table.costs[odd >> 1])
    for low in range((cost + 1) // 2):
        small = table.levels[low]
        large, index = all_sums(np.full_like(small, odd), small, table.limit)
        fits = table.lookup(large) == cost - 1 - low
        large, small = large[fits], small[index[fits]]
        for i in np.argsort(large * small, kind="stable")[:_SPLITS_COMPARED]:
            yield {odd} | inside(int(large[i])) | inside(int(small[i]))
    for low in range(1, cost // 2 + 1):
        factors = table.levels[low][odd % table.levels[low] == 0]
        for factor in factors[table.lookup(odd // factors) == cost - low].tolist():
            yield inside(factor) | {factor * value for value in inside(odd // factor)}
    if cost == 4:
        for a, b, product in table.leapfrogs_to(odd)[:_SPLITS_COMPARED]:
            yield {a, b, product, odd}


def _shorter(odd: int) -> Iterator[int]:
    """Shorter values from which one adder makes `odd`."""
    top = 1 << (odd.bit_length() - 1)
    yield from (odd_part(odd - 1), odd_part(odd + 1), odd - top, 2 * top - odd)
    for shift in range(1, odd.bit_length()):
        for factor in ((1 << shift) + 1, (2 << shift) - 1):
            if odd % factor == 0:
                yield odd // factor


def _reductions(odd: int) -> Iterator[set[int]]:
    """Take digits and factors off a long constant until the table knows the rest."""
    chains: dict[int, tuple[int, ...]] = {odd: ()}
    for length in range(odd.bit_length(), SEARCHED_BITS, -1):
        values = [value for value in chains if value.bit_length() == length]
        values.sort(key=lambda value: len(chains[value]) + csd_adders(value))
        kept = values[:_BEAM_WIDTH] if odd.bit_length() > MAX_TABLE_BITS else values
        for value in kept:
            chain = (*chains[value], value)
            for rest in _shorter(value):
                if rest not in chains or len(chain) < len(chains[rest]):
                    chains[rest] = chain
        for value in values:
            del chains[value]
    ends = sorted(chains, key=lambda value: len(chains[value]) + adder_cost(value))
    for end in ends[:2]:
        yield {*chains[end], *single_graph(end).depths}
    yield _digit_tree(csd_digits(odd))


def _digit_tree(digits: list[tuple[int, int]]) -> set[int]:
    """The partial sums of a balanced tree over signed digits."""
    if len(digits) == 1:
        return {1}
    half = len(digits) // 2
    total = odd_part(sum(sign << exponent for sign, exponent in digits))
    return {total} | _digit_tree(digits[:half]) | _digit_tree(digits[half:])
