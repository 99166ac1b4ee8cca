"""The nodes of the search tree, in batches: outer coefficients fixed, inner ones within ranges."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rtl_gen._approximation.halfband import Floats, delay_spread, passband_grid

from .constants import constants_of
from .fences import LOWER, SCRATCH_ROWS, UNUSED, UPPER, tighten
from .problem import Integers, Problem

IMPOSSIBLE = 1 << 40  # in place of a count of adders

_POINTS_PER_RIPPLE = 6
_SLOP = 1e-13  # covers the rounding of a bound on β


@dataclass
class Nodes:
    """Nodes that all have `free` neighbouring coefficients still to be chosen."""

    free: int
    origin: Integers  # the node's place in the batch that was asked for
    first: Integers  # the lowest free coefficient
    spent: Integers  # the adders of the fixed coefficients
    least: Integers  # by node and free coefficient: the least adders within its range
    # By node, side and coefficient: the range of numerators, and the fences that gave it.
    ranges: Integers
    roots: Floats
    points: Floats

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, rows: Integers | NDArray[np.bool_] | slice) -> Self:
        return type(self)(self.free, *(array[rows] for array in self._arrays()))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = zip(*(part._arrays() for part in parts), strict=True)
        return cls(parts[0].free, *map(np.concatenate, columns))

    def _arrays(self) -> list[Any]:
        return [
            self.origin,
            self.first,
            self.spent,
            self.least,
            self.ranges,
            self.roots,
            self.points,
        ]

    @property
    def bound(self) -> Integers:
        """No design below a node has fewer coefficient adders."""
        return np.asarray(self.spent + self.least.sum(axis=1))

    def free_ranges(self) -> tuple[Integers, Integers]:
        """The lowest and highest numerators, by node and free coefficient."""
        rows, columns = np.arange(len(self))[:, None], self.first[:, None] + np.arange(self.free)
        return self.ranges[rows, LOWER, columns], self.ranges[rows, UPPER, columns]


class Bounder:
    """Makes the nodes of one problem and order."""

    def __init__(self, problem: Problem, order: int) -> None:
        self._work = 0
        self._problem, self._size, self._scale = problem, order // 2, 2.0**problem.bits
        self._constants = constants_of(problem.bits)
        self._grid = passband_grid(problem.stopband, max(order, 9), _POINTS_PER_RIPPLE)
        self._scratch = np.empty((SCRATCH_ROWS, len(self._grid)))

    def take_work(self) -> int:
        """The work done since the last call."""
        work, self._work = self._work, 0
        return work

    def root(self, gap: float) -> Nodes:
        """The node with nothing fixed, or no node if the phase gap cannot be held to `gap`."""
        shape, zero = (1, 2, self._size), np.zeros(1, np.int64)
        ranges = np.full(shape, [[1], [self._problem.largest_numerator]])
        nodes = Nodes(
            self._size, zero, zero, zero, zero, ranges, np.zeros(shape), np.full(shape, UNUSED)
        )
        return self._bounded(nodes, gap)

    def children(
        self, parents: Nodes, top: NDArray[np.bool_], values: Integers, gap: float
    ) -> Nodes:
        """Fixes each parent's highest or lowest free coefficient, and keeps those that can hold."""
        rows = np.arange(len(parents))
        fixed = parents.first + top * (parents.free - 1)
        root = self._slopes(values) * (-1) ** (fixed & 1)
        ranges, roots, points = parents.ranges.copy(), parents.roots.copy(), parents.points.copy()

        # Between two complete fences, start from their blend and the nearer one's frequencies.
        complete = (points[rows, LOWER, parents.first] > 0) & (
            points[rows, UPPER, parents.first + parents.free - 1] > 0
        )
        lower, upper = roots[rows, :, fixed].T
        with np.errstate(all="ignore"):
            share = np.nan_to_num((root - lower) / (upper - lower)).clip(0, 1)
        blend = roots[:, LOWER] + share[:, None] * (roots[:, UPPER] - roots[:, LOWER])
        np.copyto(roots, blend[:, None], where=complete[:, None, None])
        for near, is_near in (
            (LOWER, complete & (share < 0.5)),
            (UPPER, complete & (share >= 0.5)),
        ):
            up, down = is_near & ~top, is_near & top
            points[up, 1 - near, 1:] = points[up, near, :-1]
            points[down, 1 - near, :-1] = points[down, near, 1:]

        ranges[rows, :, fixed], roots[rows, :, fixed] = values[:, None], root[:, None]
        spent = parents.spent + self._constants.costs(values)
        nodes = Nodes(
            parents.free - 1, rows, parents.first + ~top, spent, spent, ranges, roots, points
        )
        return self._bounded(nodes, gap)

    def least_of_others(
        self, parents: Nodes, top: NDArray[np.bool_], low: Integers, high: Integers, gap: float
    ) -> Integers:
        """The least adders of the other free coefficients, if that one is from low to high."""
        rows = np.arange(len(parents))
        spans, fixed = parents[rows], parents.first + top * (parents.free - 1)
        spans.origin = rows
        spans.ranges[rows, LOWER, fixed], spans.ranges[rows, UPPER, fixed] = low, high
        # The child at the span's inner end fences the whole span on that side. That is not so of
        # the bounds that it takes from a limit on delay spread.
        if self._problem.max_delay_spread == math.inf:
            ends = self.children(parents, top, np.where(top, low, high), gap)
            side = np.where(top[ends.origin], LOWER, UPPER)
            spans.ranges[ends.origin, side] = ends.ranges[np.arange(len(ends)), side]
        spans = self._bounded(spans, gap)
        own = np.where(top[spans.origin], spans.least[:, -1], spans.least[:, 0])
        least = np.full(len(parents), IMPOSSIBLE)
        least[spans.origin] = spans.least.sum(axis=1) - own
        return least

    def _slopes(self, numerators: Integers) -> Floats:
        return (self._scale - numerators) / (self._scale + numerators)

    def _bounded(self, nodes: Nodes, gap: float) -> Nodes:
        self._work += 700 + 2 * len(nodes)
        nodes = self._narrowed(nodes)
        if nodes.free:
            slopes = self._slopes(nodes.ranges)
            steps = tighten(
                slopes, nodes.roots, nodes.points, nodes.first, nodes.free,
                self._grid, gap, self._scratch,
            )  # fmt: skip
            self._work += steps * (self._size**2 + 40) // 65
            betas = (1 - slopes) / (1 + slopes)
            nodes.ranges[:, LOWER] = np.ceil((betas[:, LOWER] - _SLOP) * self._scale)
            nodes.ranges[:, UPPER] = np.floor((betas[:, UPPER] + _SLOP) * self._scale)
            nodes = self._narrowed(nodes)
        low, high = nodes.free_ranges()
        nodes.least = self._constants.least(low.ravel(), high.ravel()).reshape(low.shape)
        return nodes

    def _narrowed(self, nodes: Nodes) -> Nodes:
        """Applies the ascending order and the limit on delay spread, and drops empty nodes."""
        low, high, steps = nodes.ranges[:, LOWER], nodes.ranges[:, UPPER], np.arange(self._size)
        low[:] = np.maximum.accumulate(low - steps, axis=1) + steps
        high[:] = np.minimum.accumulate((high - steps)[:, ::-1], axis=1)[:, ::-1] + steps
        alive = np.asarray((low <= high).all(axis=1))
        if self._problem.max_delay_spread < math.inf:
            alive &= self._limit_spread(low, high)
        return nodes if alive.all() else nodes[alive]

    def _limit_spread(self, low: Integers, high: Integers) -> NDArray[np.bool_]:
        def term(numerators: Integers) -> Floats:
            return delay_spread((numerators / self._scale)[..., None], self._problem.stopband)

        # Each coefficient adds a term with a single maximum, which is least at an end of its range.
        at_low, at_high = term(low), term(high)
        spare = self._problem.max_delay_spread * (1 + 1e-12) - np.minimum(at_low, at_high).sum(1)
        allowed = at_low + spare[:, None]
        over = (at_high > allowed) & (spare >= 0)[:, None] & (low < high)
        good, bad, allowed = low[over], high[over], allowed[over]
        for _ in range(10):
            middle = (good + bad) // 2
            fits = term(middle) <= allowed
            good, bad = np.where(fits, middle, good), np.where(fits, bad, middle)
        high[over] = bad - 1
        self._work += 200 + len(bad) // 4
        return np.asarray(spare >= 0)
