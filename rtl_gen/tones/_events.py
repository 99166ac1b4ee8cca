"""Events, and how the kernel's reports become them."""

from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtl_gen._response.polynomials import Floats
from rtl_gen.tones._detection.algorithm import MOST_OFFSET_HZ, Algorithm
from rtl_gen.tones._detection.measure import PAIR_BASE, to_hz
from rtl_gen.tones._detection.verdict import REASONS
from rtl_gen.tones._dsp.program import FRAME
from rtl_gen.tones._systems import FULL_SCALE_DBM0, SAMPLE_RATE


class Event(NamedTuple):
    """A symbol or, with a `reason`, a pair of tones that was rejected. Times are in seconds.

    `recognised` and `released` are when a real-time receiver knows of the start and of the end.
    """

    channel: int
    symbol: str
    start: float
    end: float
    low_dbm0: float
    high_dbm0: float
    twist_db: float  # positive when the high tone is louder
    low_hz: float
    high_hz: float
    recognised: float
    released: float
    reason: str | None = None


def to_events(
    algorithm: Algorithm,
    channels: NDArray[np.intp],
    frames: Floats,
    outputs: Mapping[str, Floats],
    stream_end: float,
) -> list[Event]:
    """`outputs` are the program's "ended" or its "rejected" outputs, without that prefix."""
    pairs = outputs["pair"].astype(int)
    levels, frequencies = [], []
    for name, tone in zip(("low", "high"), divmod(pairs, PAIR_BASE), strict=True):
        offset = to_hz(outputs[f"{name}_detuning"])
        full = algorithm.full_scale_powers[tone, (offset + MOST_OFFSET_HZ + 0.5).astype(int)]
        levels.append((10 * np.log10(outputs[f"{name}_power"] / full) + FULL_SCALE_DBM0).round(2))
        frequencies.append((offset + np.take(algorithm.system.tones, tone)).round(1))
    # Ages and gaps are as they stood one frame before the one that has just ended.
    now = (frames + 1) * FRAME
    first = now - outputs["age"] * FRAME
    start = np.maximum(first - algorithm.start_lag, 0) / SAMPLE_RATE
    end = (now - outputs["gap"] * FRAME - algorithm.end_lag) / SAMPLE_RATE
    recognised = now
    reasons: Iterable[str | None] = repeat(None)
    if "reason" in outputs:
        reasons = [REASONS[int(code)] for code in outputs["reason"]]
    else:
        recognised = first + (outputs["delay"] - 1) * FRAME
    columns = [
        channels,
        np.array(algorithm.symbols, object)[pairs],
        start,
        np.maximum(np.minimum(end, stream_end), start),
        *levels,
        (levels[1] - levels[0]).round(2),
        *frequencies,
        recognised / SAMPLE_RATE,
        now / SAMPLE_RATE,
    ]
    rows = zip(*(column.tolist() for column in columns), reasons, strict=False)
    # Event._make would cost a Python call for each, which shows when all channels are busy.
    return list(map(tuple.__new__, repeat(Event), rows))
