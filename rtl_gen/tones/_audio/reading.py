"""Reads a recording in blocks of constant size, and brings it to 8 kHz."""

import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
import soundfile
import soxr

from rtl_gen._errors import InputError
from rtl_gen._files.text import require_file
from rtl_gen.tones._audio.formats import Block, Layout, raw_layout, read_header, require_rate
from rtl_gen.tones._systems import SAMPLE_RATE

_log = logging.getLogger(__name__)

Source: TypeAlias = "str | os.PathLike[str] | IO[bytes]"
_BLOCK_VALUES = 1 << 18
# What libsndfile notes when a file is shorter than its header says, or an Ogg stream has no end.
_CHUNK_SIZES = re.compile(r"(?:data|SSND|Data Size|riff) *: *(\d+) \(should be (\d+)")
_NO_END = re.compile(r"(lacks|without) an end-of-stream", re.IGNORECASE)


@dataclass(frozen=True)
class Recording:
    name: str
    rate: float
    channels: int
    blocks: Iterator[Block]

    def at_receiver_rate(self) -> Iterator[Block]:
        resampler = None
        if self.rate != SAMPLE_RATE:
            resampler = soxr.ResampleStream(self.rate, SAMPLE_RATE, self.channels)
        for block in self.blocks:
            if block.dtype.kind == "f" and not np.isfinite(block).all():
                raise InputError(f"{self.name} holds NaN or infinity; check its format")
            yield resampler.resample_chunk(block) if resampler else block
        if resampler:
            yield resampler.resample_chunk(np.zeros((0, self.channels), np.float32), last=True)


@contextmanager
def open_recording(
    source: Source, raw_format: str | None, rate: float | None, channels: int | None
) -> Iterator[Recording]:
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            require_file(Path(name))
            stream: IO[bytes] = stack.enter_context(Path(name).open("rb"))
        else:
            name, stream = "the input", source
        if raw_format:
            layout = raw_layout(raw_format, rate, channels)
            recording = Recording(name, layout.rate, layout.channels, _raw(stream, layout, name))
        else:
            recording = _with_header(stack, stream, name)
            for what, given, found in (
                ("rate", rate, recording.rate),
                ("number of channels", channels, recording.channels),
            ):
                if given not in (None, found):
                    raise InputError(
                        f"the header of {name} gives its {what} as {found:g}, not {given:g}; "
                        "--rate and --channels go with --format, for files without a header"
                    )
        require_rate(recording.rate)
        yield recording


def _with_header(stack: ExitStack, stream: IO[bytes], name: str) -> Recording:
    head, layout = read_header(stream)
    if not head:
        raise InputError(f"{name} is empty")
    if layout:
        return Recording(name, layout.rate, layout.channels, _raw(stream, layout, name))
    if stream.seekable() and stream.tell() == len(head):
        stream.seek(0)
    else:
        # The compressed formats' readers seek, which a pipe cannot.
        pipe, stream = stream, stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        stream.write(head)
        shutil.copyfileobj(pipe, stream)
        stream.seek(0)
    try:
        audio = stack.enter_context(soundfile.SoundFile(_Nameless(stream)))
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{name} cannot be read as audio ({error.error_string.rstrip('.')}). If it has no "
            "header, give --format (such as s16le, alaw, ulaw or e1), --rate and --channels"
        ) from None
    return Recording(name, audio.samplerate, audio.channels, _decoded(audio, name))


class _Nameless:
    """Keeps soundfile from judging a file by its name's ending."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.read, self._stream, self.tell = stream.read, stream, stream.tell

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._stream.seek(offset, whence)
        except (OSError, ValueError):
            # A damaged header may point anywhere, and libsndfile cannot take an exception.
            return self._stream.seek(0, os.SEEK_END)


def _raw(stream: IO[bytes], layout: Layout, name: str) -> Iterator[Block]:
    # read1 returns what has come so far, so that a live stream is decoded as it arrives.
    read = getattr(stream, "read1", stream.read)
    data, total = b"", 0
    while more := read(min(_BLOCK_VALUES, (layout.size or total + _BLOCK_VALUES) - total)):
        if not total and not layout.size and more[:4] in (b"RIFF", b".snd", b"fLaC", b"OggS"):
            _log.warning("warning: %s seems to have a header; leave out --format", name)
        data, total = data + more, total + len(more)
        if whole := len(data) - len(data) % layout.frame_bytes:
            yield layout.decode(data[:whole])
            data = data[whole:]
    if data or total < (layout.size or 0):
        _warn_truncated(name, total // layout.frame_bytes / layout.rate)
    elif not total:
        _log.warning("warning: %s holds no samples", name)


def _decoded(audio: soundfile.SoundFile, name: str) -> Iterator[Block]:
    frames, broken = 0, False
    while not broken:
        block = np.full((max(_BLOCK_VALUES // audio.channels, 1), audio.channels), np.nan, "f4")
        try:
            count = audio.buffer_read_into(block, "float32")
        except soundfile.LibsndfileError:
            # What came before the damage has been filled in all the same.
            count, broken = int(np.isfinite(block).all(axis=1).sum()), True
        if not count:
            break
        frames += count
        yield block[:count]
    is_short = frames < audio.frames and audio.format != "MP3"  # whose length is an estimate
    is_short |= any(int(a) > int(b) for a, b in _CHUNK_SIZES.findall(audio.extra_info))
    if broken or is_short or _NO_END.search(audio.extra_info):
        _warn_truncated(name, frames / audio.samplerate)


def _warn_truncated(name: str, seconds: float) -> None:
    _log.warning("warning: %s is truncated or damaged; decoded its first %.3f s", name, seconds)
