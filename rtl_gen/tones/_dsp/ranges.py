"""The proof that a fixed-point program cannot wrap, whatever its input.

Values that depend linearly on the input are bounded by their worst-case (L1) gain, with every
rounding error at its worst and the tail of the response bounded. The others are bounded by interval
arithmetic, and their states by induction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtl_gen._errors import CheckError
from rtl_gen.tones._dsp.program import (
    FLAGS,
    LONG_MAX,
    WEIGHT_SHIFT,
    WORD_MAX,
    Program,
    Value,
    Window,
    schedule,
)

Interval: TypeAlias = tuple[int, int]
WORD: Interval = (-WORD_MAX - 1, WORD_MAX)
LONG: Interval = (-LONG_MAX - 1, LONG_MAX)
_RESPONSE_SAMPLES = 1024


@dataclass
class Ranges:
    """The interval of every value, and the sums that rely on the accumulator's saturation."""

    intervals: dict[Value, Interval] = field(default_factory=dict)
    saturating: set[Value] = field(default_factory=set)

    def is_word(self, node: Value) -> bool:
        return _within(self.intervals[node], WORD)


def prove(program: Program) -> Ranges:
    """Bound every value, or raise CheckError at the first that could wrap."""
    nodes = schedule([*program.states, *program.sample_results, *program.frame_results])
    linear = _linear_bounds(program, nodes)
    ranges = Ranges()
    for node in nodes:
        if node in linear:
            interval = linear[node]
        elif node.operation == "state":
            interval = program.bounds[node]
        elif node.operation in ("even", "odd"):
            assert program.window
            interval = _row_interval(program.window, node, ranges)
        else:
            interval = _interval(node, [ranges.intervals[a] for a in node.arguments])
        ranges.intervals[node] = _checked(node, interval, ranges)
    for state, update in (*program.sample.items(), *program.frame.items()):
        allowed = program.bounds.get(state, WORD)
        _require(ranges.intervals[update], allowed, f"the state {state.name}")
    return ranges


def _within(interval: Interval, limits: Interval) -> bool:
    return limits[0] <= interval[0] and interval[1] <= limits[1]


def _require(interval: Interval, limits: Interval, what: str) -> None:
    if not _within(interval, limits):
        raise CheckError(f"{what} could wrap: it spans {interval}, beyond {limits}")


def _checked(node: Value, interval: Interval, ranges: Ranges) -> Interval:
    operands = [ranges.intervals[argument] for argument in node.arguments]
    if node.operation == "multiply":
        for operand in operands:
            _require(operand, WORD, "a multiplier's operand")
    elif node.operation == "round":
        low, high = operands[0]
        _require((low, high + (1 << int(node.number) - 1)), LONG, "a rounded sum")
    elif node.operation == "ratio":
        _require(operands[0], (-LONG_MAX, LONG_MAX), "a numerator")
    elif node.operation == "pick":
        _require(operands[0], (0, len(operands) - 2), "an index")
    elif node.operation == "add" and interval[1] > LONG_MAX and min(operands)[0] >= 0:
        # Only sums of energies and counts may saturate: there it does no harm.
        ranges.saturating.add(node)
        return interval[0], LONG_MAX
    _require(interval, LONG, f"the accumulator ({node.operation})")
    return interval


def _interval(node: Value, operands: Sequence[Interval]) -> Interval:
    lows, highs = [low for low, _ in operands], [high for _, high in operands]
    match node.operation:
        case "constant":
            return round(node.number), round(node.number)
        case "energy":
            return 0, LONG_MAX
        case "add":
            return sum(lows), sum(highs)
        case "subtract":
            return lows[0] - highs[1], highs[0] - lows[1]
        case "multiply":
            corners = [first * second for first in operands[0] for second in operands[1]]
            is_square = node.arguments[0] is node.arguments[1]
            return 0 if is_square else min(corners), max(corners)
        case "floor" | "round":
            bits = int(node.number)
            half = 1 << bits - 1 if node.operation == "round" else 0
            return lows[0] + half >> bits, highs[0] + half >> bits
        case "ratio":
            return -WORD_MAX if lows[0] < 0 else 0, WORD_MAX
        case "minimum":
            return min(lows), min(highs)
        case "maximum":
            return max(lows), max(highs)
        case "select" | "pick":
            return min(lows[1:]), max(highs[1:])
    assert node.operation in FLAGS
    return 0, 1


def _row_interval(window: Window, node: Value, ranges: Ranges) -> Interval:
    peak = max(map(abs, ranges.intervals[window.source]))
    half = 1 << WEIGHT_SHIFT - 1
    folded = [2 * peak * round(weight) + half >> WEIGHT_SHIFT for weight in window.weights]
    _require((0, max(peak, *folded, *map(round, window.weights))), WORD, "the window")
    row = (window.even if node.operation == "even" else window.odd)[int(node.number)]
    total = sum(abs(round(tap)) * word for tap, word in zip(row, folded, strict=True)) + half
    _require((0, total), LONG, "the sum of a window's row")
    return -(total >> WEIGHT_SHIFT), total >> WEIGHT_SHIFT


def _linear_bounds(program: Program, nodes: Sequence[Value]) -> dict[Value, Interval]:
    states = [state for state in program.states if state not in program.bounds]
    forms = _linear_forms(program, states, nodes)
    count = len(states)
    updates = np.array([forms[program.sample[state]] for state in states])
    feedback, drive = updates[:, :count], updates[:, count:]
    responses = [drive[:, drive.any(axis=0)]]
    for _ in range(_RESPONSE_SAMPLES - 1):
        responses.append(feedback @ responses[-1])
    response = np.hstack(responses)
    decay = np.abs(np.linalg.matrix_power(feedback, _RESPONSE_SAMPLES)).sum(axis=1).max()
    if not decay < 0.5:
        raise CheckError("a filter's response does not die away, so its states could wrap")
    tail = np.abs(response).sum(axis=1).max() * decay / (1 - decay)
    copies = [state for state in states if program.sample[state] is program.input]
    bounds = dict.fromkeys([program.input, *copies], WORD)
    for node, form in forms.items():
        past, present = form[:count], form[count:]
        peak = np.abs(past @ response).sum() + np.abs(past).sum() * tail + np.abs(present).sum()
        # One unit more covers the rounding of these sums in floating point.
        bounds.setdefault(node, (-math.ceil(peak) - 1, math.ceil(peak) + 1))
    return bounds


def _linear_forms(
    program: Program, states: Sequence[Value], nodes: Sequence[Value]
) -> dict[Value, NDArray[np.float64]]:
    """Each linear value in terms of the states, and of an input and errors that lie within ±1."""
    shifts = [node for node in nodes if node.operation in ("floor", "round")]
    sources = [*states, program.input, *shifts]
    unit = dict(zip(sources, np.eye(len(sources)), strict=True))
    forms = {state: unit[state] for state in states}
    forms[program.input] = unit[program.input] * (WORD_MAX + 1)
    for node in nodes:
        if not node.arguments or node.arguments[0] not in forms:
            continue
        first, last = forms[node.arguments[0]], node.arguments[-1]
        if node.operation == "add" and last in forms:
            forms[node] = first + forms[last]
        elif node.operation == "subtract" and last in forms:
            forms[node] = first - forms[last]
        elif node.operation == "multiply" and last.is_constant:
            forms[node] = first * round(last.number)
        elif node in unit:
            error = 0.5 if node.operation == "round" else 1
            forms[node] = first / 2**node.number + error * unit[node]
    return forms
