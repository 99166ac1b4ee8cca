"""Tells a stored design that is whole from one that has been damaged or edited.

One changed number makes another filter, of which the stored figures would still be claimed. So a
design is stored with a checksum. The first release wrote none, and its designs are examined.
"""

import hashlib
import json
from typing import Any

from rtl_gen._flow.record import DesignRecord
from rtl_gen._hardware.kinds import without_queue
from rtl_gen._report.summary import summary
from rtl_gen._signal_flow.graph import Graph, Op
from rtl_gen._signal_flow.model import Model

# Both are far beyond any design, and only keep a damaged number from taking all time and memory.
_MOST_BITS, _MOST_TICKS = 2048, 1 << 16
_TERMS = {Op.INPUT: 0, Op.DELAY: 1, Op.ADD: 2, Op.OUTPUT: 1}


def checksum(design: Any) -> str:
    """The same after a formatter has indented the file, sorted its keys or turned 1.0 into 1."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    plain = json.loads(json.dumps(design), parse_float=number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def examine(record: DesignRecord) -> None:
    """Return if everything can be made of the design. Damage raises errors of many kinds."""
    spec, flow = record.spec, record.flow
    for graph in flow.stages:
        _examine_graph(graph)
    _require(flow.input_port.bits == spec.input_bits, "the input's width")
    _require({port.bits for port in flow.output_ports} == {spec.output_bits}, "an output's width")
    _require((flow.interpolation, flow.decimation) == (spec.interpolate, spec.decimate), "a rate")
    channels = [without_queue(options).channels for options in record.options]
    _require(all(_is_whole(count, spec.channels, spec.channels) for count in channels), "channels")
    _require(len(record.responses) == len(flow.output_ports), "the number of responses")
    for response in filter(None, (*record.responses, record.unquantized)):
        _require(bool(response.branches), "a response")
        for section in (section for branch in response.branches for section in branch):
            _require(bool(section.b and section.a[0]), "a response")
    json.dumps(record.report, allow_nan=False)
    _ = record.verilog, summary(record.report), Model(flow, spec.channels)


def _examine_graph(graph: Graph) -> None:
    nodes = graph.nodes
    for index, node in enumerate(nodes):
        (width, fraction), (period, phase) = graph.format(index), node.ticks
        what = f"node {index}"
        _require(isinstance(node.name, str) and node.name.isidentifier(), what)
        _require(len(node.terms) == _TERMS.get(node.op, len(node.terms)), what)
        _require(_is_whole(width, 1, _MOST_BITS) and _is_whole(node.headroom, 0, _MOST_BITS), what)
        _require(_is_whole(fraction, -_MOST_BITS, _MOST_BITS), what)
        _require(_is_whole(period, 1, _MOST_TICKS) and _is_whole(phase, 0, period - 1), what)
        _require(all(s is None or _is_whole(s, 0, len(node.terms) - 1) for s in node.slots), what)
        for term in node.terms:
            _require(_is_whole(term.node, 0, len(nodes) - 1), what)
            _require(_is_whole(term.shift, -_MOST_BITS, _MOST_BITS), what)
            _require(isinstance(term.negate, bool) and _is_whole(term.factor, 1, 1 << 256), what)
            _require(term.node < index or Op.DELAY in (node.op, nodes[term.node].op), what)
    _require(graph.period <= _MOST_TICKS, "the period")
    for index in graph.indices(Op.DELAY):
        seen = set()
        while nodes[index].op is Op.DELAY:
            _require(index not in seen, "a loop of delays")
            seen.add(index)
            index = nodes[index].terms[0].node


def _is_whole(value: object, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} is wrong")
