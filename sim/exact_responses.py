"""The impulse responses of a graph, summed with none of rtl-gen's analysis, for exact_bounds.py.

Every value of a graph is a linear response to the input and to the rounding errors, each of which
has a known interval. So the positive and the negative parts of the impulse responses bound it.
Where they end, they are summed exactly, in integers. Otherwise the first ticks are exact, and the
rest is enclosed: see `_Tail`.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rtl_gen._signal_flow.graph import Graph, Op, Overflow, Rounding, Term

_EXACT_TICKS = 128
_STATE_BITS = 200
_DECAYED = 2.0**-90
_MOST_BLOCKS = 100_000
# Twice the relative error of one operation on floats.
_EPSILON = 2.0**-52


class NotCheckedError(Exception):
    """The graph is beyond this checker."""


class _Source(NamedTuple):
    """The input or a node's rounding error, on one tick of the period, in the node's LSB."""

    node: int
    tick: int
    least: Fraction
    most: Fraction


def _error(dropped: int, rounding: Rounding, negate: bool = False) -> tuple[Fraction, Fraction]:
    if dropped <= 0:
        return Fraction(0), Fraction(0)
    most = Fraction(1, 2) if rounding is Rounding.NEAREST else Fraction(0)
    least = most - 1 + Fraction(1, 1 << dropped)
    return (-most, -least) if negate else (least, most)


def dropped_bits(graph: Graph, index: int, term: Term) -> int:
    return graph.format(term.node).fraction - term.shift - graph.format(index).fraction


def _sources(graph: Graph) -> Iterator[_Source]:
    for index, node in enumerate(graph.nodes):
        for tick in range(node.ticks.phase, graph.period, node.ticks.period):
            terms = node.terms_at(tick)
            errors = [_error(dropped_bits(graph, index, t), t.rounding, t.negate) for t in terms]
            if node.op is Op.SUM and terms:
                errors = [_error(max(dropped_bits(graph, index, t) for t in terms), node.rounding)]
            elif node.op is Op.INPUT:
                errors = [tuple(map(Fraction, graph.input_port.values))]
            least, most = sum(each[0] for each in errors), sum(each[1] for each in errors)
            if least != most:
                yield _Source(index, tick, least, most)


def _only_integrates(graph: Graph) -> bool:
    """Whether every loop is a node that adds its own previous value."""
    return all(
        graph.origin(term.node) == (index, 1) and term.gain == 1
        for index, node in enumerate(graph.nodes)
        for term in node.terms
        if node.op is not Op.DELAY and graph.origin(term.node)[0] >= index
    )


class Responses:
    """Of each node on each tick of the period (a row), to an impulse at each source (a column).

    `rise` and `fall` are no less than the sums of the positive and of the negative parts. `late`
    is the same for the magnitude, over only the lags at which a mute acts. `total` is the sum with
    its signs, to within `total_error`. All are whole numbers of `unit`.

    `weights` is the response of the first output to the input, as [period, output, input]. The
    errors of these floats sum to at most `weights_error`, besides their own last bits.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.sources = graph, list(_sources(graph))
        self.delays = graph.indices(Op.DELAY)
        self._has_tail = graph.has_feedback and not _only_integrates(graph)
        if self._has_tail and any(node.overflow is Overflow.WRAPS for node in graph.nodes):
            raise NotCheckedError("it has values that wrap in other loops than integrators")
        # Under a ratio, nothing happens on most ticks.
        self._working, self._loading = ([[] for _ in range(graph.period)] for _ in range(2))
        for index, node in enumerate(graph.nodes):
            for tick in range(node.ticks.phase, graph.period, node.ticks.period):
                (self._loading if node.op is Op.DELAY else self._working)[tick].append(index)
        self.rows = [(index, tick) for tick, nodes in enumerate(self._working) for index in nodes]
        self.lags = np.subtract.outer([t for _, t in self.rows], [s.tick for s in self.sources])
        self.muted_lag = graph.mute.ticks if graph.mute else math.inf
        # A tail is rounded up to these bits too.
        bits = _STATE_BITS if self._has_tail else 64
        while (run := self._run(bits)) is None:
            bits *= 2
        periods, state = run
        count = len(self.sources)
        self.unit = Fraction(1, 1 << bits)
        self.rise, self.fall, self.late = (np.zeros(self.lags.shape, object) for _ in range(3))
        self.ports = np.ix_(
            [row for row, (index, _) in enumerate(self.rows) if index == graph.outputs[0]],
            [column for column, source in enumerate(self.sources) if source.node == graph.input],
        )
        for number, values in enumerate(each[:, :count] for each in periods):
            # Few are not zero, in a long FIR and in a long period.
            places = np.nonzero(values)
            found = values[places]
            self.rise[places] += np.maximum(found, 0)
            self.fall[places] += np.maximum(-found, 0)
            if graph.mute:
                is_late = self.lags[places] + number * graph.period > self.muted_lag
                self.late[places] += abs(found) * is_late
        self.total, self.total_error = self.rise - self.fall, np.zeros_like(self.rise)
        self.weights = (np.array([each[self.ports] for each in periods]) / (1 << bits)).astype(
            float
        )
        self.weights_error = 0.0
        self._ends_unit = max(
            end.denominator for source in self.sources for end in (source.least, source.most)
        )
        ends = [[int(end * self._ends_unit) for end in source[2:]] for source in self.sources]
        self._ends = np.array(ends, object).T
        self.endless: set[int] = set()
        """The nodes that have no bound."""
        if self._has_tail:
            _Tail(self, periods, state, bits)
        elif graph.has_feedback:
            last = np.array(periods[-len(self.delays) :]).any(axis=(0, 2))
            self.endless = {
                index for (index, _), goes_on in zip(self.rows, last, strict=True) if goes_on
            }

    def _goes_on(self, periods: int, state: list[Any]) -> bool:
        if self._has_tail:
            return periods * self.graph.period < _EXACT_TICKS
        # A response that is zero for as many periods as there are delays is zero for ever
        # (Cayley and Hamilton), and one that ends at all has ended after as many.
        if self.graph.has_feedback:
            return periods <= 2 * len(self.delays)
        return any(values.any() for values in state)

    def _run(self, bits: int) -> tuple[list[Any], Any] | None:
        """The values in each period and the last state, times 2**bits; None if those are too few.

        With a tail, further columns hold the response to each delay's first value.
        """
        graph, count = self.graph, len(self.sources)
        zeros = np.zeros(count + (len(self.delays) if self._has_tail else 0), object)
        values = dict.fromkeys(self.delays, zeros)
        for column, index in enumerate(self.delays if self._has_tail else (), count):
            values[index] = zeros.copy()
            values[index][column] = 1 << bits
        impulses = {(each.node, each.tick): column for column, each in enumerate(self.sources)}
        periods: list[Any] = []
        while not periods or self._goes_on(len(periods), [values[index] for index in self.delays]):
            rows = []
            for tick in range(graph.period):
                loaded = {}
                for index in self._working[tick]:
                    total = zeros
                    for term in graph.nodes[index].terms_at(tick):
                        if values[term.node] is zeros:
                            continue
                        part = values[term.node] * (-term.factor if term.negate else term.factor)
                        if (dropped := dropped_bits(graph, index, term)) > 0:
                            if (part & (1 << dropped) - 1).any():
                                return None
                            total = total + (part >> dropped)
                        else:
                            total = total + (part << -dropped)
                    if not periods and (index, tick) in impulses:
                        total = total.copy()
                        total[impulses[index, tick]] += 1 << bits
                    values[index] = total
                    rows.append(total)
                for index in self._loading[tick]:
                    (term,) = graph.nodes[index].terms
                    assert not term.negate and not dropped_bits(graph, index, term)
                    loaded[index] = values[term.node]
                values |= loaded
            periods.append(np.array(rows))
        return periods, np.array([values[index] for index in self.delays])

    def extremes(self, row: int, counted: list[bool]) -> tuple[Fraction, Fraction]:
        """The range of a row that the counted sources give."""
        rise, fall = self.rise[row, counted], self.fall[row, counted]
        (least, most), unit = self._ends[:, counted], self.unit / self._ends_unit
        return (rise @ least - fall @ most) * unit, (rise @ most - fall @ least) * unit


class _Tail:
    """Adds what follows the exact periods, a block of as many at a time.

    The state goes from block to block in long integers, and is dropped when it has decayed. Both
    the rounding and the dropping disturb the state by known amounts. If they total δ < 1 for the
    response to each delay, the true response to any delay is at most the computed one over 1 − δ.
    That bounds the effect of the disturbances, and shows that the loops are stable.
    """

    def __init__(self, head: Responses, periods: list[Any], state: Any, bits: int) -> None:
        count, one, period = len(head.sources), 1 << _STATE_BITS, head.graph.period
        seen = (np.array(periods)[:, :, count:] / (1 << bits)).astype(float)
        state = state * one >> bits
        step = state[:, count:]
        lags = head.lags + period * np.arange(len(periods))[:, None, None]
        rise, fall, late = (np.zeros((len(head.rows), state.shape[1])) for _ in range(3))
        state_sums, late_sums, signed_sums = np.zeros(state.shape), np.zeros(state.shape), 0 * state
        weights = [head.weights]
        for block in range(1, _MOST_BLOCKS):
            floats = (state / one).astype(float)
            if (left := abs(floats).sum(axis=0).max()) < _DECAYED:
                break
            values = seen @ floats
            weights.append(values[:, *head.ports])
            rise += np.maximum(values, 0).sum(axis=0)
            fall += np.maximum(-values, 0).sum(axis=0)
            if head.graph.mute:
                is_late = lags + block * len(periods) * period > head.muted_lag
                late[:, :count] += (abs(values[:, :, :count]) * is_late).sum(axis=0)
                late_sums[:, :count] += abs(floats[:, :count]) * is_late.any(axis=(0, 1))
            state_sums += abs(floats)
            signed_sums += state
            state = step @ state >> _STATE_BITS
        else:
            raise NotCheckedError("its response decays too slowly")
        # Each state is floored once, and so is each number of the matrix that it is multiplied by.
        floored = len(head.delays) * (block + state_sums.sum(axis=0).max()) / one
        disturbed = 2 * (left + floored)
        assert disturbed < 1 / 2
        reach = abs(seen).sum(axis=0)
        # Each value is a product of rounded floats, which may cancel. Then the values are summed.
        in_products = _EPSILON * (len(head.delays) + 2)
        error = in_products * (reach @ state_sums) + _EPSILON * (len(periods) + block) * (
            rise + fall
        )
        late_error = in_products * (reach @ late_sums) + _EPSILON * (len(periods) + block) * late
        from_delays = 2 * (reach + (rise + fall + error)[:, count:]).max(axis=1, keepdims=True)
        effect = 2 * from_delays * disturbed

        def rounded_up(*parts: Any) -> Any:
            in_units = np.frompyfunc(lambda value: math.ceil(Fraction(value) / head.unit), 1, 1)
            return sum(in_units(part[:, :count]) for part in parts)

        head.rise += rounded_up(rise, error, effect)
        head.fall += rounded_up(fall, error, effect)
        head.late += rounded_up(late, late_error, effect)
        # Whether a constant is blocked takes more digits than a float has.
        head.total += sum(periods)[:, count:] @ signed_sums[:, :count] >> _STATE_BITS
        head.total_error += rounded_up(effect) + 1
        head.weights = np.concatenate(weights)
        head.weights_error = float((error + effect)[head.ports].sum())
