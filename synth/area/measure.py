"""Our designs beside the hand design, in logic cells, through the same Yosys and nextpnr for iCE40.

    python synth/area/measure.py [--only PART ...]

Each finished part is kept in results.json, from which README.md is rewritten. Exits with 1 if a
measured target is missed. Synthesis is cached by the hash of the Verilog.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from hand_design import MODULE, PORTS, hand_design

import rtl_gen
from rtl_gen._files.atomic import write_text
from rtl_gen._report.tables import markdown_table
from rtl_gen._toolchain.synthesis import measure

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RESULTS = HERE / "results.json"
FIGURES = ("logic_cells", "luts", "flip_flops", "ram", "fmax_mhz", "tools")

# The parts that compare the nine filters: each one's heading, and the keys that our side gets.
COMPARISONS = {
    "no_silence": ("With `exact_silence = false`", {"exact_silence": False}),
    "default": ("By default, with exact silence", {}),
    "clock": ('With `clock = "125 MHz"`', {"clock": "125 MHz"}),
}
MOST_CELL_RATIO = {"no_silence": 0.45, "default": 0.52}
LEAST_FMAX_RATIO = 1.2
FIR_MHZ = 200
HALFBANDS = {
    "one channel": {},
    "decimating by 2": {"decimate": 2},
    "interpolating by 2": {"interpolate": 2},
    "32 channels": {"channels": 32},
}
PARTS = (*COMPARISONS, "fir", "halfband")


def ours(spec):
    """The figures of a build, or under `missed` the reason that there is none."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            report = rtl_gen.build(spec, folder, verify=False)
        except rtl_gen.RequirementError as error:
            return {"missed": str(error)}
    figures = {key: report["synthesis"][key] for key in FIGURES}
    return figures | {"adders": report["cost"]["adders"], "structure": report["structure"]}


def by_hand(spec):
    design = hand_design(spec)
    result = measure(design.verilog().encode(), MODULE, PORTS).result
    return {key: result[key] for key in FIGURES} | {"adders": design.adders}


def filters():
    """The nine specifications, by name."""
    published = json.loads((ROOT / "tests" / "published" / "area.json").read_text("utf-8"))
    name = "{band} {passband} / {stopband}, {ripple_db:g} / {attenuation_db:g} dB"
    all_keys = (entry["filter"] for entry in published["designs"])
    return {name.format(**keys): rtl_gen.Spec(**keys) for keys in all_keys}


def measured_rows(part):
    """Yields each row of a part as it is measured."""
    if part in COMPARISONS:
        _, keys = COMPARISONS[part]
        for name, spec in filters().items():
            yield {"name": name, "ours": ours(spec.replace(**keys)), "hand": by_hand(spec)}
    elif part == "fir":
        spec = rtl_gen.load_spec(ROOT / "examples" / "fir_lowpass.toml")
        yield {"name": f"{FIR_MHZ} MHz", "ours": ours(spec.replace(clock=f"{FIR_MHZ} MHz"))}
    else:
        spec = rtl_gen.load_spec(ROOT / "examples" / "halfband_47db.toml")
        for name, keys in HALFBANDS.items():
            yield {"name": name, "ours": ours(spec.replace(**keys))}


def is_built(row):
    return "missed" not in row["ours"]


def ratio(row, key):
    return row["ours"][key] / row["hand"][key]


def at_most(name, value, goal):
    return name, f"{value:.3g}", f"at most {goal:g}", value <= goal


def at_least(name, value, goal):
    return name, f"{value:.3g}", f"at least {goal:g}", value >= goal


def verdicts(part, rows):
    """A part's targets: for each its name, the measured figure, the goal, and whether it is met."""
    built = [row for row in rows if is_built(row)]

    def of_all(name, count):
        return name, f"{count} of {len(rows)}", "all", count == len(rows)

    if part == "clock":
        no_larger = sum(ratio(row, "logic_cells") <= 1 for row in built)
        return [
            of_all("Filters that meet 125 MHz", len(built)),
            of_all("Filters that meet it in no more cells than the hand design", no_larger),
        ]
    if part == "fir":
        reached = f"{built[0]['ours']['fmax_mhz']:.1f}" if built else "not built"
        return [("A 16-bit FIR's clock, MHz", reached, f"at least {FIR_MHZ}", bool(built))]
    if len(built) < len(rows):
        # A mean over the others would hide the miss.
        return [of_all(f"Designs built in the part `{part}`", len(built))]
    if part == "halfband":
        one, decimator, _, many = (row["ours"] for row in rows)
        flip_flops = decimator["flip_flops"] / one["flip_flops"]
        return [
            at_most("Half-band decimator's flip-flops over the plain filter's", flip_flops, 0.65),
            at_most(
                "Half-band's cells for 32 channels over those for one",
                many["logic_cells"] / one["logic_cells"],
                1.5,
            ),
        ]
    cells, fmax = (
        geometric_mean(ratio(row, key) for row in rows) for key in ("logic_cells", "fmax_mhz")
    )
    setting = "by default" if part == "default" else "`exact_silence = false`"
    return [
        at_most(f"Cell ratio, geometric mean, {setting}", cells, MOST_CELL_RATIO[part]),
        at_least(f"MHz ratio, geometric mean, {setting}", fmax, LEAST_FMAX_RATIO),
    ]


def shown(figures, key):
    if key not in figures:
        return "–"
    return f"{figures[key]:.1f}" if key == "fmax_mhz" else str(figures[key])


def comparison_table(rows):
    def cells(row):
        def pair(key):
            return f"{shown(row['ours'], key)} / {shown(row['hand'], key)}"

        def share(key):
            return f"{ratio(row, key):.2f}" if is_built(row) else "MISSED"

        leading = [f(key) for key in ("logic_cells", "fmax_mhz") for f in (pair, share)]
        details = map(pair, ("adders", "luts", "flip_flops"))
        return [row["name"], *leading, *details, shown(row["ours"], "structure")]

    leading = ["Filter", "Logic cells", "Cell ratio", "MHz", "MHz ratio"]
    heading = [*leading, "Adders", "LUTs", "Flip-flops", "Our structure"]
    return markdown_table(heading, [cells(row) for row in rows])


def own_table(first_heading, rows):
    keys = ("logic_cells", "fmax_mhz", "adders", "luts", "flip_flops", "ram")
    return markdown_table(
        [first_heading, "Logic cells", "MHz", "Adders", "LUTs", "Flip-flops", "RAM blocks"],
        [[row["name"], *(shown(row["ours"], key) for key in keys)] for row in rows],
    )


def section(part, rows):
    """A part's paragraphs in README.md."""
    if part in COMPARISONS:
        title, table = COMPARISONS[part][0], comparison_table(rows)
    elif part == "fir":
        title, table = "`examples/fir_lowpass.toml`", own_table("Clock", rows)
    else:
        title, table = "`examples/halfband_47db.toml`", own_table("Variant", rows)
    misses = [f"{row['name']}: {row['ours']['missed']}." for row in rows if not is_built(row)]
    return [f"## {title}", table, *misses]


def verdict_table(results):
    rows = [
        (*figures, "met" if is_met else "MISSED")
        for part in PARTS
        if part in results
        for *figures, is_met in verdicts(part, results[part])
    ]
    rows += [(f"The part `{part}`", "", "", "not run") for part in PARTS if part not in results]
    return markdown_table(["Figure", "Measured", "Target", ""], rows)


def readme(results):
    tools = {
        f"{name} {version}": None
        for rows in results.values()
        for row in rows
        for name, version in row["ours"].get("tools", {}).items()
    }
    introduction = (
        f"Written by `python synth/area/measure.py`, with {' and '.join(tools)} on an iCE40 HX8K, "
        "seed 1, and 16-bit data.\n"
        "Each pair is ours / the hand design, which [hand_design.py](hand_design.py) defines. "
        "The hand design is the same in every table: it has no exact silence and no target clock.\n"
        "A logic cell holds a LUT and a flip-flop; the count is the bare module's, after packing.\n"
        "MHz is nextpnr's, with a flip-flop on every port."
    )
    paragraphs = ["# Size and speed against a hand design", introduction, verdict_table(results)]
    for part in PARTS:
        if part in results:
            paragraphs += section(part, results[part])
    return "\n\n".join(paragraphs) + "\n"


def kept_results():
    return json.loads(RESULTS.read_text("utf-8")) if RESULTS.exists() else {}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        default=PARTS,
        help="measure these parts, and keep the earlier results of the others",
    )
    chosen = parser.parse_args().only
    os.environ.setdefault("RTL_GEN_TOOLS", "packaged")
    for part in chosen:
        rows = []
        for row in measured_rows(part):
            rows.append(row)
            size, speed = (shown(row["ours"], key) for key in ("logic_cells", "fmax_mhz"))
            outcome = row["ours"].get("missed", f"{size} cells, {speed} MHz")
            print(f"{part}, {row['name']}: {outcome}", flush=True)
        # Read only now, since another run may have finished another part meanwhile.
        results = kept_results() | {part: rows}
        write_text(RESULTS, json.dumps(results, indent=1) + "\n")
        write_text(HERE / "README.md", readme(results))
    print(verdict_table(results))
    return int(not all(met for part in results for *_, met in verdicts(part, results[part])))


if __name__ == "__main__":
    sys.exit(main())
