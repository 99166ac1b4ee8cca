"""Put one fault at a time into the Verilog of the designs in sim/specs, and judge each.

Every fault gets both the default bench and the proof. It must be caught by either, or be proved
harmless. Exits 1 if one is neither, or if the proof calls harmless what the bench has caught.
"""

import argparse
import itertools
import logging
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import campaign
from campaign import FAILED, Campaign, Result, paragraph, table
from model_checking import behaves_alike
from mutations import KINDS, Fault, Source
from rare_faults import RARE_KINDS, rare_faults
from side_by_side import together

import rtl_gen
from rtl_gen._flow.proving import claim_for
from rtl_gen._flow.record import DesignRecord
from rtl_gen._hardware.kinds import options_to_json
from rtl_gen._toolchain.proof import QUICK, THOROUGH, Claim, prove
from rtl_gen._toolchain.proof.netlist import Netlist
from rtl_gen._toolchain.proof.prove import whole_netlist

SPECS = sorted(Path(__file__).with_name("specs").glob("*.toml"))
CAMPAIGN = Campaign("fault_injection", "Fault injection", count=len(SPECS), cpu_limit=1200)
_FAULTS_A_DESIGN, _SHARE_RARE = 40, 0.15
_EFFORTS = ((QUICK, 3), (THOROUGH, 60))
"""The work for the proof, and the seconds for ABC."""

BENCH, PROOF = "Caught by the bench", "Refuted by the proof alone"
EQUAL, ALIKE = "Harmless, by the proof", "Harmless, by ABC"
UNDECIDED, CONTRADICTION = "Undecided", "Contradictions"
_VERDICTS = (BENCH, PROOF, EQUAL, ALIKE, UNDECIDED, CONTRADICTION)
# The proof makes no claim on these.
_LEFT_TO_THE_BENCH = ("without stalls the scene took", "tid_error was high", 'in "lost samples"')


def _in_turn(pools: dict[str, list[Fault]], count: int, chance: random.Random) -> list[Any]:
    """So many faults with their kinds, of each kind about as many."""
    shuffled = [[(kind, f) for f in chance.sample(pool, len(pool))] for kind, pool in pools.items()]
    chance.shuffle(shuffled)
    return list(filter(None, itertools.chain(*itertools.zip_longest(*shuffled))))[:count]


def drawn(source: Source, sound: Netlist, claim: Claim, count: int, seed: str) -> list[Any]:
    chance = random.Random(seed)
    rare = _in_turn(rare_faults(source, sound, claim, chance), round(count * _SHARE_RARE), chance)
    pools = {kind: list(faults(source, chance)) for kind, faults in KINDS.items()}
    return rare + _in_turn(pools, count - len(rare), chance)


def judged(source: Source, sound: Netlist, claim: Claim, text: str, failure: str | None) -> Result:
    """`failure` is that of the bench."""
    if failure:
        assert failure.startswith("first wrong sample"), f"the bench did not judge it: {failure}"
        proof = prove(text.encode(), claim, QUICK)
        is_contradicted = proof.equivalent and not any(s in failure for s in _LEFT_TO_THE_BENCH)
        verdict = CONTRADICTION if is_contradicted else BENCH
        return {"verdict": verdict, "why": failure, "refuted": proof.is_refutation}
    # Most are quickly decided by one of the two methods, and would take the other long.
    for work, seconds in _EFFORTS:
        proof = prove(text.encode(), claim, work, source.verilog.encode())
        if proof.is_refutation or proof.equivalent:
            return {"verdict": EQUAL if proof.equivalent else PROOF, "why": proof.reason}
        if behaves_alike(whole_netlist(text.encode(), claim), sound, source.registers, seconds):
            return {"verdict": ALIKE, "why": proof.reason}
    return {"verdict": UNDECIDED, "why": proof.reason}


def examine(record: DesignRecord, count: int, seed: int) -> Result:
    source, claim = Source(record.verilog), claim_for(record.hardware, record.spec.name)
    sound = whole_netlist(source.verilog.encode(), claim)
    faults = drawn(source, sound, claim, count, f"{seed} {record.spec.name}")
    texts = [fault.applied_to(source.verilog) for _, fault in faults]
    verilator = campaign.verilog_simulator("verilator")
    control, *failures = together(record, [source.verilog, *texts], verilator)
    if control or not prove(source.verilog.encode(), claim, THOROUGH).equivalent:
        return {"status": FAILED, "note": f"with no fault it fails, or is not proved: {control}"}
    outcomes = []
    for (kind, fault), text, failure in zip(faults, texts, failures, strict=True):
        started = campaign.processor_seconds()
        outcome = judged(source, sound, claim, text, failure)
        seconds = round(campaign.processor_seconds() - started, 1)
        outcomes.append({"kind": kind, "change": fault.change, "seconds": seconds} | outcome)
    verdicts = Counter(outcome["verdict"] for outcome in outcomes)
    kinds = sorted({options_to_json(options)["kind"] for options in record.options})
    return {
        "status": FAILED if verdicts[UNDECIDED] or verdicts[CONTRADICTION] else "passed",
        "note": f"{record.spec.name}: {'; '.join(f'{v}: {n}' for v, n in verdicts.items())}",
        "design": record.spec.name,
        "hardware": " and ".join(kinds) + (", AXI ports" if claim.contract.is_axi else ""),
        "faults": outcomes,
    }


def trial(number: int, options: argparse.Namespace) -> Result:
    """The designs take turns, so a larger count gives each of them further faults."""
    logging.getLogger("rtl_gen").setLevel(logging.ERROR)
    rounds, place = divmod(number, len(SPECS))
    return examine(rtl_gen.design(SPECS[place])._record, options.each, options.seed + 1000 * rounds)


def _tables(results: list[Result]) -> Iterator[str]:
    faults = [result | fault for result in results for fault in result.get("faults", ())]

    def row(name: str, own: list[Result]) -> list[object]:
        verdicts = Counter(fault["verdict"] for fault in own)
        return [name, len(own), *(verdicts[verdict] for verdict in _VERDICTS)]

    def rows(key: str, names: Any) -> list[list[object]]:
        return [row(name, [fault for fault in faults if fault[key] == name]) for name in names]

    rare = row("**all rare**", [fault for fault in faults if fault["kind"] in RARE_KINDS])
    by_kind = [*rows("kind", [*KINDS, *RARE_KINDS]), rare, row("**all**", faults)]
    yield table(["Fault", "Injected", *_VERDICTS], by_kind)
    hardware = sorted({fault["hardware"] for fault in faults})
    yield table(["Hardware", "Injected", *_VERDICTS], rows("hardware", hardware))
    caught = [fault for fault in faults if fault["verdict"] == BENCH]
    yield paragraph(
        f"The faults are in {len({fault['design'] for fault in faults})} designs. Of the "
        f"{len(caught)} that the bench caught, the proof also refuted "
        f"{sum(fault['refuted'] for fault in caught)} within the work that `build` allows it. A "
        "contradiction is a fault that the bench caught, and that was proved harmless all the same."
    )
    failures = [
        [
            fault["design"],
            fault["change"].replace("|", r"\|"),
            f"{fault['verdict']}: {fault['why']}",
        ]
        for fault in faults
        if fault["verdict"] in (UNDECIDED, CONTRADICTION)
    ]
    failures += [
        [SPECS[result["number"] % len(SPECS)].stem, "all", campaign.last_line(result)]
        for result in results
        if "faults" not in result
    ]
    if failures:
        yield "## Failures\n"
        yield table(["Design", "Fault", "What"], failures)


def main(arguments: list[str] | None = None) -> int:
    parser = CAMPAIGN.parser(__doc__)
    parser.add_argument("--each", type=int, default=_FAULTS_A_DESIGN, help="faults in a design")
    options = parser.parse_args(arguments)
    if options.each != _FAULTS_A_DESIGN and options.seed == campaign.DEFAULT_SEED:
        parser.error("the default seed is kept for the campaign itself; give --each with a --seed")
    campaign.verilog_simulator("verilator")
    results = CAMPAIGN.run(trial, options)
    CAMPAIGN.publish(list(_tables(results)), results, options)
    return int(any(result["status"] == FAILED for result in results))


if __name__ == "__main__":
    campaign.exit_with(main)
