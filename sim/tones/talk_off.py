"""Counts false DTMF digits in speech and music.

    python sim/tones/talk_off.py [FOLDER]

The default folder holds Debian's asterisk recordings. Exits with 1 if the default detector in fixed
point finds a digit there, at any of several alignments of its frames.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from peer import Spandsp

from rtl_gen.tones._conformance.trials import Model
from rtl_gen.tones._detection.algorithm import DEFAULT_DETECTOR

INSTALL = "apt-get install asterisk-core-sounds-{en,es,fr,it,ru}-wav asterisk-moh-opsound-wav"
CHANNELS = 32
DELAYS = (0, 8, 16, 24)  # samples; a frame has 32
MODELS = [
    Model("dtmf", DEFAULT_DETECTOR, "fixed"),
    Model("dtmf", DEFAULT_DETECTOR, "float"),
    Model("dtmf", "notch", "fixed"),
    Model("dtmf", DEFAULT_DETECTOR, "fixed", "acoustic"),
]


def load(paths):
    """Whole recordings dealt out to the channels, with silence between them, and their hours."""
    channels, lengths, total = [[] for _ in range(CHANNELS)], np.zeros(CHANNELS, int), 0
    for path in sorted(paths, key=lambda path: (-path.stat().st_size, path)):
        samples, rate = soundfile.read(path, dtype="int16")
        if rate != 8000 or samples.ndim > 1:
            sys.exit(f"{path} is not one channel at 8 kHz")
        shortest = lengths.argmin()
        channels[shortest].append(np.pad(samples, (0, 400)))
        lengths[shortest] += len(samples) + 400
        total += len(samples)
    table = np.zeros((max(DELAYS) + lengths.max(), CHANNELS), np.int16)
    for column, parts, length in zip(table.T, channels, lengths, strict=True):
        column[max(DELAYS) :][:length] = np.concatenate([column[:0], *parts])
    return table, total / 8000 / 3600


def main(folder="/usr/share/asterisk"):
    paths = {path.resolve() for path in Path(folder).rglob("*.wav")}
    if not paths:
        print(f"{folder} holds no WAV files: {INSTALL}", file=sys.stderr)
        return 2
    table, hours = load(paths)
    print(f"False digits in {len(paths)} files, {hours:.2f} hours, at {len(DELAYS)} alignments")
    decoders = {f"{m.detector}, {m.arithmetic}, {m.profile}": m for m in MODELS}
    counts = []
    for name, decode in (decoders | {"spandsp": Spandsp().dtmf}).items():
        counts.append([sum(map(len, decode(table[delay:]))) for delay in DELAYS])
        print(f"{name:28}", *(f"{count:5}" for count in counts[-1]), flush=True)
    return int(any(counts[0]))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
