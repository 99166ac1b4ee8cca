"""Adder graphs, three-point cascades and FIR filters against their targets.

    python synth/searches/fir.py
    python synth/searches/fir.py --records

Prints a Markdown table, and exits 1 if a target is missed. Times are CPU seconds.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

import rtl_gen
from rtl_gen import Spec, three_point
from rtl_gen._report.tables import markdown_row, markdown_table
from rtl_gen._signal_flow.adders import adder_graph

ROOT = Path(__file__).parents[2]
RECORD_SECONDS = 120
LONG_LIMITS = {"passband": 0.1, "stopband": 0.113, "ripple_db": 0.1, "attenuation_db": 70}


class Row(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


def published(name: str) -> Any:
    return json.loads((ROOT / "tests" / "published" / f"{name}.json").read_text(encoding="utf-8"))


def timed(function: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def level_db(taps: Any, frequencies: Any) -> Any:
    return 20 * np.log10(np.abs(signal.freqz(taps, 1, frequencies, fs=1)[1]) + 1e-300)


def multiplier_blocks() -> Iterator[Row]:
    adder_graph([11, 43])  # Numba compiles the search once for each installation
    sets = published("multiplier_blocks")["sets"]
    graphs, seconds = zip(*(timed(adder_graph, case["constants"]) for case in sets), strict=True)
    excess = [graph.adders - case["adders"] for graph, case in zip(graphs, sets, strict=True)]
    optimum = sum(case["adders"] for case in sets)
    yield Row(
        f"Adders for the {len(sets)} sets of constants in R. Garcia's jMCM benchmarks",
        str(optimum + sum(excess)),
        f"within 3% of {optimum}, the optimum that jMCM proved",
        0 <= sum(excess) <= 0.03 * optimum,
    )
    yield Row(
        "Most adders above jMCM's optimum in one set", str(max(excess)), "≤ 1", max(excess) <= 1
    )
    yield Row("Slowest set", f"{max(seconds):.2f} s", "< 2 s", max(seconds) < 2)


def published_values() -> Iterator[Row]:
    figures, errors, lobe_errors = published("three_point"), [], []
    for case in figures["cascades"]:
        a2 = three_point.design(**case["design"])
        taps = three_point.taps(a2)
        levels = level_db(taps, np.linspace(case["design"]["stopband"], 0.5, 200_001))
        peaks = signal.find_peaks(np.append(levels, -np.inf), prominence=1)[0]
        lobe_errors += list(levels[peaks] - case["lobe_levels_db"])
        if "a2" in case:
            errors += [*(a2 - case["a2"]), *(taps - case["taps"])]
    for case in figures["correctors"]:
        b, a = three_point.corrector(case["kind"], case["time_constant"], case["damping"])
        _, response = signal.freqz(b, a, case["frequencies"], fs=1)
        errors += list(np.abs(response) - case["magnitude"])
    for case in figures["quadrature_rules"]:
        a2 = three_point.factor(three_point.quadrature_rule(case["name"]))
        errors += list(a2 - case["three_point_a2"])
    worst, worst_db = np.abs(errors).max(), np.abs(lobe_errors).max()
    yield Row(
        "Largest error against the three-point reference values in `tests/published`",
        f"{worst:.0e}",
        "< 1e-8",
        worst < 1e-8,
    )
    yield Row(
        "Largest error in their lobe levels", f"{worst_db:.4f} dB", "< 0.01 dB", worst_db < 0.01
    )


def nine_sections() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        report = rtl_gen.build(ROOT / "examples" / "three_point_131db.toml", folder, synth=False)
    (sections,), checked = report["branches"], report["verification"]
    f = np.linspace(0.25, 0.5, 100_001)
    loss = -sum(level_db(section["b"], f) for section in sections).max()
    yield Row(
        "Quantized cascade, from 0.25",
        f"{loss:.2f} dB, {len(sections)} sections, {report['cost']['adders']} adders",
        "131 dB, 9 sections",
        loss >= 131 and len(sections) == 9,
    )
    yield Row(
        f"Its Verilog with {report['data']['input_bits']}-bit data, in {checked['simulator']}",
        f"{checked['mismatches']} mismatches in {checked['samples']} samples",
        "none",
        checked["mismatches"] == 0 and "amaranth" not in checked["simulator"].lower(),
    )


def long_filters() -> Iterator[Row]:
    cases = {
        "given": Spec(taps=signal.firwin(255, 0.213), coefficient_bits=16),
        "designed": Spec(structure="fir", order=254, coefficient_bits=16, **LONG_LIMITS),
    }
    for name, spec in cases.items():
        design, seconds = timed(rtl_gen.design, spec)
        cost = design.report["cost"]
        counts = f"{cost['adders']} adders, of which {cost['coefficient_adders']} make the products"
        yield Row(
            f"255 taps of 16 bits, {name}", f"{seconds:.1f} s, {counts}", "< 60 s", seconds < 60
        )
    narrow = LONG_LIMITS | {"stopband": 0.1001}
    for name, keys in (("given", {"taps": np.ones(100_000)}), ("needed", narrow)):
        refused, seconds = timed(is_refused, keys)
        outcome = f"refused in {seconds:.2f} s" if refused else "not refused"
        yield Row(f"More than 1024 taps, {name}", outcome, "< 1 s", refused and seconds < 1)


def records() -> Iterator[Row]:
    """The classic specifications, against the adders of their published taps."""
    cases, total = published("fir_records")["filters"], 0
    for case in cases:
        design, seconds = timed(rtl_gen.design, Spec(**case["filter"]))
        cost, (taps, *_) = design.report["cost"], design.report["branches"][0]
        depth = adder_graph(Fraction(tap).numerator for tap in taps["b"]).depth
        total += cost["adders"]
        yield Row(
            case["name"],
            f"{cost['adders']} adders{', optimal' if cost['optimal'] else ''}; {len(taps['b'])} "
            f"taps of {cost['coefficient_bits']} bits, depth {depth}; {seconds:.0f} s",
            f"≤ {case['adders']}, in < {RECORD_SECONDS} s",
            cost["adders"] <= case["adders"]
            and seconds < RECORD_SECONDS
            and meets_limits(design.report, design.spec),
        )
    published_total = sum(case["adders"] for case in cases)
    yield Row("Total", f"{total} adders", f"< {published_total}", total < published_total)


def meets_limits(report: Any, spec: Spec) -> bool:
    """Whether scipy agrees that a filter with one passband and one stopband meets its limits."""
    (sections,) = report["branches"]
    passing, stopping = (
        sum(level_db(section["b"], np.linspace(*band, 20_001)) for section in sections)
        for (band,) in (spec.passbands, spec.stopbands)
    )
    return bool(
        np.ptp(passing) <= spec.ripple_db
        and passing.max() - stopping.max() >= spec.attenuation_db
        and abs(passing.max()) <= spec.gain_error_db
    )


def is_refused(keys: dict[str, Any]) -> bool:
    try:
        rtl_gen.design(Spec(structure="fir", **keys))
    except rtl_gen.RtlGenError as error:
        return "1024" in str(error)
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--records", action="store_true", help="design the classic filters instead: five minutes"
    )
    groups = [multiplier_blocks, published_values, nine_sections, long_filters]
    if parser.parse_args().records:
        groups = [records]
    print(markdown_table(["Case", "Measured", "Target"]))
    missed = 0
    for group in groups:
        for row in group():
            print(markdown_row([row.what, row.measured, row.target], row.met), flush=True)
            missed += not row.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
