"""Put one fault at a time into the hardware of sim/specs, and run the default verification on it.

A survivor counts as missed unless the circuit's structure shows that it changes nothing. Exits 1
if there are fewer than 300 faults, or if fewer than 99% of those that count are caught.
"""

import argparse
import random
import sys
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import campaign
from mutations import KINDS, all_faults

import rtl_gen
from rtl_gen._flow.result import DesignRecord
from rtl_gen._flow.verify import Workload, verify_verilog

LEAST_FAULTS, LEAST_SHARE = 300, 0.99
_LONG_RUN = 2_000_000


class Trial(NamedTuple):
    record: DesignRecord
    kind: str
    change: str
    verilog: str
    harmless: str | None


def trials(path: Path, options: argparse.Namespace) -> list[Trial]:
    """The same number of faults of each kind, drawn from all that the design can have."""
    spec = rtl_gen.load_spec(path)
    record = DesignRecord.from_json(
        campaign.remembered(
            options.cache, spec.to_dict(), lambda: rtl_gen.design(spec)._record.to_json()
        )
    )
    sound = _verified(record, rtl_gen.Design(record).verilog(), options)
    if sound["failure"]:
        raise rtl_gen.CheckError(f"{path} fails without any fault: {sound['failure']}")
    faults, chosen = all_faults(record.circuit, spec.name), []
    for kind in KINDS:
        pool = [fault for fault in faults if fault.kind == kind]
        random.Random(f"{options.seed} {spec.name} {kind}").shuffle(pool)
        chosen += pool[: options.each]
    return [Trial(record, f.kind, f.change, f.verilog(), f.harmless) for f in chosen]


def _verified(
    record: DesignRecord, verilog: str, options: argparse.Namespace, samples: int = 0
) -> Any:
    simulator = campaign.verilog_simulator(options.simulator)

    def work() -> dict[str, Any]:
        latency, workload = record.circuit.latency, Workload(samples, waveform=False)
        return verify_verilog(record, verilog.encode(), latency, simulator, 1, workload).result

    key = [record.to_json(), verilog, simulator.name, simulator.tool.version, samples]
    return campaign.remembered(options.cache, key, work)


def outcome(trial: Trial, options: argparse.Namespace) -> tuple[str, str]:
    """caught, harmless or missed, and the reason. "invalid" is a flaw of the campaign itself."""
    failure = _verified(trial.record, trial.verilog, options)["failure"]
    if failure and not failure.startswith("first wrong sample"):
        return "invalid", f"the bench did not judge it: {failure}"
    # A four-state simulator also sees an unknown value on a port that is not valid.
    if failure and trial.harmless and "unknown" not in failure:
        return "invalid", f"it was taken to be harmless, but: {failure}"
    if failure:
        return "caught", failure
    if trial.harmless:
        return "harmless", trial.harmless
    samples = _LONG_RUN // trial.record.graph.decimation
    if campaign.verilog_simulator(options.simulator).name != "verilator":
        samples //= 100
    longer = _verified(trial.record, trial.verilog, options, samples)
    return "missed", longer["failure"] or f"undecided: {longer['samples']:,} samples all agree"


def main(argv: list[str] | None = None) -> int:
    parser = campaign.parser(__doc__)
    parser.add_argument("specs", nargs="*", type=Path, help="default: all of sim/specs")
    parser.add_argument("--each", type=int, default=4, help="faults of a kind in each design")
    options = parser.parse_args(argv)
    paths = options.specs or sorted(Path(__file__).with_name("specs").glob("*.toml"))
    planned = [trial for group in campaign.each(trials, paths, options) for trial in group]
    counts: Counter[tuple[str, str]] = Counter()
    survivors = []
    results = zip(planned, campaign.each(outcome, planned, options), strict=True)
    for number, (trial, (status, reason)) in enumerate(results, 1):
        counts.update([(trial.kind, status), ("all", status)])
        line = f"{status:8} {trial.record.spec.name}, {trial.change}: {reason}"
        print(f"[{number}/{len(planned)}] {line}", file=sys.stderr)
        survivors += [line] * (status != "caught")

    print("\n".join(sorted(survivors)), end="\n\n")
    statuses = ("caught", "harmless", "missed")
    print("| Fault | Injected | Caught | Harmless | Missed |\n|---|---|---|---|---|")
    for kind in (*KINDS, "all"):
        row = [counts[kind, status] for status in statuses]
        print(f"| {kind} | {' | '.join(map(str, [sum(row), *row]))} |")
    caught, _, missed = (counts["all", status] for status in statuses)
    share = caught / max(1, caught + missed)
    print(f"\n{caught} of {caught + missed} caught: {share:.1%}")
    met = len(planned) >= LEAST_FAULTS and share >= LEAST_SHARE and not counts["all", "invalid"]
    return 0 if met else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except rtl_gen.RtlGenError as error:
        sys.exit(str(error))
