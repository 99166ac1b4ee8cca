"""What the receiver would take on a TMS320C50."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtl_gen._errors import InputError
from rtl_gen.tones._detection.algorithm import DEFAULT_DETECTOR, algorithm_for
from rtl_gen.tones._dsp.cycles import estimate
from rtl_gen.tones._dsp.program import FRAME
from rtl_gen.tones._systems import SAMPLE_RATE

C50_MIPS = 40
C50_RAM_WORDS = 9 * 1024 + 1056


@dataclass(frozen=True)
class Budget:
    """An estimate, counted from the receiver's operations and not measured on a chip.

    A channel takes `sample_cycles` for every sample and `decision_cycles` more for one in 32.
    Channels take turns to decide, so the worst sample period holds one decision for each 32
    channels or part of that; `worst_cycles` is that period's cost for each channel.
    """

    channels: int
    sample_cycles: int
    decision_cycles: int
    worst_cycles: float
    mips: float
    channel_words: int
    shared_words: int  # coefficients, constants and scratch
    program_words: int
    total_words: int
    fits: bool  # in 40 MIPS and the on-chip RAM, program included


def budget(
    system: str = "dtmf",
    channels: int = 32,
    *,
    detector: str = DEFAULT_DETECTOR,
    profile: str = "standard",
    limits: Mapping[str, float] | None = None,
) -> Budget:
    """Estimate the cycles and the words that this receiver takes on a C50."""
    if channels < 1:
        raise InputError(f"channels must be 1 or more, not {channels}")
    algorithm = algorithm_for(system, detector, profile, limits)
    cost = estimate(algorithm.program, algorithm.ranges)
    worst_period = channels * cost.sample_cycles + -(-channels // FRAME) * cost.frame_cycles
    mips = worst_period * SAMPLE_RATE / 1e6
    shared = cost.table_words + cost.scratch_words
    total = channels * cost.channel_words + shared + cost.program_words
    return Budget(
        channels,
        cost.sample_cycles,
        cost.frame_cycles,
        worst_period / channels,
        mips,
        cost.channel_words,
        shared,
        cost.program_words,
        total,
        mips <= C50_MIPS and total <= C50_RAM_WORDS,
    )
