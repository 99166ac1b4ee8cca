"""Collect the numbers dialled on 32 noisy channels of three systems, 20 ms at a time."""

import numpy as np

from rtl_gen import tones

SYSTEMS = ["dtmf"] * 16 + ["r2-forward"] * 8 + ["r1"] * 8
BLOCK = 160

line = np.zeros((16_000, len(SYSTEMS)))
for channel, system in enumerate(SYSTEMS):
    symbols = list(f"55501{channel:02}")
    if system == "r2-forward":
        symbols = [symbol.replace("0", "10") for symbol in symbols]
    elif system == "r1":
        symbols = ["KP", *symbols, "ST"]
    signal = tones.generate(symbols, system, snr_db=20, twist_db=-3, seed=channel)
    line[: len(signal), channel] = signal

receiver = tones.Receiver(SYSTEMS)
heard = [[] for _ in SYSTEMS]
for start in range(0, len(line), BLOCK):
    for event in receiver.feed(line[start : start + BLOCK]):
        heard[event.channel].append(event.symbol)
for event in receiver.finish():
    heard[event.channel].append(event.symbol)

for channel, system in enumerate(SYSTEMS):
    print(f"channel {channel:2} ({system}):", *heard[channel])
