"""Prove every design of examples/ and sim/specs equal to its model, and check its bounds again.

Exits 1 unless all are proved.
"""

import argparse

import campaign
from campaign import FAILED, Campaign, Result, table
from exact_bounds import unconfirmed

import rtl_gen
from rtl_gen._flow.verify import prove_verilog

_FOLDERS = campaign.HERE.parent / "examples", campaign.HERE / "specs"
SPECS = [path for folder in _FOLDERS for path in sorted(folder.glob("*.toml"))]
CAMPAIGN = Campaign("proofs", "Proofs of the examples", count=len(SPECS), cpu_limit=900)


def trial(number: int, options: argparse.Namespace) -> Result:
    design = rtl_gen.design(SPECS[number])
    record, verilog = design._record, design.verilog().encode()
    started = campaign.processor_seconds()
    proof = prove_verilog(record, verilog, record.hardware.contract).result
    seconds = campaign.processor_seconds() - started
    problems = unconfirmed(record.flow, design.report["achieved"])
    outcome = proof["failure"] or proof["note"] or "proved"
    return {
        "status": "passed" if proof["equivalent"] and not problems else FAILED,
        "row": [
            record.hardware.describe(),
            outcome,
            f"{seconds:.1f}",
            "; ".join(problems) or "confirmed",
        ],
    }


def main(arguments: list[str] | None = None) -> int:
    options = CAMPAIGN.parser(__doc__).parse_args(arguments)
    results = CAMPAIGN.run(trial, options)
    rows = (
        [f"`{SPECS[r['number']].stem}`", *r.get("row", ["", campaign.last_line(r), "", ""])]
        for r in results
    )
    headings = ["Design", "Hardware", "Equality with the model", "Seconds, with Yosys", "Bounds"]
    CAMPAIGN.publish([table(headings, rows)], results, options)
    return int(any(result["status"] == FAILED for result in results))


if __name__ == "__main__":
    campaign.exit_with(main)
