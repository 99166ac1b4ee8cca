"""Samples without a header, and the headers that merely describe such samples."""

import io
import struct
from dataclasses import dataclass
from typing import IO, TypeAlias

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtl_gen._errors import InputError
from rtl_gen.tones._systems import SAMPLE_RATE, require_choice

Block: TypeAlias = NDArray[np.float32] | NDArray[np.int16]

# libsndfile's names, and the byte order.
RAW_FORMATS = {
    "s16le": ("PCM_16", "LITTLE"),
    "alaw": ("ALAW", "LITTLE"),
    "ulaw": ("ULAW", "LITTLE"),
    "e1": ("ALAW", "LITTLE"),
    "u8": ("PCM_U8", "LITTLE"),
    "s8": ("PCM_S8", "LITTLE"),
    "s16be": ("PCM_16", "BIG"),
    "s24le": ("PCM_24", "LITTLE"),
    "s32le": ("PCM_32", "LITTLE"),
    "f32le": ("FLOAT", "LITTLE"),
}
E1_SLOTS = 32
LEAST_RATE, MOST_RATE = 4000, 10_000_000
_WIDTHS = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_WIDTHS |= dict.fromkeys(("PCM_U8", "PCM_S8", "ALAW", "ULAW"), 1)
_MOST_HEADER_BYTES = 1 << 20
_UNKNOWN_SIZE = 0x7FFF0000  # programs that write to a pipe declare a size from here up, or 0


@dataclass(frozen=True)
class Layout:
    """Interleaved samples. `size` is the number of bytes that a header promises."""

    subtype: str
    endian: str
    rate: float
    channels: int
    size: int | None = None

    @property
    def frame_bytes(self) -> int:
        return _WIDTHS[self.subtype] * self.channels

    def decode(self, data: bytes) -> Block:
        # What needs neither resampling nor rounding goes to the receiver as it is.
        is_ready = self.rate == SAMPLE_RATE and _WIDTHS[self.subtype] <= 2
        dtype = "int16" if is_ready else "float32"
        options = {"format": "RAW", "subtype": self.subtype, "endian": self.endian}
        samples, _ = soundfile.read(
            io.BytesIO(data), dtype=dtype, samplerate=SAMPLE_RATE, channels=1, **options
        )
        return np.asarray(samples).reshape(-1, self.channels)


def require_rate(rate: float) -> None:
    if not LEAST_RATE <= rate <= MOST_RATE:
        raise InputError(
            f"a sample rate of {rate:g} Hz cannot be used; it must be from {LEAST_RATE} Hz, "
            f"which just holds the tones, to {MOST_RATE} Hz"
        )


def raw_layout(name: str, rate: float | None, channels: int | None) -> Layout:
    require_choice("format", name, RAW_FORMATS)
    if channels is None:
        channels = E1_SLOTS if name == "e1" else 1
    return Layout(*RAW_FORMATS[name], SAMPLE_RATE if rate is None else rate, channels)


def read_header(stream: IO[bytes]) -> tuple[bytes, Layout | None]:
    """Read up to the samples of an uncompressed WAV or AU file, which can then come down a pipe.

    Returns the bytes that were read and, if the file is of that kind, its layout.
    """
    head = stream.read(12)
    size, endian = None, "LITTLE"
    if head[:4] == b"RIFF" and head[8:] == b"WAVE":
        while len(chunk := stream.read(8)) == 8:
            head += chunk
            name, length = struct.unpack("<4sI", chunk)
            if name == b"data":
                size = length
            if name == b"data" or len(head) + length > _MOST_HEADER_BYTES:
                break
            head += stream.read(length + length % 2)
        else:
            head += chunk
    elif head[:4] == b".snd" and len(head) == 12:
        offset, length = struct.unpack(">II", head[4:])
        if len(head) <= offset <= _MOST_HEADER_BYTES:
            head += stream.read(offset - len(head))
            size, endian = length, "BIG"
    if size is None:
        return head, None
    try:
        found = soundfile.info(io.BytesIO(head + bytes(64)))
    except soundfile.LibsndfileError:
        return head, None
    if found.subtype not in _WIDTHS:
        return head, None
    promised = size if 0 < size < _UNKNOWN_SIZE else None
    return head, Layout(found.subtype, endian, found.samplerate, found.channels, promised)
