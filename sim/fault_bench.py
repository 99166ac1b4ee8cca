"""The part of side_by_side.py that runs inside the simulator."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb

from rtl_gen._toolchain.verification.bench import run_script, stored_script
from rtl_gen._toolchain.verification.script import Verdict


@cocotb.test()
async def each_version(harness: Any) -> None:
    """Each runs in a copy of this process, and so from power-up."""
    versions = int(os.environ["VERSIONS"])
    script = stored_script()
    bursts = list(script.bursts())
    for number in range(versions):
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
            continue
        try:
            harness.dut.chosen.value = number
            verdict = await run_script(harness, script, bursts)
            Path(f"{number}.json").write_text(json.dumps(verdict.failure))
            os._exit(0)
        finally:
            os._exit(1)
    Path("verdict.json").write_text(json.dumps(asdict(Verdict(samples=versions))))
