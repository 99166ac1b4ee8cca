"""One shared network for several constants."""

import random
from collections.abc import Iterable
from functools import lru_cache

from .csd import csd_adders, odd_part
from .network import AdderGraph, connect
from .single import adder_cost, single_graph
from .table import SEARCHED_BITS

# The search is bounded by neighbours tried, of which a core does about 60 million a second.
_WORK_PER_PAIR = 60_000
_MOST_WORK = 60_000_000
_TIES_COMPARED = 3
# Long constants are searched in groups, because their successors would not fit in memory.
_LONG_GROUP = 32


def adder_graph(constants: Iterable[int]) -> AdderGraph:
    """A network that holds the odd part of every constant. Signs, shifts and zeros are free.

    It has the fewest adders found, then the least depth. The same set always gets the same network.
    """
    return _shared(_targets(constants))


def quick_adder_count(constants: Iterable[int]) -> int:
    """An upper bound on `adder_graph(constants).adders` from one pass, for ranking many sets."""
    return _quick_count(_targets(constants))


def _targets(constants: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({odd_part(constant) for constant in constants} - {0, 1}))


def _groups(targets: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Split the targets into sets that can be searched together."""
    if len(targets) < 2:
        return [targets] if targets else []
    from .growth import EXACT_BITS, MAX_BITS

    fitting = tuple(target for target in targets if target.bit_length() <= MAX_BITS)
    size = _LONG_GROUP if targets[-1].bit_length() > EXACT_BITS else len(targets)
    together = [fitting[start : start + size] for start in range(0, len(fitting), size)]
    return together + [(target,) for target in targets[len(fitting) :]]


@lru_cache(maxsize=1 << 16)
def _quick_count(targets: tuple[int, ...]) -> int:
    from .growth import Workspace

    return sum(
        len(group) + len(Workspace(group).grow([], 0)[0]) if group[1:] else adder_cost(group[0])
        for group in _groups(targets)
    )


@lru_cache(maxsize=1 << 14)
def _shared(targets: tuple[int, ...]) -> AdderGraph:
    groups = _groups(targets)
    if len(groups) != 1:
        return _join(map(_shared, groups), targets)
    if len(targets) == 1:
        return single_graph(targets[0])
    options = [connect([*helpers, *targets], targets) for helpers in _best_helpers(targets)]
    short = targets[-1].bit_length() <= SEARCHED_BITS
    # Sharing almost always pays, but the table knows networks that the search can miss.
    if len(targets) <= 5 and options[0].adders > sum(
        map(adder_cost if short else csd_adders, targets)
    ):
        options.append(_join(map(single_graph, targets), targets))
    return min(options, key=lambda graph: graph.rank)


def _join(graphs: Iterable[AdderGraph], targets: tuple[int, ...]) -> AdderGraph:
    return connect({value for graph in graphs for value in graph.depths}, targets)


def _best_helpers(targets: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The best few sets of further fundamentals: drop some, regrow, keep what is no worse."""
    from .growth import Workspace

    space = Workspace(targets)
    chance = random.Random(0)
    budget = min(_WORK_PER_PAIR * len(targets) ** 2, _MOST_WORK)
    current, depth = space.grow([], 0)
    if not current:
        return [()]
    ranks: dict[tuple[int, ...], tuple[int, int]] = {}
    trial = current
    while True:
        if len(trial) <= len(current):
            current, depth = space.grow(trial, 0)
            ranks[tuple(current)] = len(current), depth
        if space.work > budget:
            break
        removed = min(len(current), 1 + int(chance.expovariate(0.5)))
        kept = chance.sample(current, len(current) - removed)
        trial, _ = space.grow(kept, chance.getrandbits(30))
    best = min(ranks.values())
    ties = [helpers for helpers, rank in ranks.items() if rank == best]
    return sorted(ties, key=sum)[:_TIES_COMPARED]
