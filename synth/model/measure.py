"""The golden model's speed against scipy's, its memory on a long file, and the example's time.

python synth/model/measure.py
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal

import rtl_gen

EXAMPLE = Path(__file__).parents[2] / "examples" / "halfband_47db.toml"
SAMPLES = 4_000_000


def best_rate(function, samples):
    """Samples a CPU second, the best of seven runs."""
    times = []
    for _ in range(7):
        started = time.process_time()
        function(samples)
        times.append(time.process_time() - started)
    return samples.size / min(times)


def as_sections(report):
    """The half-band as the fewest biquads, which is how scipy runs it fastest."""
    numerators, denominators = [], []
    for branch in report["branches"]:
        b = a = np.ones(1)
        for section in branch:
            b, a = np.convolve(b, section["b"]), np.convolve(a, section["a"])
        numerators.append(b)
        denominators.append(a)
    b = np.polynomial.polynomial.polyadd(*map(np.convolve, numerators, denominators[::-1]))
    return signal.tf2sos(b, np.convolve(*denominators))


def command(*arguments):
    """Runs rtl-gen; returns its seconds on the clock, and its peak memory in MB."""
    started = time.monotonic()
    process = subprocess.Popen(
        [sys.executable, "-m", "rtl_gen", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"rtl-gen {arguments[0]} failed")
    return time.monotonic() - started, usage.ru_maxrss / 1024


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        # The first build warms the tools. The second has another name, so no result is cached.
        command("build", EXAMPLE, "-o", work / "warm")
        renamed = EXAMPLE.read_text().replace("halfband_47db", f"timed_{os.getpid()}")
        (work / "timed.toml").write_text(renamed)
        seconds, _ = command("build", work / "timed.toml", "-o", work / "build")

        # Written in pieces: a child's peak memory counts that of its parent too.
        piece, peaks = np.random.default_rng(0).integers(-8192, 8192, 1_000_000, np.int16), []
        for pieces in (1, 100):
            header = {"descr": "<i2", "fortran_order": False, "shape": (pieces * len(piece),)}
            with (work / "x.npy").open("wb") as file:
                np.lib.format.write_array_header_1_0(file, header)
                file.writelines([piece.astype("<i2").tobytes()] * pieces)
            peaks.append(command("run", work / "build", work / "x.npy", work / "y.wav")[1])
        design = rtl_gen.load_design(work / "build")

    x = np.random.default_rng(0).integers(-8192, 8192, SAMPLES)
    sos = as_sections(design.report)
    ours = best_rate(design.model().process, x)
    theirs = best_rate(lambda samples: signal.sosfilt(sos, samples), x.astype(float))
    many = rtl_gen.design(design.spec.replace(channels=32)).model()
    vectorised = best_rate(many.process, x.reshape(-1, 32))
    rows = [
        (f"example, warm: {seconds:.0f} s (at most 60)", seconds <= 60),
        (f"model over sosfilt: {ours / theirs:.2f} ({ours / 1e6:.0f} M samples/s)", ours >= theirs),
        (f"32 channels over one: {vectorised / ours:.2f} (at least 3)", vectorised >= 3 * ours),
        (f"memory, 100 times the samples: {peaks[1] / peaks[0]:.2f}", peaks[1] < 1.1 * peaks[0]),
    ]
    for text, met in rows:
        print(f"{'met   ' if met else 'MISSED'} {text}")
    return int(not all(met for _, met in rows))


if __name__ == "__main__":
    sys.exit(main())
