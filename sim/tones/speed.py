"""Samples a second on one core, for 32 channels of DTMF, beside libspandsp.

    python sim/tones/speed.py

Every channel dials ten digits a second over noise. Times are CPU time, the best of several turns,
and ours includes making the events. Exits with 1 unless the default is twice as fast as spandsp.
"""

import sys
import time

import numpy as np
from peer import Spandsp

from rtl_gen import tones
from rtl_gen.tones._receiver import to_words

CHANNELS, DIGITS, TURNS = 32, 400, 9
TARGET = 2
# The name, the samples in a block, and the receiver's options.
ROWS = [
    ("bandpass, fixed", 80_000, {}),
    ("bandpass, fixed, 1 s blocks", 8000, {}),
    ("bandpass, fixed, 20 ms blocks", 160, {}),
    ("bandpass, float", 80_000, {"arithmetic": "float"}),
    ("notch, fixed", 80_000, {"detector": "notch"}),
]


def dialling(channel):
    random = np.random.default_rng(channel)
    signal = tones.generate(random.choice(list("0123456789*#"), DIGITS), snr_db=20, seed=channel)
    return to_words(np.roll(signal, -random.integers(800)))


def ours(interleaved, block, options):
    receiver = tones.Receiver("dtmf", CHANNELS, **options)

    def run():
        starts = range(0, len(interleaved), block)
        count = sum(len(receiver.feed(interleaved[start : start + block])) for start in starts)
        return count + len(receiver.finish())

    return run


def main():
    peer, rows = Spandsp(), np.array([dialling(channel) for channel in range(CHANNELS)])
    interleaved = np.ascontiguousarray(rows.T)
    runs = {"spandsp": lambda: sum(len(peer.dtmf_channel(row)) for row in rows)}
    runs |= {name: ours(interleaved, block, options) for name, block, options in ROWS}
    rates = dict.fromkeys(runs, 0.0)
    for _ in range(TURNS):
        for name, run in runs.items():
            start = time.process_time()
            digits = run()
            rates[name] = max(rates[name], rows.size / (time.process_time() - start))
            if digits != CHANNELS * DIGITS:
                sys.exit(f"{name} read {digits} digits of {CHANNELS * DIGITS}")
    for name, rate in rates.items():
        print(f"{name:32} {rate / 1e6:5.0f} million  {rate / rates['spandsp']:4.1f} times spandsp")
    return int(rates[ROWS[0][0]] < TARGET * rates["spandsp"])


if __name__ == "__main__":
    sys.exit(main())
