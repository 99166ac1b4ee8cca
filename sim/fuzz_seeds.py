"""Intact files of every kind that rtl-gen reads, as (name, bytes), for fuzzing.py to damage."""

import functools
import gzip
import io
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from campaign import HERE

import rtl_gen

# The tests' writers of files, which share no code with the readers.
sys.path.append(str(HERE.parent / "tests"))
from support import captures
from support.coefficient_files import SECTION_FILES, SOS, TAP_FILES, A, B
from support.sound_files import coded_frames, dialled, encoded, muxed

Seeds = list[tuple[str, bytes]]

_RELEASED = HERE.parent / "tests" / "released" / "format_1"
_SPECIFICATIONS = (
    'sos = [[1, 2, 1, 1, -0.5, 0.25]]\ngain = "-6 dB"\ninterpolate = 2\nformat = "sos"\n',
    'ba = [[1, 2, 1, 3], [1, 0.5]]\ngain = "2^-3"\nname = "x"\n',
    'zpk = [[-1, 1], [0.5], 0.25]\nband = "bandpass"\npassband = [0.1, 0.2]\n',
    'coefficients = "taps.txt"\nselect = 1\ncoefficient_width = 8\n',
    'sample_rate = 48 kHz\n[Filter]\nband = "high-pass"\ncutoff = 4,8k\norder = 3\n',
)
_STORED = (
    {"sos": [[0.25, 0.5, 0.25, 1, -0.5, 0.25]], "channels": 2, "ports": "axi"},
    {"taps": [0.25, 0.625, 0.125, -0.375], "interpolate": 2, "clocks_per_sample": 40},
)


def _saved(write: Callable[[Any], object]) -> bytes:
    write(file := io.BytesIO())
    return file.getvalue()


@functools.cache
def specifications() -> Seeds:
    paths = [*HERE.glob("specs/*.toml"), *HERE.parent.glob("examples/*.toml")]
    paths.append(Path(rtl_gen.__file__).with_name("_spec") / "starter.toml")
    texts = [*(path.read_text("utf-8") for path in sorted(paths)), *_SPECIFICATIONS * 4]
    return [("spec.toml", text.encode()) for text in texts] + [
        ("spec.toml", _SPECIFICATIONS[-1].encode("utf-16"))
    ]


@functools.cache
def coefficients() -> Seeds:
    def matlab(**options: Any) -> bytes:
        data = _saved(lambda file: scipy.io.savemat(file, {"b": B, "a": A}, **options))
        # The header of version 5 holds the time of day.
        return data if "format" in options else b"MATLAB 5.0 MAT-file".ljust(116) + data[116:]

    return [(name, text.encode()) for name, text, *_ in TAP_FILES + SECTION_FILES] + [
        *[("a.npy", _saved(lambda file: np.save(file, SOS)))] * 3,
        *[("a.npz", _saved(lambda file: np.savez(file, b=B, a=A)))] * 2,
        ("a.npz", _saved(lambda file: np.savez_compressed(file, sos=SOS))),
        ("a.mat", matlab(do_compression=True)),
    ]


@functools.cache
def samples() -> Seeds:
    x = np.arange(-20, 20, dtype=np.int16).reshape(-1, 2)
    audio = {"x.wav": "WAV", "x.flac": "FLAC", "x.aiff": "AIFF", "x.au": "AU"}
    return [
        ("x.csv", b'Run 7\nleft,right\n1,-2\n"3",4 # remark\n5,6\n'),
        ("x.txt", "0,5;−0,25\n1e-3;0\n".encode("utf-16")),
        ("x.dat", b"1 2 3 -4 5 6 7\r\n"),
        ("x.npy", _saved(lambda file: np.save(file, x))),
        ("x.npy", _saved(lambda file: np.save(file, x[:, 0] / 32))),
        ("x.wav", encoded(x / 32, 8000, "WAVEX", "DOUBLE").replace(b"PEAK", b"JUNK")),
        *((name, encoded(x, 8000, container, "PCM_16")) for name, container in audio.items()),
    ]


@functools.cache
def bit_streams() -> Seeds:
    bits = np.diff(np.floor(np.cumsum(0.5 + 0.3 * np.sin(np.arange(4097) / 40)))).astype(np.uint8)
    return [
        ("x.pdm", np.packbits(bits).tobytes()),
        ("x.bin", bits[:200].tobytes()),
        ("x.txt", "".join(map(str, bits[:200])).encode()),
        ("x.csv", "\n".join(map(str, 2 * bits[:50].astype(int) - 1)).encode()),
        ("x.npy", _saved(lambda file: np.save(file, bits[:200].astype(bool)))),
        ("x.wav", encoded(bits[:200] - 0.5, 48000, "WAV", "PCM_U8")),
    ]


@functools.cache
def build_folders() -> list[dict[str, bytes]]:
    """The design and the report of each, the first release's among them."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(_STORED))]
        for keys, folder in zip(_STORED, folders, strict=True):
            rtl_gen.build(rtl_gen.Spec(**keys), folder, verify=False, synth=False)
        names = "design.json", "report.json"
        files = [{n: (each / n).read_bytes() for n in names} for each in (_RELEASED, *folders)]
    assert json.loads(files[0]["design.json"])["format"] == 1
    return files


@functools.cache
def recordings() -> Seeds:
    keys = dialled("12")
    by_libsndfile = [
        ("WAV", "PCM_16"),
        ("WAVEX", "FLOAT"),
        ("WAV", "GSM610"),
        ("WAV", "IMA_ADPCM"),
        ("RF64", "PCM_16"),
        ("W64", "PCM_24"),
        ("AU", "ULAW"),
        ("AIFF", "PCM_16"),
        ("CAF", "PCM_16"),
        ("NIST", "ULAW"),
        ("FLAC", "PCM_16"),
    ]
    # A chunk of peaks holds the time of day.
    seeds = [
        (f"call.{kind.lower()}", encoded(keys, 8000, kind, coding).replace(b"PEAK", b"JUNK"))
        for kind, coding in by_libsndfile
    ]
    return [
        *seeds,
        ("call.opus", muxed(keys, 8000, "ogg", "libopus", fflags="bitexact") * 2),
        ("call.mp3", muxed(keys, 8000, "mp3", "libmp3lame") * 2),
        ("call.aac", muxed(keys, 8000, "adts", "aac")),
        ("call.m4a", muxed(keys, 8000, "ipod", "aac", tracks=[keys])),
        ("call.webm", muxed(keys, 8000, "webm", "libopus", tracks=[keys], fflags="bitexact")),
        ("call.amr", b"#!AMR\n" + (b"\x3c" + bytes(range(31))) * 20),
        ("call.gsm", encoded(keys, 8000, "RAW", "GSM610")),
        ("call.ulaw", encoded(keys, 8000, "RAW", "ULAW")),
    ]


@functools.cache
def packet_captures() -> Seeds:
    opus = coded_frames(dialled("1", 48000), 48000, "libopus")
    amr = [b"\xf0\x3c" + bytes(range(30)) + b"\x00"] * 8
    ends = ("2001:db8::1", 6000), ("2001:db8::2", 6002)
    call = captures.in_time(
        captures.described("a=rtpmap:96 AMR/8000", "a=rtpmap:101 telephone-event/8000"),
        captures.sent(captures.stream(captures.g711("1")) + captures.key_press(2, 15, 15)),
        captures.sent(captures.stream(amr, kind=96, ssrc=2, extension=1, padding=4)),
        captures.sent(captures.stream(opus, ticks=960, kind=111), *ends),
    )
    links = ("vlan", "cooked 2", "vxlan", "gre", "loopback")
    return [
        ("call.pcap", captures.pcap(call)),
        ("call.pcap", captures.pcap(call, "cooked", ">", nanoseconds=True)),
        ("call.pcapng", captures.pcapng(call, links)),
        ("call.pcapng", captures.pcapng(call, ("raw", "two vlans"), ">")),
        ("call.pcap.gz", gzip.compress(captures.pcap(call), mtime=0)),
    ]
