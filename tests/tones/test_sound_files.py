"""No audio goes unread without a warning, and no sound file gets one."""

import io
import struct
import sys
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
from support.sound_files import by_channel, dialled, encoded, keys_in, muxed, piped

from rtl_gen import tones
from rtl_gen._cli.tones import decode as tones_decode
from rtl_gen._errors import InputError, MissingToolError
from rtl_gen.tones._audio.formats import CODED_FORMATS
from rtl_gen.tones._audio.reading import open_recording
from rtl_gen.tones._audio.recording import Gap, side_by_side

KEYS = "123456789*0#"


def by_libsndfile(container, subtype):
    return lambda signal, rate: encoded(signal, rate, container, subtype)


def by_ffmpeg(container, codec, **options):
    return lambda signal, rate: muxed(signal, rate, container, codec, **options)


WRITERS = {
    "wav": by_libsndfile("WAV", "PCM_16"),
    "rf64": by_libsndfile("RF64", "PCM_24"),
    "adpcm wav": by_libsndfile("WAV", "MS_ADPCM"),
    "au": by_libsndfile("AU", "ULAW"),
    "aiff": by_libsndfile("AIFF", "PCM_16"),
    "sphere": by_libsndfile("NIST", "PCM_16"),
    "flac": by_libsndfile("FLAC", "PCM_16"),
    "vorbis": by_libsndfile("OGG", "VORBIS"),
    "variable mp3": by_libsndfile("MP3", "MPEG_LAYER_III"),
    "mp3": by_ffmpeg("mp3", "libmp3lame"),
    "bare mp3": by_ffmpeg("mp3", "libmp3lame", write_xing="0", id3v2_version="0"),
    "mp3 in wav": by_ffmpeg("wav", "libmp3lame"),
    "opus": by_ffmpeg("ogg", "libopus", page_duration="200000"),
    "aac": by_ffmpeg("adts", "aac"),
    "m4a": by_ffmpeg("mp4", "aac", movflags="empty_moov", frag_duration="300000"),
    "webm": by_ffmpeg("webm", "libopus"),
    "piped webm": by_ffmpeg("webm", "libopus", to_pipe=True, live="1"),
    "piped flac": by_ffmpeg("flac", "flac", to_pipe=True, write_header="1"),
}
# Cut between two samples, these are as good as a shorter recording.
WITHOUT_LENGTH = {
    "piped wav": by_ffmpeg("wav", "pcm_s16le", to_pipe=True),
    "piped rf64": by_ffmpeg("wav", "pcm_s16le", to_pipe=True, rf64="always"),
    "piped adpcm wav": by_ffmpeg("wav", "adpcm_ima_wav", to_pipe=True),
    "piped au": by_ffmpeg("au", "pcm_mulaw", to_pipe=True),
    "piped aiff": by_ffmpeg("aiff", "pcm_s16be", to_pipe=True),
    "piped caf": by_ffmpeg("caf", "pcm_s16be", to_pipe=True),
}
ALL = WRITERS | WITHOUT_LENGTH | {"m4a with its index last": by_ffmpeg("ipod", "aac")}


@pytest.mark.parametrize("kind", ALL)
def test_joined_files_are_read_whole_though_rate_and_channels_change(caplog, kind):
    stereo = np.column_stack([dialled("45", 16000), dialled("AB", 16000)])
    parts = [(dialled("123"), 8000), (stereo, 16000), (dialled("6"), 8000), (dialled("7"), 8000)]
    data = b"".join(ALL[kind](signal, rate) for signal, rate in parts)
    events = list(tones.decode(io.BytesIO(data)))
    assert by_channel(events) == {0: "1234567", 1: "AB"}
    assert [event.start for event in events] == sorted(event.start for event in events)
    assert 1.59 < events[-1].start < 2.5  # 1.6 s, and what the encoders add
    assert list(tones.decode(piped(data, piece=97))) == events
    assert not caplog.messages


@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_file_gives_its_start_and_one_warning(caplog, kind):
    data = WRITERS[kind](dialled(KEYS * 3, 16000, snr_db=30), 16000)
    held = keys_in(data[: len(data) * 3 // 4 + 1])[0]
    assert (KEYS * 3).startswith(held) and 18 <= len(held) <= 28
    assert ["truncated" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("kind", ["flac", "piped flac", "vorbis", "opus", "mp3", "bare mp3", "aac"])
def test_damage_in_the_middle_is_reported_and_the_rest_is_read(caplog, kind):
    data = bytearray(WRITERS[kind](dialled(KEYS * 3, 16000, snr_db=30), 16000))
    middle = len(data) // 2
    data[middle : middle + 1000] = b"\x55" * 1000
    held = keys_in(data)[0]
    assert held.startswith("1234") and held.endswith("*0#")
    assert "damaged" in caplog.text


@pytest.mark.parametrize("first", ["wav", "aiff", "flac", "vorbis", "mp3", "m4a", "webm", "sphere"])
@pytest.mark.parametrize("second", ["wav", "opus", "mp3", "flac"])
def test_a_file_of_another_format_behind_the_first_is_read_or_warned_of(caplog, first, second):
    held = keys_in(WRITERS[first](dialled("12"), 8000) + WRITERS[second](dialled("34"), 8000))[0]
    assert held == "1234" or (held == "12" and "damaged" in caplog.text)


def ape_tag(with_header):
    item = struct.pack("<II", 4000, 2) + b"Cover\0" + b"\xff\xfb\x90\x00" * 1000

    def end(flags):
        return struct.pack("<8sIIII8x", b"APETAGEX", 2000, len(item) + 32, 1, flags)

    return end(0xA0000000) + item + end(0x80000000) if with_header else item + end(0)


ID3V1 = b"TAG" + b"a title".ljust(124, b"\0") + b"\xff"
ID3V2 = b"ID3\x03\0\0\0\0\x20\x00" + (b"\xff\xfb\x90\x00" * 1024)
LYRICS = b"LYRICSBEGININD0000210" + b"000021LYRICS200"


@pytest.mark.parametrize("kind", ["mp3", "bare mp3", "aac", "flac", "piped flac", "wav", "vorbis"])
@pytest.mark.parametrize("after", [ID3V1, ape_tag(True) + ID3V1, ID3V2], ids=range(3))
def test_tags_are_neither_audio_nor_damage(caplog, kind, after):
    data = ID3V2 + WRITERS[kind](dialled("12"), 8000) + after
    assert keys_in(data * 2) == {0: "1212"}
    assert not caplog.messages


@pytest.mark.parametrize("after", [ape_tag(False), LYRICS + ID3V1, bytes(3000)], ids=range(3))
def test_the_rarer_endings_of_an_mp3(caplog, after):
    assert keys_in((WRITERS["mp3"](dialled("12"), 8000) + after) * 2) == {0: "1212"}
    assert not caplog.messages


def test_an_mp3_is_not_measured_by_its_first_frames(caplog):
    """Noise takes the most bits and silence the fewest, so a length guessed from these is short."""
    noise = np.random.default_rng(1).normal(0, 0.2, 8000)
    signal = np.concatenate([noise, np.zeros(80000), dialled("12")])
    data = encoded(signal, 8000, "MP3", "MPEG_LAYER_III")
    with av.open(io.BytesIO(data)) as file:
        frames = b"".join(bytes(packet) for packet in file.demux())
    assert b"Xing" in data and b"Xing" not in frames
    assert keys_in(frames) == {0: "12"}
    assert keys_in(data + frames) == {0: "1212"}
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["mp3", "flac", "opus", "vorbis"])
def test_times_and_levels_agree_with_libsndfile(kind):
    data = WRITERS[kind](dialled(KEYS), 8000)
    ours = list(tones.decode(io.BytesIO(data)))
    theirs = list(
        tones.decode(io.BytesIO(encoded(*soundfile.read(io.BytesIO(data)), "WAV", "FLOAT")))
    )
    assert by_channel(ours) == by_channel(theirs) == {0: KEYS}
    assert [e.start for e in ours] == pytest.approx([e.start for e in theirs], abs=0.0041)
    assert [e.low_dbm0 for e in ours] == pytest.approx([e.low_dbm0 for e in theirs], abs=0.5)


@pytest.mark.parametrize("channels", range(3, 10))
@pytest.mark.parametrize(
    ("container", "subtype"), [("OGG", "VORBIS"), ("OGG", "OPUS"), ("FLAC", "PCM_16")]
)
def test_channels_keep_their_numbers(container, subtype, channels):
    keys = KEYS[: min(channels, 8) if container == "FLAC" else channels]  # FLAC holds no more
    data = encoded(np.column_stack([dialled(key) for key in keys]), 8000, container, subtype)
    if subtype == "OPUS" and 6 <= channels <= 8:
        keys = keys[:-1]  # the encoder takes the last channel for a subwoofer's, and filters it
    assert keys_in(data, rate=8000) == dict(enumerate(keys))


@pytest.mark.parametrize(("container", "codec"), [("mp4", "aac"), ("matroska", "flac")])
def test_every_track_is_a_channel(caplog, container, codec):
    data = muxed(dialled("12"), 8000, container, codec, tracks=[dialled(KEYS)])
    assert keys_in(data) == {0: "12", 1: KEYS}
    assert not caplog.messages


@pytest.mark.parametrize("file_size", [8036, 2**32 - 1])
def test_a_wav_that_is_longer_than_its_header_says_is_read_on(caplog, file_size):
    stale = bytearray(encoded(dialled(KEYS), 8000, "WAV", "PCM_16"))
    stale[4:8], stale[40:44] = struct.pack("<I", file_size), struct.pack("<I", 7000)
    stale[7044:7052] = b"U" * 8  # samples that look like a chunk
    assert keys_in(stale) == {0: KEYS}
    assert "longer than its header says" in caplog.text


@pytest.mark.parametrize("is_counted", [False, True])
def test_chunks_behind_the_samples_are_not_audio(caplog, is_counted):
    data = encoded(dialled("12"), 8000, "WAV", "PCM_16")
    other = encoded(dialled("9"), 8000, "RAW", "PCM_16")
    data += (b"note" if is_counted else b"LIST") + struct.pack("<I", len(other)) + other
    if is_counted:
        data = data[:4] + struct.pack("<I", len(data) - 8) + data[8:]
    assert keys_in(data) == {0: "12"}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("ending", "name", "rate", "write"),
    [
        (".sln", "s16le", 8000, by_libsndfile("RAW", "PCM_16")),
        (".SLN16", "s16le", 16000, by_libsndfile("RAW", "PCM_16")),
        (".sln44", "s16le", 44100, by_libsndfile("RAW", "PCM_16")),
        (".ulaw", "ulaw", 8000, by_libsndfile("RAW", "ULAW")),
        (".alaw", "alaw", 8000, by_libsndfile("RAW", "ALAW")),
        (".gsm", "gsm", 8000, by_libsndfile("RAW", "GSM610")),
        (".vox", "vox", 8000, by_libsndfile("RAW", "VOX_ADPCM")),
        (".g722", "g722", 16000, by_ffmpeg("g722", "g722")),
    ],
)
def test_the_name_tells_the_format_of_a_file_without_a_header(
    tmp_path, caplog, ending, name, rate, write
):
    data = write(dialled(KEYS, rate), rate)
    (path := tmp_path / f"call{ending}").write_bytes(data)
    events = list(tones.decode(path))
    assert by_channel(events) == {0: KEYS}
    assert events[-1].start == pytest.approx(2.3, abs=0.01)
    assert list(tones.decode(piped(data), format=name, rate=rate)) == events

    path.write_bytes(encoded(dialled("7"), 8000, "WAV", "GSM610"))  # a header counts for more
    assert by_channel(tones.decode(path)) == {0: "7"}
    assert not caplog.messages

    (path := tmp_path / "call.raw").write_bytes(data)
    with pytest.raises(InputError, match="give --format"):
        list(tones.decode(path))


@pytest.mark.parametrize("subtype", ["PCM_16", "GSM610"])
def test_a_recording_of_no_length_gets_a_warning(caplog, subtype):
    assert keys_in(encoded(np.zeros(0), 8000, "WAV", subtype)) == {}
    assert "holds no samples" in caplog.text


def test_a_vox_file_may_have_another_rate(tmp_path):
    (path := tmp_path / "old.vox").write_bytes(
        encoded(dialled("12", 6000), 6000, "RAW", "VOX_ADPCM")
    )
    assert by_channel(tones.decode(path, rate=6000)) == {0: "12"}


def test_a_file_that_is_not_what_its_name_says_is_refused(tmp_path):
    (path := tmp_path / "call.gsm").write_bytes(bytes(3300))
    with pytest.raises(InputError, match="a frame is not GSM"):
        list(tones.decode(path))


def test_an_m4a_that_has_lost_its_index_is_refused():
    data = muxed(dialled(KEYS), 8000, "ipod", "aac")
    with pytest.raises(InputError, match=r"index is missing.*copied to its end"):
        keys_in(data[: len(data) // 2])


def test_a_playlist_is_not_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", dialled("1"), 8000)
    with pytest.raises(InputError, match="cannot be read as audio"):
        keys_in(b"ffconcat version 1.0\nfile other.wav\n")


def test_a_missing_decoder_is_named_and_wav_needs_none(monkeypatch):
    data = WRITERS["m4a"](dialled("1"), 8000)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(MissingToolError, match="pip install av"):
        keys_in(data)
    assert keys_in(WRITERS["wav"](dialled("1"), 8000)) == {0: "1"}


def test_the_help_lists_the_coded_formats():
    assert tones_decode.CODED_FORMATS == CODED_FORMATS


def test_a_track_that_claims_thousands_of_channels_takes_no_room_for_them():
    data = bytearray(muxed(dialled("12"), 8000, "ipod", "aac", tracks=[dialled("34")]))
    # The second track's count of channels, and the description that would correct it.
    count = data.rindex(b"mp4a") + 20
    data[count : count + 2] = (29556).to_bytes(2, "big")
    data[data.rindex(b"esds")] ^= 1
    with open_recording(io.BytesIO(data), None, None, None) as recording:
        assert recording.channels == 2


def test_a_long_gap_in_one_of_several_tracks_is_filled_a_little_at_a_time():
    tracemalloc.start()
    next(side_by_side([iter([Gap(3000)]), iter([])], [2, 1]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000
