"""From a recording to events."""

import logging
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rtl_gen._errors import InputError
from rtl_gen.tones._audio.reading import Source, open_recording
from rtl_gen.tones._detection.algorithm import DEFAULT_DETECTOR
from rtl_gen.tones._events import Event
from rtl_gen.tones._receiver import Receiver
from rtl_gen.tones._systems import FULL_SCALE, SAMPLE_RATE

_log = logging.getLogger(__name__)

_MOST_GAIN_DB = 120
_PROGRESS_SECONDS = 1800  # of the recording


def decode(
    source: Source,
    system: str | Sequence[str] = "dtmf",
    *,
    format: str | None = None,
    rate: float | None = None,
    channels: int | None = None,
    gain_db: float = 0,
    detector: str = DEFAULT_DETECTOR,
    arithmetic: str = "fixed",
    profile: str = "standard",
    limits: Mapping[str, float] | None = None,
    explain: bool = False,
) -> Iterator[Event]:
    """Yield the events of a file or a binary stream as they end, in constant memory.

    Input without a header needs `format`; `rate` is then 8000 and `channels` 1 (32 for "e1")
    unless they are given. The other options are those of `Receiver`.
    """
    if not abs(gain_db) <= _MOST_GAIN_DB:
        raise InputError(f"the gain must be within ±{_MOST_GAIN_DB} dB, not {gain_db}")
    with open_recording(source, format, rate, channels) as recording:
        receiver = Receiver(
            system,
            recording.channels,
            detector=detector,
            arithmetic=arithmetic,
            profile=profile,
            limits=limits,
            explain=explain,
        )
        gain, done, step = 10 ** (gain_db / 20), 0, _PROGRESS_SECONDS * SAMPLE_RATE
        for block in recording.at_receiver_rate():
            scale = gain if block.dtype.kind == "f" else gain / FULL_SCALE
            yield from receiver.feed(block.astype(np.float64) * scale if gain_db else block)
            done += len(block)
            if done % step < len(block):
                _log.info("%d minutes decoded", done // SAMPLE_RATE // 60)
        yield from receiver.finish()
