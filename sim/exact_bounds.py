"""Check the bounds on overflow, error and silence again, with none of rtl-gen's analysis.

    python sim/exact_bounds.py build/halfband ...

They follow from the sums of exact_responses.py. Exits 1 if a bound is not confirmed.
"""

import argparse
import math
import sys
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from exact_responses import NotCheckedError, Responses, dropped_bits
from scipy import signal

import rtl_gen
from rtl_gen._signal_flow.graph import Op, Overflow, Rounding, SignalFlow, Term

# An output counts as blocking constants if a full-scale one leaves less than this, in LSB.
_BLOCKED_LSB = Fraction(1, 8)
# Far more than the error of convolving two responses in floats, relative to their gains.
_CONVOLUTION_ERROR = 2.0**-30


def _ranges(responses: Responses) -> dict[int, tuple[float, float]]:
    """Of each node that is no delay, if no node wrapped."""
    graph, everything = responses.graph, [True] * len(responses.sources)
    # Before its first tick, a node counts as zero.
    ranges: dict[int, tuple[float, float]] = {index: (0, 0) for index, _ in responses.rows}
    for row, (index, _) in enumerate(responses.rows):
        (least, most), known = responses.extremes(row, everything), ranges[index]
        ranges[index] = min(known[0], math.ceil(least)), max(known[1], math.floor(most))
    ranges |= dict.fromkeys(responses.endless, (-math.inf, math.inf))
    for index, node in enumerate(graph.nodes):
        origins = [graph.origin(term.node)[0] for term in node.terms]
        # The ranges of the terms give a second bound, which is at times the tighter one.
        if node.op in (Op.ADD, Op.OUTPUT) and not responses.endless.intersection([index, *origins]):
            ends = [
                [_aligned(end, dropped_bits(graph, index, term), term) for end in ranges[origin]]
                for term, origin in zip(node.terms, origins, strict=True)
            ]
            least, most = ranges[index]
            ranges[index] = max(least, sum(map(min, ends))), min(most, sum(map(max, ends)))
    return ranges


def _overflows(responses: Responses) -> Iterator[str]:
    """A node that wraps has only its low bits right, unless those are all that its range needs."""
    graph, ranges = responses.graph, _ranges(responses)
    right_bits: dict[int, float] = {}
    for index, node in enumerate(graph.nodes):
        origin, width = graph.origin(index)[0], graph.format(index).width + node.headroom
        (least, most), half = ranges[origin], 1 << width - 1
        fits = -half <= least <= most < half
        if node.op is Op.DELAY:
            if not fits and width < graph.format(origin).width:
                yield f"overflow: {node.name} is narrower than its source"
            continue
        # Only an integrator reads a later value among nodes that wrap, and that is its own.
        right = min(
            (
                right_bits.get(graph.origin(term.node)[0], math.inf)
                - dropped_bits(graph, index, term)
                for term in node.terms
            ),
            default=math.inf,
        )
        if node.overflow is Overflow.WRAPS:
            right_bits[index] = math.inf if fits and right >= width else min(right, width)
        elif right < math.inf:
            yield f"overflow: {node.name} reads a value that has wrapped"
        elif not fits:
            yield f"overflow: {node.name} can reach {least} to {most}, but holds ±{half}"


def _aligned(value: int, dropped: int, term: Term) -> int:
    scaled = value / Fraction(2) ** dropped
    whole = math.floor(scaled + Fraction(term.rounding is Rounding.NEAREST, 2))
    return -whole if term.negate else whole


def _output_bounds(responses: Responses) -> dict[str, Fraction]:
    graph, sources = responses.graph, responses.sources
    inputs = [source.node == graph.input for source in sources]
    errors = [not is_input for is_input in inputs]
    # On a zero input, only the nodes in and after a loop go on rounding.
    in_loops = [graph.follows_a_loop[source.node] for source in sources]
    largest_input = -graph.input_port.values[0]
    found = dict.fromkeys(("error", "limit_cycle", "silence"), Fraction(0))

    def size(row: int, counted: list[bool]) -> Fraction:
        return max(map(abs, responses.extremes(row, counted)))

    def left_of_constant(row: int) -> Fraction:
        gain = responses.total[row, inputs].sum()
        doubt = responses.total_error[row, inputs].sum()
        return largest_input * (abs(gain) + doubt) * responses.unit

    for output in graph.outputs:
        rows = [row for row, (index, _) in enumerate(responses.rows) if index == output]
        blocks_constants = max(map(left_of_constant, rows)) < _BLOCKED_LSB
        for row in rows:
            own = {"error": size(row, errors), "limit_cycle": size(row, in_loops)}
            own["silence"] = own["limit_cycle"]
            if graph.mute:
                # A muted output is zero, so its error is all of the exact output.
                muted = largest_input * responses.late[row, inputs].sum() * responses.unit
                muted = 2 * muted + left_of_constant(row) if graph.mute.on_constants else muted
                is_heard = blocks_constants and not graph.mute.on_constants
                silence = own["error"] + left_of_constant(row) if is_heard else 0
                own = {"error": max(own["error"], muted), "limit_cycle": 0, "silence": silence}
            elif blocks_constants:
                own["silence"] = own["error"] + left_of_constant(row)
            found = {name: max(found[name], own[name]) for name in found}
    # The real output is a whole number.
    return found | {name: math.floor(found[name]) for name in ("limit_cycle", "silence")}


def _gain(responses: Responses) -> Fraction:
    """The most that the first output moves if no input moves by more than 1, each in its LSB."""
    sums = (responses.rise + responses.fall)[responses.ports].sum(axis=1)
    return max(sums) * responses.unit


def _exact_range(stages: list[Responses]) -> tuple[Fraction, Fraction]:
    """Of the last stage's output if nothing rounded or saturated, from the first one's input."""
    least, most = ends = stages[0].graph.input_port.values
    for stage in stages:
        rise, fall = (
            each[stage.ports].sum(axis=1) * stage.unit for each in (stage.rise, stage.fall)
        )
        least, most = min(rise * least - fall * most), max(rise * most - fall * least)
    if len(stages) == 1:
        return least, most
    # That range is exact where no weight is negative. Otherwise the joint response is tighter.
    peak = max(np.abs(weights).sum() for weights in _joint_weights(stages))
    gains = [float(_gain(stage)) for stage in stages]
    doubts = (stage.weights_error / gain for stage, gain in zip(stages, gains, strict=True))
    doubt = 2 * math.prod(gains) * (_CONVOLUTION_ERROR + sum(doubts))
    reach = Fraction(peak + doubt) * -ends[0]
    return max(least, -reach), min(most, reach)


def _joint_weights(stages: list[Responses]) -> Iterator[Any]:
    """For each phase of the last output, the weights of the inputs up to the end of a period."""
    *earlier, last = stages
    own = [last.weights[::-1, output].ravel() for output in range(last.weights.shape[1])]
    inputs_a_period = last.weights.shape[2]
    for stage in reversed(earlier):
        _, outputs, inputs = stage.weights.shape
        # Where a period of the later stages can end within one of this stage.
        step, joined = math.gcd(inputs_a_period, outputs), []
        for weights in own:
            for end in range(0, outputs, step):
                padded = np.pad(weights, (-(len(weights) + end) % outputs, end))
                by_output = enumerate(padded.reshape(-1, outputs).T)
                parts = (signal.convolve(w[:, None], stage.weights[::-1, o]) for o, w in by_output)
                joined.append(sum(parts).ravel())
        own, inputs_a_period = joined, inputs_a_period // step * inputs
    yield from own


def _chain_bounds(stages: list[Responses]) -> dict[str, Fraction]:
    """A stage adds its own error to that of its input, times its gain.

    The word between two stages saturates. That takes it nearer to the exact value, unless the
    exact value is itself out of range.
    """
    error, is_silent = Fraction(0), True
    for count, stage in enumerate(stages, 1):
        own = _output_bounds(stage)
        error = error * _gain(stage) + own["error"]
        if count < len(stages):
            least, most = _exact_range(stages[:count])
            lowest, highest = stage.graph.output_ports[0].values
            error = max(error, lowest - least, most - highest)
            is_silent &= own["limit_cycle"] == 0
    dc_gain = math.prod(np.abs(stage.weights.sum(axis=(0, 2))).max() for stage in stages)
    if dc_gain * -stages[0].graph.input_port.values[0] < 2 * _BLOCKED_LSB:
        raise NotCheckedError("it is a chain that may block constants")
    on_zeros = own["limit_cycle"] if is_silent else math.floor(error)
    return {"error": error, "limit_cycle": on_zeros, "silence": on_zeros}


def unconfirmed(flow: SignalFlow, achieved: Mapping[str, Any]) -> list[str]:
    """The claims of a report's `achieved`, and of the widths, that this cannot confirm.

    Raises `NotCheckedError` if the design is beyond this checker.
    """
    stages = [Responses(graph) for graph in flow.stages]
    problems = [problem for stage in stages for problem in _overflows(stage)]
    bounds = _chain_bounds(stages) if len(stages) > 1 else _output_bounds(stages[0])
    for name, bound in bounds.items():
        claimed = achieved.get(key := f"{name}_bound_lsb")
        if claimed is not None and bound > claimed:
            problems.append(f"{key}: {claimed!r} is claimed, but only {float(bound)!r} is shown")
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", help="build folders")
    is_sound = True
    for folder in parser.parse_args().folders:
        design = rtl_gen.load_design(folder)
        try:
            problems = unconfirmed(design._record.flow, design.report["achieved"])
        except NotCheckedError as error:
            problems = [f"not checked: {error}"]
        print(f"{folder}: {'; '.join(problems) or 'confirmed'}")
        is_sound &= not problems
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
