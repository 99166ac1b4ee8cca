"""Five seven-point quadrature rules as filters: their sections, their response and an integral."""

import numpy as np
from scipy import signal

from rtl_gen import three_point

STEP = np.pi / 6
samples = np.sin(STEP * np.arange(7))  # the integral from 0 to π is 2

print(f"{'rule':20} {'a2 of the sections':26} {'highest from 1/6':>16} {'integral':>9}")
for name in ("trapezoid", "simpson", "newton-cotes", "weddle", "uniform-suppression"):
    taps = three_point.quadrature_rule(name)
    sections = " ".join(f"{a2:8.4f}" for a2 in three_point.factor(taps))
    _, response = signal.freqz(taps, worN=np.linspace(1 / 6, 0.5, 1000), fs=1)
    level = 20 * np.log10(np.abs(response).max())
    print(f"{name:20} {sections} {level:13.1f} dB {6 * STEP * taps @ samples:9.5f}")
