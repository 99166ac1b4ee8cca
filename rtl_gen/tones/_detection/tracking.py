"""Turns runs of frames into symbols.

The frames in which a pair is present measure its length. Those without a fault are evidence for it,
and the others count against it. A *candidate* with enough of both becomes the *held* symbol, which
lasts until its pair has been absent for longer than an interruption.
"""

import math

from rtl_gen.tones._detection.measure import WHOLE, Tone
from rtl_gen.tones._detection.verdict import COUNT, MAGNITUDE, PAIR, REASONS, Verdict
from rtl_gen.tones._dsp.program import FRAME, Program, Value, maximum, minimum, select
from rtl_gen.tones._dsp.ranges import WORD
from rtl_gen.tones._limits import Limits
from rtl_gen.tones._systems import SAMPLE_RATE

BEGAN, ENDED, REJECTED = 1, 2, 4  # the bits of the output "news"
_FRAME_MS = 1000 * FRAME / SAMPLE_RATE
# `age` counts frames since the first, and `gap` since the last in which the pair was present.
_TIMING = {"pair": PAIR, "age": MAGNITUDE, "gap": COUNT}
_READINGS = {
    "low_power": MAGNITUDE,
    "high_power": MAGNITUDE,
    "low_detuning": WORD,
    "high_detuning": WORD,
}
_FITS = (-(2**17), 2**17)
_RECORD_FADE = WHOLE // 128
_PROGRESS = {"frames": COUNT, "evidence": COUNT, "fit": _FITS, "fault": COUNT}


def longest_gap(limits: Limits) -> int:
    """After this many frames without its pair, a symbol has ended."""
    return max(math.ceil((limits.pause_ms + limits.bridge_ms) / 2 / _FRAME_MS), 2)


def track(program: Program, frame: Verdict, low: Tone, high: Tone, limits: Limits) -> None:
    """Add the candidate, the held symbol and the outputs, which tell of the states as they were."""
    least_frames = max(math.ceil((limits.accept_ms + limits.reject_ms) / 2 / _FRAME_MS) - 1, 2)
    # The frames at a tone's ends are only partly filled, and a long tone need not be perfect.
    least_evidence = max(min(least_frames - 2, 8), min(least_frames - 1, 4))
    gap_limit = longest_gap(limits)
    old = _states(program, "candidate", _TIMING | _READINGS | _PROGRESS)
    held = _states(program, "held", _TIMING | _READINGS | {"delay": MAGNITUDE})

    is_held, is_candidate = frame.pair.equals(held["pair"]), frame.pair.equals(old["pair"])
    fresh = frame.steady & ~(is_candidate | is_held)
    again = frame.present & is_candidate
    seen, judged = fresh | again, frame.steady & ~is_held
    points = select(judged, select(frame.fault.equals(0), select(frame.pure, 2, 1), -1), 0)
    evidence = maximum(select(fresh, 0, old["evidence"]) + points, 0)
    new = {
        "age": select(fresh, 2, old["age"] + 1),
        "gap": select(seen, 0, minimum(old["gap"] + 1, gap_limit)),
        "frames": select(fresh, 2, minimum(old["frames"] + select(again, 1, 0), least_frames)),
        "evidence": minimum(evidence, least_evidence),
    }
    # The readings are those of the frame that the pair explains best, a recent one for preference.
    fit = minimum(frame.share, 2 * WHOLE - frame.share)
    record = old["fit"] - _RECORD_FADE
    best = fresh | (judged & (fit > record))
    readings = zip(_READINGS, (low.power, high.power, low.detuning, high.detuning), strict=True)
    for name, reading in (*readings, ("fault", frame.fault)):
        new[name] = select(best, reading, old[name])
    new["fit"] = select(best, fit, maximum(record, 0))
    accepted = seen & new["frames"].equals(least_frames) & new["evidence"].equals(least_evidence)
    expired = new["gap"].equals(gap_limit)
    new["pair"] = select(accepted | expired, 0, select(fresh, frame.pair, old["pair"]))
    program.frame.update({old[name]: update for name, update in new.items()})

    gap = select(accepted | (frame.audible & is_held), 0, minimum(held["gap"] + 1, gap_limit))
    released = gap.equals(gap_limit)
    kept = {name: select(accepted, new[name], held[name]) for name in _READINGS} | {
        "pair": select(accepted, frame.pair, select(released, 0, held["pair"])),
        "age": select(accepted, new["age"], held["age"] + 1),
        "gap": gap,
        "delay": select(accepted, new["age"], held["delay"]),
    }
    program.frame.update({held[name]: update for name, update in kept.items()})

    ended = select((held["pair"] > 0) & (accepted | released), ENDED, 0)
    rejected = select((old["pair"] > 0) & (fresh | expired), REJECTED, 0)
    too_short = old["frames"] < least_frames
    program.outputs = {
        "news": select(accepted, BEGAN, 0) + ended + rejected,
        **{f"ended_{name}": state for name, state in held.items()},
        **{f"rejected_{name}": old[name] for name in _TIMING | _READINGS},
        "rejected_reason": select(too_short, REASONS.index("duration"), old["fault"]),
    }


def _states(program: Program, prefix: str, bounds: dict[str, tuple[int, int]]) -> dict[str, Value]:
    return {name: program.state(f"{prefix}_{name}", span) for name, span in bounds.items()}
