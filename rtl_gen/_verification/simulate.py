"""Runs a script on a Verilog file, under cocotb."""

import json
import logging
import os
import pickle
import shutil
import sys
import tempfile
import time
from pathlib import Path

import find_libpython
from cocotb_tools import config
from cocotb_tools.check_results import get_results

from rtl_gen._errors import CheckError, MissingToolError
from rtl_gen._files.atomic import replacing
from rtl_gen._tools import run_tool
from rtl_gen._tools.process import last_lines
from rtl_gen._verification.script import BURST_LIMIT, Script, Verdict
from rtl_gen._verification.simulators import TOP, Simulator

_log = logging.getLogger(__name__)

_HANG_SECONDS = 600
_SECONDS_BETWEEN_COUNTS = 5


def simulate(
    verilog: bytes, module: str, script: Script, simulator: Simulator, waveform: Path | None = None
) -> Verdict:
    """Judge the Verilog. After a failure, run it again to record the place in `waveform`."""
    graph = script.graph
    defines: dict[str, object] = {
        "DUT": module,
        "IN_BITS": graph.format(0).width,
        "OUT_BITS": sum(graph.format(output).width for output in graph.outputs),
        "BURST_LIMIT": BURST_LIMIT,
    }
    if script.channels > 1:
        defines["ID_BITS"] = (script.channels - 1).bit_length()
    with tempfile.TemporaryDirectory(prefix="rtl-gen-") as scratch:
        work = Path(scratch)
        sources = [f"{module}.v", f"{TOP}.v"]
        (work / sources[0]).write_bytes(verilog)
        shutil.copy(Path(__file__).with_name("harness.v"), work / sources[1])
        (work / "script.pickle").write_bytes(pickle.dumps(script))
        verdict = _run(simulator.compile(work, sources, defines), work, {})
        if verdict.failure and waveform:
            _log.info("  recording a waveform of the failure")
            shutil.rmtree(work / "obj", ignore_errors=True)
            place = {"RTL_GEN_TRACE": json.dumps([verdict.burst, verdict.transfer])}
            _run(simulator.compile(work, sources, defines | {"TRACE": 1}), work, place)
            if (work / "failure.vcd").exists():
                with replacing(waveform) as partial:
                    shutil.copy(work / "failure.vcd", partial)
        return verdict


def _run(command: list[str], work: Path, environment: dict[str, str]) -> Verdict:
    """Only a bench that reached its end, and that cocotb agrees with, counts as a pass."""
    for earlier in ("verdict.json", "results.xml"):
        (work / earlier).unlink(missing_ok=True)
    environment = _cocotb_environment() | environment
    watch = _Watch(work / "progress.txt")
    output = run_tool(
        "simulating", command, work, environment=environment, watch=watch, check=False
    )
    if (work / "verdict.json").exists() and (work / "results.xml").exists():
        verdict = Verdict(**json.loads((work / "verdict.json").read_text()))
        if verdict.failure or (verdict.samples and get_results(work / "results.xml") == (1, 0)):
            return verdict
    raise CheckError(f"the simulation stopped before the bench had finished:\n{last_lines(output)}")


def _cocotb_environment() -> dict[str, str]:
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if libpython is None:
        raise MissingToolError(
            "cocotb needs Python's shared library; install it with: apt install libpython3-dev"
        )
    return {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": "rtl_gen._verification.bench",
        "COCOTB_TEST_FILTER": "matches_the_model",
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }


class _Watch:
    """Shows the bench's progress, and ends a simulation that makes none."""

    def __init__(self, counter: Path) -> None:
        self._counter, self._count = counter, "0"
        self._changed = self._shown = time.monotonic()

    def __call__(self) -> None:
        now = time.monotonic()
        if self._counter.exists() and (count := self._counter.read_text()) != self._count:
            self._count, self._changed = count, now
            if now - self._shown > _SECONDS_BETWEEN_COUNTS:
                _log.info("  %s samples compared", f"{int(count):,}")
                self._shown = now
        elif now - self._changed > _HANG_SECONDS:
            raise CheckError("the simulation hangs; look for a combinational loop in the Verilog")
