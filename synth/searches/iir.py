"""Measures the cascade and lattice searches against their targets, and exits 1 on a miss.

Times are CPU seconds for every structure that the specification allows, with the search already
compiled. The hard cases are built and simulated, so they need a Verilog simulator.
"""

import argparse
import json
import logging
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

import rtl_gen
from rtl_gen._design.structures.choose import candidates
from rtl_gen._design.structures.realisation import Realisation
from rtl_gen._report.tables import markdown_row, markdown_table
from rtl_gen._signal_flow.response import measure

ROOT = Path(__file__).parents[2]
MOST_MEAN_RATIO, MOST_RATIO = 0.60, 0.85
SECONDS_TO_ORDER_8, SECONDS_TO_ORDER_16 = 30, 120
AUDIO_RATE = 48_000
TOLERANCES_DB = (0.01, 0.1, 1)
LOWPASS = {"passband": 0.1, "stopband": 0.15, "ripple_db": 0.1, "attenuation_db": 80}
BANDPASS = LOWPASS | {"band": "bandpass", "passband": [0.1, 0.2], "stopband": [0.07, 0.23]}
TIMED = {
    "low-pass": LOWPASS,
    "low-pass, least spread": LOWPASS | {"minimize": "delay-spread"},
    "low-pass, fewest bits": LOWPASS | {"minimize": "coefficient-bits"},
    "low-pass with an equaliser": LOWPASS | {"equalizer_order": 6},
    "band-pass": BANDPASS,
    "steep low-pass": LOWPASS | {"stopband": 0.106, "attenuation_db": 118},
    "steep band-pass": BANDPASS | {"stopband": [0.096, 0.205], "attenuation_db": 105},
}

Row = tuple[list[str], bool]


def published(name: str) -> list[dict[str, Any]]:
    path = ROOT / "tests" / "published" / f"{name}.json"
    return list(json.loads(path.read_text(encoding="utf-8"))["designs"])


def timed(spec: rtl_gen.Spec) -> tuple[list[Realisation], float]:
    start = time.process_time()
    found = candidates(spec).found
    return found, time.process_time() - start


def spreads() -> Iterator[Row]:
    yield ["Ripple, attenuation", "Order", "Bits", "Radius", "Published", "Found", "Seconds"], True
    for known in published("quantized_cascade"):
        spec = rtl_gen.Spec(**known["filter"], structure="cascade", minimize="delay-spread")
        (found,), seconds = timed(spec)
        spread = measure(found.responses[0], spec.passbands, spec.stopbands).delay_spread or 0
        cells = [
            f"{spec.ripple_db:g} dB, {spec.attenuation_db:g} dB",
            f"{spec.order}",
            f"{spec.coefficient_bits or 'any'}",
            f"{spec.max_pole_radius or 'any'}",
            f"{known['delay_spread']:.3f}",
            f"{spread:.3f}",
            f"{seconds:.1f}",
        ]
        yield cells, spread <= known["delay_spread"] + 1e-7 and seconds <= SECONDS_TO_ORDER_8


def adders() -> Iterator[Row]:
    yield (
        ["Specification", "By hand", "Cascade", "Lattice", "Half-band", "Ratio", "Seconds"],
        True,
    )
    ratios = []
    for known in published("area"):
        spec = rtl_gen.Spec(**known["filter"])
        found, seconds = timed(spec)
        counts = {each.structure: each.graph.adders for each in found}
        ratios.append(min(counts.values()) / known["by_hand"]["adders"])
        edges = ", ".join(f"{edge:.3g}" for edge in sorted((*spec.passband, *spec.stopband)))
        cells = [
            f"{spec.band} {edges}; {spec.ripple_db:g} dB, {spec.attenuation_db:g} dB",
            f"{known['by_hand']['adders']}",
            *(f"{counts.get(structure, '')}" for structure in ("cascade", "lattice", "halfband")),
            f"{ratios[-1]:.2f}",
            f"{seconds:.1f}",
        ]
        yield cells, ratios[-1] <= MOST_RATIO and seconds <= SECONDS_TO_ORDER_8
    mean = statistics.geometric_mean(ratios)
    yield ["geometric mean", "", "", "", "", f"{mean:.2f}", ""], mean <= MOST_MEAN_RATIO


def times() -> Iterator[Row]:
    yield ["Specification", "Least order", "Adders", "Seconds"], True
    for name, keys in TIMED.items():
        order = rtl_gen.explore(
            rtl_gen.Spec(**keys).replace(minimize=None, equalizer_order=None)
        ).order
        found, seconds = timed(rtl_gen.Spec(**keys))
        allowed = SECONDS_TO_ORDER_8 if order <= 8 else SECONDS_TO_ORDER_16
        least = min(each.graph.adders for each in found)
        yield [name, f"{order}", f"{least}", f"{seconds:.1f}"], seconds <= allowed


def curves() -> dict[str, dict[str, Any]]:
    """Specification keys by name, for a sample rate of `AUDIO_RATE`."""

    def digital(zeros_hz: list[float], poles_hz: list[float], gain: float) -> dict[str, Any]:
        zeros, poles = -2 * np.pi * np.array(zeros_hz), -2 * np.pi * np.array(poles_hz)
        return {"zpk": signal.bilinear_zpk(zeros, poles, gain, AUDIO_RATE)}

    elliptic = {"order": 5, "cutoff": 4000, "ripple_db": 1, "attenuation_db": 60}
    peaking = [1.0225, -1.9381, 0.9324, 1, -1.9381, 0.9549]
    return {
        "Butterworth, order 2, 300 Hz": {"order": 2, "cutoff": 300},
        "Butterworth, order 12, 10 Hz": {"order": 12, "cutoff": 10},
        "elliptic, order 5, 4 kHz; 1 dB, 60 dB": elliptic,
        "notch, 50 Hz, q = 100": {"band": "notch", "frequency": 50, "q": 100},
        "A-weighting": digital([0] * 4, [20.6, 20.6, 107.7, 737.9, 12194, 12194], 7.39705e9),
        "RIAA playback": digital([500.5], [50.05, 2122], 1333),
        "peaking equaliser, 6 dB at 1 kHz": {"sos": [peaking]},
        "windowed low-pass, 41 taps": {"taps": signal.firwin(41, 0.2, fs=1)},
    }


def tolerances() -> Iterator[Row]:
    yield ["Curve", "Only rounded", *(f"{each:g} dB" for each in TOLERANCES_DB)], True
    for name, keys in curves().items():
        spec = rtl_gen.Spec(**keys, sample_rate=AUDIO_RATE)
        counts = [
            min(each.graph.adders for each in candidates(spec.replace(tolerance_db=limit)).found)
            for limit in TOLERANCES_DB
        ]
        rounded = f"{candidates(spec).found[0].graph.adders}" if spec.sos or spec.taps else ""
        yield [name, rounded, *map(str, counts)], counts == sorted(counts, reverse=True)


def hard_cases() -> Iterator[Row]:
    yield ["Case", "Structure", "Order", "Adders", "Noise, LSB", "Mismatches"], True
    names = ("rumble_20hz", "mains_notch", "telephone_band")
    specs = [rtl_gen.load_spec(ROOT / "examples" / f"{name}.toml") for name in names]
    specs += [rtl_gen.Spec(**LOWPASS, name=f"data_{n}_bits", input_bits=n) for n in (8, 32)]
    for spec in specs:
        with tempfile.TemporaryDirectory() as folder:
            report = rtl_gen.build(spec, folder, synth=False)
        achieved, mismatches = report["achieved"], report["verification"]["mismatches"]
        cells = [spec.name, report["structure"], achieved["order"], report["cost"]["adders"]]
        cells += [f"{achieved['noise_lsb']:.2f}", mismatches]
        yield [str(cell) for cell in cells], mismatches == 0


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    "spreads": spreads,
    "adders": adders,
    "times": times,
    "tolerances": tolerances,
    "hard-cases": hard_cases,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, action="append", help="just these tables")
    chosen = parser.parse_args().only or TABLES
    # Compiles every search, if that is needed.
    candidates(rtl_gen.Spec(passband=0.2, stopband=0.3, ripple_db=1, attenuation_db=30))
    # Some of the curves peak above 0 dB, and the warnings of that would break up the tables.
    logging.disable(logging.WARNING)
    missed = 0
    for name in chosen:
        for number, (cells, met) in enumerate(TABLES[name]()):
            print(markdown_row(cells, met) if number else markdown_table(cells), flush=True)
            missed += not met
        print()
    print(f"{missed} targets missed" if missed else "every target met")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
