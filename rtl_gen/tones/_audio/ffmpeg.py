"""Decodes one compressed file with FFmpeg, through PyAV.

FFmpeg passes over much damage in silence and stops where joined files meet, so `containers`,
`ogg` and `mpeg` split the input and check its structure first.
"""

import io
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from rtl_gen.tones._audio.inputs import Window
from rtl_gen.tones._audio.libraries import pyav
from rtl_gen.tones._audio.recording import Fault, Gap, Item, Piece, batched, side_by_side
from rtl_gen.tones._audio.speech_codecs import BadFrameError, FrameDecoder, Samples, samples_of
from rtl_gen.tones._audio.tags import is_only_tags

INCOMPLETE_PACKET = Fault("a packet is incomplete")

# Recorders leave out silence and note the time. A smaller step is the jitter of their clock.
_LEAST_GAP_SECONDS = 0.1
_MOST_GAP_SECONDS = 3600  # a larger step is a new origin of time
_MOST_CHANNELS = 512  # FFmpeg decodes no track that has more, so its header is damaged
_FLAC_CRC_POLYNOMIAL = 0x18005  # RFC 9639
_MOST_FLAC_FRAME_BYTES = 65536 * 8 * 4  # samples, channels and bytes of each
_VORBIS_ORDER = ("FL", "FC", "FR", "SL", "SR", "BL", "BR", "BC", "LFE")
_AMR_CODECS = {"amrnb": ("amr", 8000), "amrwb": ("amr-wb", 16000)}


def read(window: Window, demuxer: str) -> Iterator[Item]:
    """Decode every audio track. The channels of several tracks come side by side.

    Parameters
    ----------
    window
        One file.
    demuxer
        FFmpeg's name of its format. FFmpeg is never left to choose, since some of its formats are
        playlists that would make it open other files and addresses.

    Raises
    ------
    MissingToolError
        PyAV is not installed.
    """
    av = pyav()
    with ExitStack() as stack:

        def open_container() -> Any:
            view = window.part(0, window.size)
            options = {"protocol_whitelist": "none"}
            container = av.open(view, "r", demuxer, options, metadata_errors="ignore")
            return stack.enter_context(container)

        try:
            first = open_container()
            # Each track is read at its own pace, and so from a container of its own.
            others = [open_container() for _ in first.streams.audio[1:]]
        except av.FFmpegError:
            yield Fault("its header or its index is missing or wrong")
            return
        streams = first.streams.audio
        if not streams:
            yield Fault("it has no audio track")
        elif not others:
            yield from batched(_track(first, streams[0], demuxer, delay=0))
        else:
            starts = [float((s.start_time or 0) * (s.time_base or 0)) for s in streams]
            tracks = [
                batched(_track(each, each.streams.audio[i], demuxer, starts[i] - min(starts)))
                for i, each in enumerate([first, *others])
            ]
            claimed = (getattr(stream.codec_context, "channels", 1) for stream in streams)
            widths = [count if 0 < count <= _MOST_CHANNELS else 1 for count in claimed]
            yield from side_by_side(tracks, widths)


def _track(container: Any, stream: Any, demuxer: str, delay: float) -> Iterator[Item]:
    if stream.codec_context is None:
        yield Fault("a track is in a codec that FFmpeg cannot decode")
        return
    if 0 < delay < _MOST_GAP_SECONDS:
        yield Gap(delay)
    is_flac = demuxer == "flac"
    if is_flac:
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
    expected = None
    for time, item in _frames(container, stream):
        if isinstance(item, Piece) and time is not None:
            step = 0 if expected is None else time - expected
            # FLAC numbers its samples, so any step means that frames are missing.
            frames_are_missing = is_flac and step * item.rate >= 1
            if frames_are_missing:
                yield Fault("frames are missing")
            if (frames_are_missing or step > _LEAST_GAP_SECONDS) and step < _MOST_GAP_SECONDS:
                yield Gap(step)
            expected = time + len(item.samples) / item.rate
        yield item


def _frames(container: Any, stream: Any) -> Iterator[tuple[float | None, Piece | Fault]]:
    """Each decoded frame with its time, where the container gives one."""
    av = pyav()
    amr_name, amr_rate = _AMR_CODECS.get(stream.codec_context.name, (None, 0))
    decode_amr = FrameDecoder(amr_name) if amr_name else None
    is_reordered = container.format.name == "ogg" and stream.codec_context.name != "flac"
    last_packet = b""
    try:
        for packet in container.demux(stream):
            last_packet = packet if packet.size else last_packet
            if packet.is_corrupt:
                yield None, INCOMPLETE_PACKET
            try:
                if decode_amr:
                    yield None, Piece(decode_amr(bytes(packet)), amr_rate)
                    continue
                for frame in packet.decode():
                    samples = samples_of(frame)
                    if is_reordered and frame.layout.nb_channels > 2:
                        samples = _in_stored_order(samples, frame.layout)
                    yield frame.time, Piece(samples, frame.sample_rate)
            except (av.FFmpegError, BadFrameError):
                yield None, Fault("a frame cannot be decoded")
    except (av.FFmpegError, IndexError):  # PyAV's IndexError is a track that begins midway
        yield None, Fault("the rest cannot be read")
    # FFmpeg takes all that follows the last FLAC frame for a part of it, and ignores it.
    if container.format.name == "flac" and not _is_one_flac_frame(bytes(last_packet)):
        yield None, Fault("what follows its last frame is not FLAC")


def _in_stored_order(samples: Samples, layout: Any) -> Samples:
    """Undo FFmpeg's sorting of Vorbis and Opus channels by loudspeaker, which renumbers them."""
    names = [channel.name for channel in layout.channels]
    order = [names.index(name) for name in _VORBIS_ORDER if name in names]
    return samples[:, order] if len(order) == len(names) else samples


def _is_one_flac_frame(packet: bytes) -> bool:
    """Whether a frame is followed by nothing but tags. It ends where its CRC comes out as 0."""
    window, remainder = Window(io.BytesIO(packet), 0, len(packet)), 0
    for length, byte in enumerate(packet[:_MOST_FLAC_FRAME_BYTES], 1):
        before = remainder  # which stays 0 through a row of zeros, where one look is enough
        remainder ^= byte << 8
        for _ in range(8):
            remainder <<= 1
            if remainder >> 16:
                remainder ^= _FLAC_CRC_POLYNOMIAL
        if remainder == 0 and before != 0 and is_only_tags(window.part(length, len(packet))):
            return True
    return not packet
