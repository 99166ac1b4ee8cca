"""The default stimulus."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtl_gen._signal_flow.analysis.impulses import Floats
from rtl_gen._signal_flow.analysis.series import worst_case_flow_inputs
from rtl_gen._signal_flow.graph import SignalFlow
from rtl_gen._toolchain.verification.port_codes import for_port, largest_word
from rtl_gen._toolchain.verification.ringing import ringing_burst
from rtl_gen._toolchain.verification.script import Samples, Scene, Traffic

_FREE = Traffic()
_BUSY = Traffic(gaps=40, stalls=40)
_STARVED = Traffic(gaps=180, stalls=20)
_BLOCKED = Traffic(gaps=20, stalls=180)
_CAUTIOUS = Traffic(gaps=60, stalls=60, ready_waits_for_valid=True)
_AT_A_RESET = (_FREE, _BLOCKED, _FREE, _FREE, _BUSY)
_LEAST_FRAMES = 8
_MOST_RESETS = 80


class Stimulus(NamedTuple):
    scenes: list[Scene]
    worst_case_reach: float
    """The least share of its worst-case gain that any adder's pattern drives it to."""


def default_stimulus(
    flow: SignalFlow, channels: int, seed: int, clocks: int, clocks_per_sample: int = 1
) -> Stimulus:
    """Every kind of scene, in about so many clocks' worth of samples or fewer."""
    rng = np.random.default_rng(seed)
    top = largest_word(flow.input_port)
    period = flow.inputs_a_period
    clocks_a_transfer = clocks_per_sample * math.ceil(flow.interpolation / flow.decimation)
    affordable = clocks // (channels * clocks_a_transfer)
    graph = flow.stages[0]
    weights = worst_case_flow_inputs(flow)
    ringing = max((len(each) for each in weights), default=1)

    def length(wanted: int, share: float) -> int:
        """Frames for one scene: whole periods, so that the next starts on the first tick."""
        frames = max(min(wanted, int(affordable * share)), _LEAST_FRAMES)
        return -(-frames // period) * period

    def noise(frames: int, peak: int = top) -> Samples:
        return rng.integers(-peak - 1, peak, (frames, channels), np.int64, endpoint=True)

    def level(value: int, frames: int) -> Samples:
        """Odd channels get the complement, so that a leak between channels shows."""
        return np.tile(np.int64(value) ^ -(np.arange(channels) % 2), (frames, 1))

    def dithered(frames: Samples) -> Samples:
        """A peak on the very edge of a range crosses it only with the right rounding errors."""
        frames = frames[: length(len(frames), 0.15)]
        return frames ^ (noise(len(frames)) & noise(len(frames)) & min(top, 7))

    settle = length(ringing + 16, 0.02)
    busy = length(max(4096 // channels, 64 * period), 0.08)
    # However slow the simulation, a signal passes twice through every delay.
    busy = max(busy, -(-2 * flow.longest_delay // period) * period)
    impulse = np.zeros((settle, channels), np.int64)
    impulse[0] = level(top, 1)
    steps = [level(value, settle) for value in (top, ~top, top)]
    alternating = level(top, settle) ^ -(np.arange(settle)[:, None] % 2)
    extremes = np.where(noise(busy) < 0, ~top, top)
    worst, reach = _worst_cases(weights, top, channels, period, affordable // 2)
    scenes = [
        Scene("zeros after reset", 0 * noise(length(0, 0)), _FREE, reset_first=True),
        Scene("impulse", impulse, _FREE),
        Scene("full-scale steps", np.concatenate([*steps, alternating]), _BUSY),
        Scene("noise", noise(busy, top // 4), _FREE),
        Scene("quiet noise", noise(length(busy // 4, 1), min(top, 7)), _CAUTIOUS),
        Scene("full-scale noise, starved", noise(length(busy // 2, 1)), _STARVED),
        Scene("full-scale noise, blocked", noise(length(busy // 2, 1)), _BLOCKED),
        Scene("worst cases", worst, _BUSY),
        Scene("nearly worst cases", dithered(np.concatenate([worst, *steps])), _FREE),
        Scene("loud burst", extremes, _BUSY),
        Scene("silence", 0 * noise(length(2 * ringing, 0.08)), _CAUTIOUS),
    ]
    if graph.mute:
        wait = length(graph.mute.ticks // graph.input_period + 4 * period, 0.5)
        still = level(top // 3, wait) if graph.mute.on_constants else 0 * noise(wait)
        # Bursts before and after, so that a mute which comes or goes a sample off shows.
        samples = [extremes[:settle], still, noise(length(0, 0))]
        scenes.append(Scene("a still input, until it is muted", np.concatenate(samples), _BUSY))
        burst = ringing_burst(graph, affordable // 4, rng) if top else None
        if burst is not None:
            frames = np.tile(np.pad(burst, (0, -len(burst) % period))[:, None], channels)
            scenes.append(Scene("ringing that is muted", frames, _BUSY, reset_first=True))
    # Resets come on one tick and channel after another, so that each finds other stages full.
    shortest = 2 * period + 40 // channels + 2
    resets = min(max(affordable // (8 * (shortest + _MOST_RESETS // 2)), 3), _MOST_RESETS)
    clocks_a_frame = channels * clocks_a_transfer
    for turn in range(resets):
        scenes.append(
            Scene(
                "noise between resets",
                noise(shortest + turn * (period // resets + 1)),
                _AT_A_RESET[turn % len(_AT_A_RESET)],
                reset_first=True,
                cut_short=turn * 3 // 2 % channels,
                linger=turn * (clocks_a_frame // resets + 1) % (clocks_a_frame - channels + 1),
            )
        )
    scenes.append(Scene("noise after a reset", noise(settle), _BUSY, reset_first=True))
    return Stimulus(for_port(scenes, flow.input_port, busy, seed), reach)


def _worst_cases(
    weights: Sequence[Floats], top: int, channels: int, period: int, frames: int
) -> tuple[Samples, float]:
    """Each adder's sign pattern and its opposite, dealt out among the channels.

    If they do not fit in so many frames, the longest lose their oldest, least weighty samples.
    """
    longest = max((len(each) for each in weights), default=period)
    while (
        longest > 8 * period and 2 * sum(min(len(w), longest) for w in weights) > frames * channels
    ):
        longest = longest * 7 // 8 // period * period
    columns: list[list[Samples]] = [[np.zeros(period, np.int64)] for _ in range(channels)]
    reach = 1.0
    for number, each in enumerate(weights):
        reach = min(reach, np.abs(each[-longest:]).sum() / (np.abs(each).sum() or 1))
        pattern = np.where(each[-longest:] < 0, ~top, top)
        columns[2 * number % channels].append(pattern)
        columns[(2 * number + 1) % channels].append(~pattern)
    joined = [np.concatenate(column) for column in columns]
    count = max(map(len, joined))
    return np.column_stack([np.resize(column, count) for column in joined]), float(reach)
