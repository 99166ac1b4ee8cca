"""Judges one frame against the limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rtl_gen.tones._detection.measure import PAIR_BASE, WHOLE, Tone
from rtl_gen.tones._dsp.program import (
    FRAME,
    LONG_MAX,
    PRODUCT_SHIFT,
    RATIO_BITS,
    WORD_MAX,
    Program,
    Value,
    maximum,
    minimum,
    ratio,
    select,
    value,
)
from rtl_gen.tones._limits import Limits
from rtl_gen.tones._systems import amplitude

# By their code. A frame without a fault has code 0: if its pair is rejected, others had faults.
REASONS = ("unsteady", "duration", "level", "twist", "frequency", "noise", "speech", "echo")
COUNT = (0, WORD_MAX - 2)
MAGNITUDE = (0, LONG_MAX)
PAIR = (0, PAIR_BASE**2)

_SNR_MARGIN_DB = 3.5
_HOLD_TWIST_DB = 6  # more twist is allowed once a symbol is held
_PRESENT_SHARE = 0.5
_PURE_SHARE = 0.97
# A voice has power below the tones. So have dial tone and hum, but those leave the band clean.
_QUIET_BASS = 1.2
_SHARE_OVER_BASS = 0.945
_ECHO_FADE_SHIFT = 5  # 34 dB a second, which is slower than any room's echo


@dataclass(frozen=True)
class Scales:
    """What the detector reads for known inputs."""

    full_scale_powers: Sequence[float]  # of each tone
    noise_power: float
    total: Value
    total_per_input: float  # the total when the input's mean square is 1


@dataclass(frozen=True)
class Verdict:
    pair: Value
    present: Value  # the pair holds half of the power, whatever else is wrong with it
    steady: Value  # it was present in the last frame too, so its frequencies are known
    audible: Value  # it is good enough to keep a symbol held
    share: Value
    fault: Value  # an index of REASONS
    pure: Value  # no voice comes this close


def judge(
    program: Program, low: Tone, high: Tone, scales: Scales, limits: Limits, twist_margin_db: float
) -> Verdict:
    pair, share = low.index * PAIR_BASE + high.index, low.share + high.share
    weaker_power, weaker_share = minimum(low.power, high.power), minimum(low.share, high.share)
    present = (share > _PRESENT_SHARE * WHOLE) & (weaker_power > scales.noise_power)
    last_pair = program.state("last_pair", PAIR)
    program.frame[last_pair] = select(present, pair, 0)
    steady = present & pair.equals(last_pair)

    full_scale = sum(scales.full_scale_powers) / len(scales.full_scale_powers)
    least_power = full_scale * amplitude((limits.accept_dbm0 + limits.reject_dbm0) / 2) ** 2
    faults = {
        "level": weaker_power < least_power,
        "twist": _is_louder(low, high, limits.low_louder_db + twist_margin_db)
        | _is_louder(high, low, limits.high_louder_db + twist_margin_db),
        "frequency": low.is_detuned | high.is_detuned,
        "noise": share < WHOLE / (1 + _power_ratio(_SNR_MARGIN_DB - limits.snr_db)),
    }
    pure = share > _PURE_SHARE * WHOLE
    if limits.speech_guard:
        bass = _has_bass(program, scales)
        # A voice's second strongest harmonic seldom outweighs all of its others together.
        is_harmonic = share + weaker_share < WHOLE
        faults["speech"] = (bass & (share < _SHARE_OVER_BASS * WHOLE)) | is_harmonic
        pure &= ~bass
    else:
        # Loudspeakers weaken the low tone, so only the high one must stand above the rest.
        faults["noise"] |= share + high.share < WHOLE
    most_twist = max(limits.low_louder_db, limits.high_louder_db) + _HOLD_TWIST_DB
    audible = present & (weaker_power > least_power / 2)
    audible &= weaker_share > WHOLE / 2 / _power_ratio(most_twist)
    if limits.echo_db:
        faults["echo"] = _is_echo(program, pair, steady, low, high, limits.echo_db)
        audible &= ~faults["echo"]
    fault = value(0)
    for reason, flag in reversed(faults.items()):
        fault = select(flag, REASONS.index(reason), fault)
    return Verdict(pair, present, steady, audible, share, fault, pure)


def _power_ratio(db: float) -> float:
    return math.pow(10, db / 10)


def _is_louder(tone: Tone, other: Tone, db: float) -> Value:
    return tone.share * (WORD_MAX / _power_ratio(db)) > other.share * WORD_MAX


def _has_bass(program: Program, scales: Scales) -> Value:
    """Whether the high-pass filter took away a good part of the input's power."""
    energy = program.state("input_energy", MAGNITUDE)
    program.sample[energy] = energy + (program.input * program.input >> PRODUCT_SHIFT)
    program.frame[energy] = value(0)
    # Three running means smooth the tones' beat, and lag about as much as a detector does.
    smooth = energy
    for stage in (1, 2, 3):
        last = program.state(f"input_energy_{stage}", MAGNITUDE)
        program.frame[last] = smooth
        smooth = (smooth + last) >> 1
    without_bass = scales.total_per_input * (1 << PRODUCT_SHIFT) / FRAME
    return ratio(scales.total, smooth) < without_bass / _QUIET_BASS * (1 << RATIO_BITS)


def _is_echo(
    program: Program, pair: Value, steady: Value, low: Tone, high: Tone, echo_db: float
) -> Value:
    """Whether the high tone is that of the last loud pair, and the power far below that pair's."""
    source, source_high = program.state("echo_pair", PAIR), program.state("echo_high", PAIR)
    peak, power = program.state("echo_peak", MAGNITUDE), low.power + high.power
    # The peak stays while its pair lasts, so a tone that sags does not come back as a new one.
    fade = select(steady & pair.equals(source), 0, peak >> _ECHO_FADE_SHIFT)
    faded = maximum(peak - fade, 0)
    is_quiet = ratio(power, peak) < (1 << RATIO_BITS) / _power_ratio(echo_db)
    takes_over = steady & (power > faded)
    program.frame[source] = select(takes_over, pair, source)
    program.frame[source_high] = select(takes_over, high.index, source_high)
    program.frame[peak] = select(takes_over, power, faded)
    return high.index.equals(source_high) & is_quiet
