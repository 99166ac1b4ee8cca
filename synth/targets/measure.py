"""Measures a few filters on every target, and rewrites README.md. Exits 1 if one fails.

python synth/targets/measure.py [--liberty FILE]
"""

import argparse
import logging
import sys
import tempfile
from pathlib import Path

import rtl_gen
from rtl_gen._report.tables import markdown_row

HERE = Path(__file__).parent
OSU018 = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib"
HALFBAND = {"structure": "halfband", "stopband": 0.27, "attenuation_db": 47}
LOWPASS = {"passband": 0.1, "stopband": 0.15, "ripple_db": 1, "attenuation_db": 40}
FILTERS = {
    "Half-band, 47 dB from 0.27": HALFBAND,
    "The same, decimating 32 channels by 2": HALFBAND | {"decimate": 2, "channels": 32},
    "Cascade, 1 dB to 0.1 and 40 dB from 0.15": LOWPASS | {"structure": "cascade"},
}
FPGA_COLUMNS = {
    "device": "Device",
    "logic_cells": "Logic cells",
    "luts": "LUTs",
    "flip_flops": "Flip-flops",
    "carries": "Carries",
    "ram": "RAM",
    "lut_ram": "LUT RAM",
    "dsp": "DSP",
    "fmax_mhz": "Fmax, MHz",
}
ASIC_COLUMNS = {
    "gate_equivalents": "Gate equivalents",
    "flip_flops": "Flip-flops",
    "logic_depth": "Logic depth",
    "library": "Library",
    "area": "Cell area",
    "delay_ns": "Delay estimate, ns",
}


def measured(keys, target, liberty):
    """Each target gets the Verilog that is generated for it."""
    with tempfile.TemporaryDirectory() as folder:
        rtl_gen.build(rtl_gen.Spec(**keys, target=target), folder, verify=False, synth=False)
        return rtl_gen.synthesize(folder, liberty=liberty if target == "asic" else None)


def cell(value):
    if value is None:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def table(results, columns):
    rows = [["Filter", "Target", *columns.values()], ["---", "---", *["--:"] * len(columns)]]
    rows += [[name, r["target"], *(cell(r[key]) for key in columns)] for name, r in results]
    return [markdown_row(row) for row in rows]


def main():
    parser = argparse.ArgumentParser(description="Rewrite synth/targets/README.md.")
    parser.add_argument("--liberty", default=OSU018, help="default: Debian's qflow-tech-osu018")
    liberty = parser.parse_args().liberty
    if not Path(liberty).is_file():
        parser.error(f"{liberty} is missing; apt install qflow-tech-osu018, or give --liberty")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("rtl_gen").setLevel(logging.INFO)
    fpga = [
        (name, measured(keys, target, liberty))
        for name, keys in FILTERS.items()
        for target in ("ice40", "ecp5", "gowin", "xilinx")
    ]
    asic = [(name, measured(keys, "asic", liberty)) for name, keys in FILTERS.items()]
    tools = {tool: version for _, result in fpga for tool, version in result["tools"].items()}
    versions = ", ".join(f"{name} {version}" for name, version in tools.items())
    lines = [
        "# Resources on every target",
        "",
        f"Written by `python synth/targets/measure.py`, with {versions}.",
        "Data is 16 bits wide, no clock is given, and the placer's seed is 1.",
        "[The manual](../../docs/synthesis.md) says what each figure counts.",
        "",
        *table(fpga, FPGA_COLUMNS),
        "",
        *table(asic, ASIC_COLUMNS),
    ]
    (HERE / "README.md").write_text("\n".join([*lines, ""]), encoding="utf-8")
    failures = [f"{name}: {r['failure']}" for name, r in fpga + asic if r["failure"]]
    print(*lines, *failures, sep="\n")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
