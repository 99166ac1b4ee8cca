"""Word lengths for a graph of sums, whose results share one RAM and so one width.

A stored result has the integer bits that it needs, and the rest of the word as its fraction. So one
number, the width, sets the noise, and the search is for the least width that keeps the limits. The
sums that make the outputs are not stored. They stay exact, and are rounded at the port.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from rtl_gen._signal_flow.analysis import Silence, accuracy, measure_gains
from rtl_gen._signal_flow.graph import Format, Graph, Op, Rounding
from rtl_gen._signal_flow.wordlength.limits import (
    WINDOW_CHANCE,
    DataLimits,
    SizedGraph,
    check_attainable,
    with_widths,
)
from rtl_gen._signal_flow.wordlength.noise import measure_noise

# An accumulator cannot shift left, and adds a word again for each unit of its weight. So a result
# gets no more fraction bits than keep its weights within this.
_LARGEST_WEIGHT = 2
# With this many bits beyond the ports', only the output's own rounding is left.
_MOST_GUARD_BITS = 64
_LIKELY_GUARD_BITS = 8


class Words(NamedTuple):
    """How the stored results lie in their words."""

    bits: int
    one_scale: bool
    """All have the same fraction. That takes a bit or two more than scaling each to fill its word,
    but fewer shifts."""


class SumSizer:
    """Sizes one graph of sums."""

    def __init__(self, graph: Graph, limits: DataLimits) -> None:
        self._graph, self._limits = graph, limits
        self._gains = measure_gains(graph)
        self._silence = Silence.of(graph, self._gains, limits.output_bits)
        self._output_sums = {
            index for output in graph.outputs for index in self._sums_behind(output)
        }
        self._stored = [i for i in graph.indices(Op.SUM) if i not in self._output_sums]
        self._most_bits = max(limits.input_bits, limits.output_bits) + _MOST_GUARD_BITS
        finest = self.formats(Words(self._most_bits, one_scale=False))
        self._best = accuracy(finest, self._gains, self._silence)
        check_attainable(self._best, limits)

    def _sums_behind(self, output: int) -> list[int]:
        source = self._graph.nodes[output].terms[0].node
        node = self._graph.nodes[source]
        return [term.node for term in node.terms] if node.op is Op.INTERLEAVE else [source]

    def narrowest(self) -> list[Words]:
        """For each way of scaling, the least width that keeps the limits by analysis."""
        found = []
        for one_scale in (False, True) if self._graph.has_feedback else (False,):
            too_few, enough = self._least_bits(one_scale) - 1, self._most_bits
            while enough - too_few > 1:
                # The answer lies near the lower end, so the search does not start in the middle.
                middle = min((too_few + enough) // 2, too_few + _LIKELY_GUARD_BITS)
                if self._sufficient(Words(middle, one_scale)):
                    enough = middle
                else:
                    too_few = middle
            found.append(Words(enough, one_scale))
        return found

    def confirmed(self, words: Words) -> SizedGraph | None:
        """The sized graph, unless a simulation finds more noise than the analysis did."""
        if (graph := self._sufficient(words)) is None:
            return None
        measured = measure_noise(graph)
        predicted = accuracy(graph, self._gains, self._silence)
        # Where only the output rounds, a wider word would not help a window that chance spoils.
        window = measured.worst_window / WINDOW_CHANCE if self._stored else 0
        if max(measured.overall, window) > self._limits.noise_lsb:
            return None
        return SizedGraph(graph, predicted, measured.overall)

    def _least_bits(self, one_scale: bool) -> int:
        """The input's, or more where an output is so fine that its weights would be large."""
        graph, given = self._graph, self._limits.input_format
        widest = max(map(self._integer_bits, (graph.input, *self._stored)))
        bits = given.fraction + widest if one_scale else given.width
        for index in self._output_sums:
            for term in graph.nodes[index].terms:
                integer_bits = self._integer_bits(graph.origin(term.node)[0])
                finer = math.ceil(math.log2(abs(term.gain) / _LARGEST_WEIGHT))
                bits = max(bits, integer_bits + self._limits.output_bits - 1 + finer)
        return min(bits, self._most_bits)

    def _integer_bits(self, index: int) -> int:
        """With the sign, and before rounding errors are allowed for."""
        if index == self._graph.input:
            return self._limits.input_format.width - self._limits.input_format.fraction
        return math.frexp(self._gains.peak[index])[1] + 1

    def _sufficient(self, words: Words) -> Graph | None:
        """The graph with these words, if analysis shows that it keeps the limits."""
        graph = self.formats(words)
        # Large rounding errors take integer bits, and may leave one scale too coarse for the input.
        fractions = (graph.format(index).fraction for index in self._stored if words.one_scale)
        if any(fraction < self._limits.input_format.fraction for fraction in fractions):
            return None
        return graph if self._keeps_limits(graph) else None

    def _keeps_limits(self, graph: Graph) -> bool:
        limits, found = self._limits, accuracy(graph, self._gains, self._silence)
        if limits.wants_exact_result(self._best):
            return found.error_bound_lsb == 0
        return (
            found.noise_lsb <= limits.noise_lsb
            and found.error_bound_lsb < (limits.max_error_lsb or math.inf)
            and not (limits.exact_silence and found.silence_bound_lsb)
        )

    def formats(self, words: Words) -> Graph:
        """The graph with the formats that these words give it."""
        integer_bits = {i: self._integer_bits(i) for i in (self._graph.input, *self._stored)}
        # Rounding errors can take a result past a power of two. Words that are far too short never
        # settle, but those fail the limits anyway.
        for _ in range(words.bits):
            if words.one_scale:
                fractions = dict.fromkeys(self._stored, words.bits - max(integer_bits.values()))
            else:
                fractions = self._own_scales(words.bits, integer_bits)
            graph = with_widths(self._with_fractions(fractions), self._gains)
            too_wide = [index for index in self._stored if graph.format(index).width > words.bits]
            if not too_wide:
                break
            for index in too_wide:
                integer_bits[index] = words.bits - fractions[index] + 1
        return graph

    def _own_scales(self, word_bits: int, integer_bits: dict[int, int]) -> dict[int, int]:
        graph = self._graph
        fractions = {index: word_bits - bits for index, bits in integer_bits.items()}
        for index in self._stored:
            for term in graph.nodes[index].terms:
                if (source := graph.origin(term.node)[0]) != index and source in fractions:
                    finer = math.floor(math.log2(_LARGEST_WEIGHT / abs(term.gain)))
                    fractions[index] = min(fractions[index], fractions[source] + finer)
        return {index: fractions[index] for index in self._stored}

    def _with_fractions(self, stored: dict[int, int]) -> Graph:
        graph, limits = self._graph, self._limits
        fraction = stored | {graph.input: limits.input_format.fraction}
        for index in sorted(graph.indices(Op.SUM) + graph.indices(Op.INTERLEAVE)):
            terms = graph.nodes[index].terms
            # A source that has no fraction yet lies later in a loop, and then `needed` is unused.
            offered = (fraction.get(graph.origin(t.node)[0], 0) - t.shift for t in terms)
            needed = max(offered, default=limits.output_bits - 1)
            if index not in stored:
                fraction[index] = needed
            elif not graph.has_feedback:
                # Bits that are always zero would make the analysis see rounding where none is.
                fraction[index] = min(fraction[index], needed)

        nodes = []
        for index, node in enumerate(graph.nodes):
            chosen = Format(0, fraction.get(graph.origin(index)[0], 0))
            node = limits.at_ports(replace(node, format=chosen))
            if index in stored:
                node = replace(node, rounding=Rounding.NEAREST)
            elif node.op is Op.OUTPUT:
                node = replace(node, terms=(node.terms[0]._replace(rounding=Rounding.NEAREST),))
            nodes.append(node)
        return replace(graph, nodes=tuple(nodes))
