"""What every reader produces, and how that becomes 8 kHz samples at known times."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import soxr
from numpy.typing import NDArray

from rtl_gen._errors import InputError
from rtl_gen.tones._audio.formats import Block, require_rate
from rtl_gen.tones._events import Event
from rtl_gen.tones._systems import FULL_SCALE, SAMPLE_RATE

_log = logging.getLogger(__name__)

BLOCK_VALUES = 1 << 18  # samples of all channels together: the most that are read at once
_BATCH_VALUES = 1 << 15  # enough that the cost of a Python call no longer shows
# No symbol spans a gap this long, so the receiver can skip it and start afresh.
_LONGEST_FILLED_GAP = SAMPLE_RATE
# One cut upsets both the container and the codec. Faults this close get one warning.
_SAME_FAULT_SECONDS = 1
_MOST_WARNINGS = 5


class Piece(NamedTuple):
    """Audio, with a row for each instant and a column for each channel."""

    samples: Block
    rate: float


class Gap(NamedTuple):
    """Time for which the input holds no audio."""

    seconds: float


class Fault(NamedTuple):
    """A place where audio is, or may be, missing. The reason is a clause for the user."""

    reason: str


Item: TypeAlias = Piece | Gap | Fault


@dataclass(frozen=True)
class Recording:
    """An opened input.

    Attributes
    ----------
    name
        What messages call it.
    channels
        The number of channels at its start.
    tracks
        A sound file is one track that holds all channels. A packet capture has a track of one
        channel for each RTP stream.
    streams
        For a packet capture, a description of each RTP stream.
    telephone_events
        For a packet capture, the keys that were sent as RFC 4733 events.
    is_e1
        Whether the channels are the 32 slots of an E1 line.
    """

    name: str
    channels: int
    tracks: Sequence[Iterator[Item]]
    streams: Sequence[dict[str, Any]] = ()
    telephone_events: Sequence[Event] = ()
    is_e1: bool = False


def timed_blocks(items: Iterable[Item], name: str) -> Iterator[tuple[int, Block]]:
    """Yield each block at 8 kHz with the number of its first sample, and warn of the faults.

    Short gaps are filled with silence. After a long one the numbers jump.

    Raises
    ------
    InputError
        The rate is out of range, or a sample is not a number.
    """
    position, channels = 0, 0
    warned_at: list[float] = []
    for item in at_receiver_rate(items):
        if isinstance(item, Piece):
            if not np.isfinite(item.samples).all():
                raise InputError(f"{name} holds NaN or infinity; check its format")
            yield position, item.samples
            position += len(item.samples)
            channels = item.samples.shape[1]
        elif isinstance(item, Gap):
            length = round(item.seconds * SAMPLE_RATE)
            if channels and length <= _LONGEST_FILLED_GAP:
                yield position, np.zeros((length, channels), np.int16)
            position += length
        else:
            _warn(name, item, position / SAMPLE_RATE, warned_at)
    if channels and not position and not warned_at:
        _log.warning("warning: %s holds no samples", name)


def _warn(name: str, fault: Fault, seconds: float, warned_at: list[float]) -> None:
    if warned_at and seconds - warned_at[-1] < _SAME_FAULT_SECONDS:
        return
    if len(warned_at) < _MOST_WARNINGS:
        _log.warning(
            "warning: %s is truncated or damaged: %s (noticed at %.3f s); what it holds is decoded",
            name,
            fault.reason,
            seconds,
        )
    elif len(warned_at) == _MOST_WARNINGS:
        _log.warning("warning: %s has more damage, which is not listed", name)
    else:
        return
    warned_at.append(seconds)


def at_receiver_rate(items: Iterable[Item]) -> Iterator[Item]:
    """Resample the pieces to 8 kHz. Their rate and their channels may change on the way.

    Raises
    ------
    InputError
        A rate is out of range.
    """
    resampler: _Resampler | None = None
    for item in items:
        if resampler and not resampler.continues_with(item):
            yield resampler.finish()
            resampler = None
        if isinstance(item, Piece) and item.rate != SAMPLE_RATE:
            resampler = resampler or _Resampler(item.rate, item.samples.shape[1])
            yield resampler.convert(item.samples)
        else:
            yield item
    if resampler:
        yield resampler.finish()


class _Resampler:
    """Converts one unbroken run of pieces."""

    def __init__(self, rate: float, channels: int) -> None:
        require_rate(rate)
        self._rate, self._channels = rate, channels
        self._stream = soxr.ResampleStream(rate, SAMPLE_RATE, channels)

    def continues_with(self, item: Item) -> bool:
        if isinstance(item, Piece):
            return (item.rate, item.samples.shape[1]) == (self._rate, self._channels)
        return isinstance(item, Fault)

    def convert(self, samples: Block) -> Piece:
        return Piece(self._stream.resample_chunk(as_floats(samples)), SAMPLE_RATE)

    def finish(self) -> Piece:
        nothing = np.zeros((0, self._channels), np.float32)
        return Piece(self._stream.resample_chunk(nothing, last=True), SAMPLE_RATE)


def as_floats(samples: Block) -> NDArray[np.float32]:
    """The samples with a full scale of ±1."""
    floats = samples.astype(np.float32, copy=False)
    return floats if samples.dtype.kind == "f" else floats / np.float32(FULL_SCALE)


def batched(items: Iterable[Item]) -> Iterator[Item]:
    """Join a codec's short frames into longer pieces, which the receiver takes much faster."""
    waiting: list[Piece] = []
    values = 0
    for item in items:
        if waiting and (values >= _BATCH_VALUES or not _is_like(item, waiting[0])):
            yield _joined(waiting)
            waiting, values = [], 0
        if isinstance(item, Piece):
            waiting.append(item)
            values += item.samples.size
        else:
            yield item
    if waiting:
        yield _joined(waiting)


def _is_like(item: Item, piece: Piece) -> bool:
    return (
        isinstance(item, Piece)
        and item.rate == piece.rate
        and item.samples.shape[1] == piece.samples.shape[1]
        and item.samples.dtype == piece.samples.dtype
    )


def _joined(pieces: Sequence[Piece]) -> Piece:
    blocks: list[Any] = [piece.samples for piece in pieces]
    return Piece(np.concatenate(blocks), pieces[0].rate)


def side_by_side(tracks: Sequence[Iterator[Item]], widths: Sequence[int]) -> Iterator[Item]:
    """Merge tracks that play at the same time into one at 8 kHz, with all of their channels.

    `widths` has each track's number of channels. A track that ends early is silent from then on.
    """
    sources = [_with_short_gaps(at_receiver_rate(track)) for track in tracks]
    queues = [np.zeros((0, width), np.float32) for width in widths]
    while True:
        for index, source in enumerate(sources):
            while len(queues[index]) < SAMPLE_RATE and (item := next(source, None)) is not None:
                if isinstance(item, Fault):
                    yield item
                    continue
                if isinstance(item, Gap):
                    more = np.zeros((round(item.seconds * SAMPLE_RATE), widths[index]), np.float32)
                else:
                    if item.samples.shape[1] > widths[index]:
                        yield Fault("a track gains channels, which are left out")
                    more = _fitted(as_floats(item.samples), len(item.samples), widths[index])
                queues[index] = np.concatenate([queues[index], more])
        length = min(max(map(len, queues)), SAMPLE_RATE)
        if not length:
            return
        columns = [_fitted(queue, length, queue.shape[1]) for queue in queues]
        yield Piece(np.hstack(columns), SAMPLE_RATE)
        queues = [queue[length:] for queue in queues]


def _with_short_gaps(items: Iterable[Item]) -> Iterator[Item]:
    """A long gap comes a second at a time, so that its silence is never in memory all at once."""
    for item in items:
        if isinstance(item, Gap):
            seconds, rest = divmod(item.seconds, 1)
            yield from [Gap(1)] * int(seconds)
            yield Gap(rest)
        else:
            yield item


def _fitted(samples: NDArray[np.float32], rows: int, columns: int) -> NDArray[np.float32]:
    """The samples cut to this shape, or filled up to it with silence."""
    kept = samples[:rows, :columns]
    return np.pad(kept, ((0, rows - kept.shape[0]), (0, columns - kept.shape[1])))
