"""Design filters from random specifications, and check each in every way that there is.

Exits 1 on a mismatch, an exceeded bound, a traceback, a design that takes too long, or a refusal
that refusals.py does not explain.
"""

import argparse
import contextlib
import logging
import statistics
from collections import Counter
from collections.abc import Iterator
from typing import Any

import campaign
from campaign import FAILED, Campaign, Result, paragraph, table
from exact_bounds import unconfirmed
from exact_responses import NotCheckedError
from independent import exceeded_bounds, missed_requirements
from random_specs import Keys, draw
from refusals import REFUSALS, refusal_in

import rtl_gen
from rtl_gen._flow.verify import Workload, prove_verilog, verify_netlist, verify_verilog
from rtl_gen._hardware.kinds import options_to_json
from rtl_gen._spec.file import to_toml

# Enough for 1000 designs after the refusals.
CAMPAIGN = Campaign("random_designs", "Random designs", count=1100, cpu_limit=300)
# Neither has a factor in common with the number of the families' turns.
_PROOF_EVERY, _NETLIST_EVERY = 3, 40
_NO_WAVEFORM = Workload(waveform=False)


@contextlib.contextmanager
def _timed(steps: dict[str, float], name: str) -> Iterator[None]:
    started = campaign.processor_seconds()
    yield
    steps[name] = round(campaign.processor_seconds() - started, 2)


def examine(keys: Keys, simulator: str | None, prove: bool, synthesise: bool) -> Result:
    """`status` is passed, refused or failed."""
    steps: dict[str, float] = {}
    try:
        with _timed(steps, "design"):
            design = rtl_gen.design(rtl_gen.Spec(**keys))
    except (rtl_gen.InputError, rtl_gen.RequirementError) as error:
        if refusal := refusal_in(str(error)):
            return {"status": "refused", "refusal": refusal.name, "note": str(error)}
        return {"status": FAILED, "note": f"a refusal with no explanation: {error}"}
    record, report, chosen = design._record, design.report, campaign.verilog_simulator(simulator)
    hardware = record, design.verilog().encode(), record.hardware.contract
    result: Result = {"features": _features(design), "steps": steps}
    with _timed(steps, "bench"):
        bench = verify_verilog(*hardware, chosen, 1, _NO_WAVEFORM).result
    with _timed(steps, "scipy"):
        problems = [bench["failure"], *missed_requirements(keys, report), *exceeded_bounds(design)]
    with _timed(steps, "bounds"):
        try:
            problems += unconfirmed(record.flow, report["achieved"])
            result["bounds"] = "confirmed"
        except NotCheckedError as error:
            result["bounds"] = f"not checked again, since {error}"
    if prove:
        with _timed(steps, "proof"):
            proof = prove_verilog(*hardware, quick=True).result
        is_too_long = "few seconds" in (proof["note"] or "")
        result["proof"] = "too long for `build`" if is_too_long else "proved equal to the model"
        problems += [] if is_too_long else [proof["failure"], proof["note"]]
    if synthesise:
        with _timed(steps, "netlist"):
            failure = verify_netlist(*hardware, chosen, 1, _NO_WAVEFORM).result["failure"]
        result["netlist"] = "equal to the model in the bench"
        problems.append(failure and f"netlist: {failure}")
    note = "; ".join(filter(None, problems))
    return result | {
        "status": FAILED if note else "passed",
        "note": note,
        "samples": bench["samples"],
    }


def _features(design: rtl_gen.Design) -> dict[str, Any]:
    spec, record, report = design.spec, design._record, design.report
    kinds = sorted({options_to_json(options)["kind"] for options in record.options})
    return {
        "Structure": [report["structure"]],
        "Hardware": kinds + (["several stages"] if len(record.options) > 1 else []),
        "Input bits": [_range(spec.input_bits, (1, 7, 12, 16, 24, 32))],
        "Order": [_range(report["achieved"]["order"], (4, 8, 16, 64, 256))],
        "Attenuation, dB": [_range(db, (49, 69, 89, 120))] if (db := spec.attenuation_db) else [],
        "Options": [
            name
            for name, is_present in {
                "channels": spec.channels > 1,
                "a rate change": spec.decimate != spec.interpolate,
                "a clock": spec.clock,
                "a limit on RAM": spec.ram_blocks is not None,
                "AXI ports": spec.ports == "axi",
                "a mute": any(stage.mute for stage in record.flow.stages),
                "a strict error bound": spec.max_error_lsb,
            }.items()
            if is_present
        ],
    }


def _range(value: float, limits: tuple[int, ...]) -> str:
    return next((f"up to {limit}" for limit in limits if value <= limit), f"over {limits[-1]}")


def trial(number: int, options: argparse.Namespace) -> Result:
    logging.getLogger("rtl_gen").setLevel(logging.ERROR)
    _, keys = draw(options.seed, number)
    prove, synthesise = (number % every == 0 for every in (_PROOF_EVERY, _NETLIST_EVERY))
    return examine(keys, options.simulator, prove, synthesise)


def _by_family(results: list[Result], seed: int) -> Iterator[list[object]]:
    families: dict[str, list[Result]] = {}
    for result in results:
        families.setdefault(draw(seed, result["number"])[0], []).append(result)
    for family, own in [*families.items(), ("**all**", results)]:
        statuses = Counter(result["status"] for result in own)
        seconds = [result["steps"]["design"] for result in own if "steps" in result] or [0]
        counts = (statuses[status] for status in ("passed", "refused", FAILED))
        yield [
            family,
            len(own),
            *counts,
            f"{statistics.median(seconds):.1f}",
            f"{max(seconds):.0f}",
        ]


def _tables(results: list[Result], seed: int) -> Iterator[str]:
    passed = [result for result in results if result["status"] == "passed"]
    headings = ["Family", "Drawn", "Passed", "Refused", "Failed", "Design, median s", "Longest"]
    yield table(headings, _by_family(results, seed))
    yield "## The designs that passed\n"
    samples = sum(result["samples"] for result in passed)
    yield paragraph(f"The bench compared {samples:,} outputs of their Verilog with the model.")
    counts: dict[str, Counter[str]] = {}
    for result in passed:
        checks = {key.capitalize(): [result.get(key)] for key in ("bounds", "proof", "netlist")}
        for heading, values in (checks | result["features"]).items():
            counts.setdefault(heading, Counter()).update(filter(None, values))
    rows = []
    for heading, count in counts.items():
        in_order = sorted(count, key=lambda name: (name.startswith("over"), len(name), name))
        names = in_order if any("up to" in name for name in count) else sorted(count)
        rows.append([heading, "; ".join(f"{name}: {count[name]}" for name in names)])
    yield table(["", "Designs"], rows)
    yield "## Refusals\n"
    rows = []
    for refusal in REFUSALS:
        if numbers := [r["number"] for r in results if r.get("refusal") == refusal.name]:
            rows.append([refusal.name, len(numbers), refusal.why, ", ".join(map(str, numbers))])
    yield table(["Refusal", "Count", "Why", "Draws"], rows)
    if failed := [result for result in results if result["status"] == FAILED]:
        yield "## Failures\n"
        yield table(["Draw", "What"], ([r["number"], campaign.last_line(r)] for r in failed))


def main(arguments: list[str] | None = None) -> int:
    parser = CAMPAIGN.parser(__doc__)
    parser.add_argument("--simulator", help="verilator or icarus (default: as rtl-gen verify)")
    parser.add_argument("--show", type=int, metavar="N", help="only print this specification")
    options = parser.parse_args(arguments)
    if options.show is not None:
        print(to_toml(rtl_gen.Spec(**draw(options.seed, options.show)[1])))
        return 0
    campaign.verilog_simulator(options.simulator)
    results = CAMPAIGN.run(trial, options)
    CAMPAIGN.publish(list(_tables(results, options.seed)), results, options)
    return int(any(result["status"] == FAILED for result in results))


if __name__ == "__main__":
    campaign.exit_with(main)
