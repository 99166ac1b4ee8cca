"""Branch and bound over the coefficients of one order, exhaustively or as a beam."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtl_gen._approximation.halfband import Floats, gap_limit, passband_grid, phase_gap

from .constants import constants_of
from .nodes import Bounder, Nodes
from .problem import HalfbandCoefficients, Integers, Problem, rank

_BATCH = 2048  # children made at a time
_WIDEST = 1 << 17  # values of one coefficient that an exhaustive search can take
_SPANS = (40, 8)  # neighbouring values that are bounded together, before each is by itself
_LEAST_SPAN = 6
_UNLIMITED = 1 << 20
_MEASURING_WORK = 1000

# The beam's estimate of what the free coefficients will cost, and how many children it makes.
_ADDERS_PER_BIT = 0.3
_WEIGHT_OF_BOUND = 0.35
_CHOICES_PER_NODE = 12
_CHILDREN_PER_PLACE = 3


@dataclass
class Progress:
    """What the trees of one search share. A unit of work takes about a microsecond."""

    best: HalfbandCoefficients | None = None
    work: int = 0


class _Branching(NamedTuple):
    """For each node, the coefficient to fix next."""

    top: NDArray[np.bool_]  # whether it is the highest free one, not the lowest
    low: Integers
    high: Integers
    most: Integers  # the adders that it may take
    choices: Integers  # the values that it has


class Tree:
    """The designs of one order that improve on `progress.best`, which each one found replaces.

    An improvement has fewer adders; with `ties`, it has no more adders and more attenuation.
    """

    def __init__(
        self, problem: Problem, order: int, progress: Progress, *, ties: bool = False
    ) -> None:
        self._problem, self._order, self._progress, self._ties = problem, order, progress, ties
        self._constants = constants_of(problem.bits)
        self._bounder = Bounder(problem, order)
        self._grid = passband_grid(problem.stopband, order, 16)
        self._root = self._sifted(self._bounder.root(self._gap))

    @property
    def is_empty(self) -> bool:
        """Whether the bounds at the root already rule out an improvement."""
        return not len(self._root)

    def exhaust(self, until: float) -> bool:
        """Searches depth first while the work done is below `until`. True if it finished."""
        return self._descend(self._root, until) and self._constants.tabled

    def beam(self, width: int) -> None:
        """Fixes the coefficients from the lowest up, keeping the most promising nodes."""
        nodes, most_children = self._root, _CHILDREN_PER_PLACE * width
        while len(nodes):
            top, low, high, most, _ = self._branching(nodes, scarcest=False)
            widest = max(_CHOICES_PER_NODE, most_children // len(nodes))
            rows, values = self._constants.affordable(low, high, most, widest)
            # A value near an end of its range leaves the other coefficients little room.
            sizes = (high - low + 1)[rows]
            place = (values - low[rows] + 0.5) / sizes
            bits = np.log2(sizes) - (nodes.free - 1) / 2 * np.log2(place * (1 - place))
            guess = self._promise(nodes)[rows] + self._constants.costs(values)
            chosen = np.argsort(guess + _ADDERS_PER_BIT * bits, kind="stable")[:most_children]
            batches = np.split(chosen, range(_BATCH, len(chosen), _BATCH))
            nodes = Nodes.joined([self._children(nodes, top, rows[b], values[b]) for b in batches])
            nodes = nodes[np.argsort(self._promise(nodes), kind="stable")[:width]]

    @property
    def _budget(self) -> int:
        best = self._progress.best
        return _UNLIMITED if best is None else best.adders - self._order - (not self._ties)

    @property
    def _gap(self) -> float:
        best = self._progress.best
        return gap_limit((best if best and self._ties else self._problem).attenuation_db)

    def _descend(self, nodes: Nodes, until: float) -> bool:
        if not len(nodes):
            return True
        nodes = nodes[np.argsort(self._promise(nodes), kind="stable")]
        top, low, high, most, count = self._branching(nodes, scarcest=True)
        finished = bool(count.max() <= _WIDEST)
        groups = (np.cumsum(count) - count) // (8 * _BATCH)
        for group in np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(groups)) + 1):
            rows, values = self._constants.affordable(low[group], high[group], most[group], _WIDEST)
            rows = group[rows]
            for span in _SPANS if nodes.free > 1 else ():
                rows, values = self._thinned(nodes, top, rows, values, span)
            self._progress.work += int(np.minimum(count[group], _WIDEST).sum()) // 8
            for start in range(0, len(rows), _BATCH):
                if self._progress.work > until:
                    return False
                batch = slice(start, start + _BATCH)
                children = self._children(nodes, top, rows[batch], values[batch])
                finished &= self._descend(children, until)
        return finished

    def _thinned(
        self, nodes: Nodes, top: NDArray[np.bool_], rows: Integers, values: Integers, span: int
    ) -> tuple[Integers, Integers]:
        """Drops whole spans of neighbouring values that would all be over the budget."""
        places, costs = np.arange(len(rows)), self._constants.costs(values)
        fresh = (np.diff(rows, prepend=-1) != 0) | (np.diff(values, prepend=0) < 0)
        starts = np.flatnonzero((places - np.maximum.accumulate(places * fresh)) % span == 0)
        sizes = np.diff(starts, append=len(rows))
        others = np.zeros(len(starts), np.int64)
        if (tried := np.flatnonzero(sizes >= _LEAST_SPAN)).size:
            parents, first = rows[starts[tried]], starts[tried]
            low, high = values[first], values[first + sizes[tried] - 1]
            others[tried] = self._bounder.least_of_others(
                nodes[parents], top[parents], low, high, self._gap
            )
            self._progress.work += self._bounder.take_work()
        keep = nodes.spent[rows] + costs + np.repeat(others, sizes) <= self._budget
        return rows[keep], values[keep]

    def _branching(self, nodes: Nodes, *, scarcest: bool) -> _Branching:
        low, high = (ends[:, [0, -1]] for ends in nodes.free_ranges())
        most = nodes.least[:, [0, -1]] + (self._budget - nodes.bound)[:, None]
        count = self._constants.count(low.ravel(), high.ravel(), most.ravel()).reshape(-1, 2)
        top = (count[:, 1] < count[:, 0]) & scarcest
        pick = np.arange(len(nodes)), top.astype(int)
        return _Branching(top, low[pick], high[pick], most[pick], count[pick])

    def _promise(self, nodes: Nodes) -> Floats:
        """An estimate of the adders of the best design below each node, but for a constant."""
        low, high = nodes.free_ranges()
        room = _ADDERS_PER_BIT * np.log2(high - low + 1)
        return np.asarray(nodes.spent + (_WEIGHT_OF_BOUND * nodes.least - room).sum(axis=1))

    def _children(
        self, nodes: Nodes, top: NDArray[np.bool_], rows: Integers, values: Integers
    ) -> Nodes:
        return self._sifted(self._bounder.children(nodes[rows], top[rows], values, self._gap))

    def _sifted(self, nodes: Nodes) -> Nodes:
        """Those of some new nodes that are within the budget and not yet whole designs."""
        self._progress.work += self._bounder.take_work()
        nodes = nodes[nodes.bound <= self._budget]
        if nodes.free:
            return nodes
        numerators = nodes.ranges[:, 0]
        gaps = np.abs(phase_gap(numerators / 2.0**self._problem.bits, self._grid)).max(axis=1)
        self._progress.work += numerators.size * len(self._grid) // 100
        for row in np.lexsort((gaps, nodes.spent)):
            if nodes.spent[row] <= self._budget and gaps[row] <= self._gap:
                self._progress.work += _MEASURING_WORK
                offer(self._problem, self._problem.design(numerators[row]), self._progress)
        return nodes[:0]


def offer(problem: Problem, design: HalfbandCoefficients | None, progress: Progress) -> None:
    """Keeps a design that meets the limits and is the best so far."""
    best = progress.best
    if design and problem.accepts(design) and (best is None or rank(design) < rank(best)):
        progress.best = design
