"""Writing a graph as difference equations.

    graph = Builder()
    x = graph.input
    y1 = graph.state()
    y = (x + (y1 >> 1)).named("y")  # y[n] = x[n] + y[n-1] / 2
    graph.feed(y1, y)
    graph.finish(y)

Shifts and negations cost nothing. Equal adders and delays are merged, and unused ones dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtl_gen._graph.graph import Graph, Node, Op, Term, Ticks
from rtl_gen._graph.normalise import normalise


@dataclass(frozen=True)
class Signal:
    """A shifted, perhaps negated node of a graph that is being built; or zero."""

    builder: "Builder"
    term: Term | None
    ticks: Ticks

    def __add__(self, other: "Signal") -> "Signal":
        if self.term is None or other.term is None:
            return other if self.term is None else self
        assert self.ticks == other.ticks, "signals of different rates meet; use .on()"
        if self.term == (-other).term:
            return self.builder.zero
        if self.term == other.term:
            return self << 1
        return self.builder._append(Node(Op.ADD, "", (self.term, other.term), self.ticks))

    def __sub__(self, other: "Signal") -> "Signal":
        return self + -other

    def __neg__(self) -> "Signal":
        return replace(self, term=self.term and self.term._replace(negate=not self.term.negate))

    def __lshift__(self, bits: int) -> "Signal":
        """Times 2**bits, exactly. `bits` may be negative."""
        return replace(self, term=self.term and self.term._replace(shift=self.term.shift + bits))

    def __rshift__(self, bits: int) -> "Signal":
        return self << -bits

    def delay(self, samples: int = 1) -> "Signal":
        """This signal, so many of its own samples earlier."""
        if samples == 0 or self.term is None:
            return self
        signal, term = self, self.term
        for _ in range(samples):
            signal = self.builder._append(Node(Op.DELAY, "", (term,), self.ticks))
            term = Term(len(self.builder._nodes) - 1)
        return signal

    def on(self, ticks: Ticks) -> "Signal":
        """The same wire read on other ticks: a subset of its own, or any for a delay."""
        return replace(self, ticks=ticks)

    def named(self, name: str) -> "Signal":
        """Name the node for the Verilog and the report, unless it has a name already."""
        nodes = self.builder._nodes
        if self.term and not nodes[self.term.node].name:
            nodes[self.term.node] = replace(nodes[self.term.node], name=name)
        return self


class Builder:
    """Collects nodes. With `interpolation`, an input comes on every so many ticks only."""

    def __init__(self, interpolation: int = 1) -> None:
        self._nodes: list[Node] = []
        self.input = self._append(Node(Op.INPUT, "x", (), Ticks(interpolation)))
        self.zero = Signal(self, None, self.input.ticks)

    def state(self, like: Signal | None = None) -> Signal:
        """A delay whose source comes later, through `feed`. It runs at the rate of `like`."""
        return self._append(Node(Op.DELAY, "", (), (like or self.input).ticks))

    def feed(self, state: Signal, source: Signal) -> None:
        """Close a loop: `state` is `source` one sample earlier."""
        assert state.term and source.term and not self._nodes[state.term.node].terms
        self._nodes[state.term.node] = replace(self._nodes[state.term.node], terms=(source.term,))

    def interleave(self, signals: Sequence[Signal], ticks: Ticks) -> Signal:
        """One signal on `ticks` that takes its samples from `signals` in turn."""
        terms = list(dict.fromkeys(signal.term for signal in signals if signal.term))
        slots = tuple(terms.index(signal.term) if signal.term else None for signal in signals)
        return self._append(Node(Op.INTERLEAVE, "", tuple(terms), ticks, slots=slots))

    def embed(self, graph: Graph, signal: Signal) -> list[Signal]:
        """The outputs of another graph, of one rate, with `signal` as its input."""
        made = {0: signal} | {index: self.state(signal) for index in graph.indices(Op.DELAY)}

        def read(term: Term) -> Signal:
            return (-made[term.node] if term.negate else made[term.node]) << term.shift

        for index in graph.indices(Op.ADD):
            node = graph.nodes[index]
            made[index] = (read(node.terms[0]) + read(node.terms[1])).named(node.name)
        for index in graph.indices(Op.DELAY):
            self.feed(made[index], read(graph.nodes[index].terms[0]))
        return [read(graph.nodes[index].terms[0]) for index in graph.outputs]

    def finish(self, *outputs: Signal) -> Graph:
        """The graph of one output, or of the low band and the high band."""
        names = ("out",) if len(outputs) == 1 else ("out_low", "out_high")
        ends = []
        for name, signal in zip(names, outputs, strict=True):
            assert signal.term, "an output is identically zero"
            ends.append(Node(Op.OUTPUT, name, (signal.term,), signal.ticks))
        return normalise([*self._nodes, *ends])

    def _append(self, node: Node) -> Signal:
        self._nodes.append(node)
        return Signal(self, Term(len(self._nodes) - 1), node.ticks)
