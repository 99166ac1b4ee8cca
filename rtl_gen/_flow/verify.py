"""Verification of a design's Verilog, and of a build folder."""

import logging
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from rtl_gen._errors import CheckError
from rtl_gen._flow.folder import BuildFolder, PathLike, report_files, sha256
from rtl_gen._flow.result import DesignRecord
from rtl_gen._verification import amaranth_bench
from rtl_gen._verification.script import Script, Verdict
from rtl_gen._verification.simulate import simulate
from rtl_gen._verification.simulators import Simulator, find_simulator
from rtl_gen._verification.stimulus import default_stimulus

_log = logging.getLogger(__name__)

WAVEFORM_FILE = "failure.vcd"
_MOST_CLOCKS = 8_000_000


class Verified(NamedTuple):
    result: dict[str, Any]
    """The report's `verification`."""
    files: dict[str, bytes]
    """The waveform, after a failure."""


def verify(folder: PathLike, *, simulator: str | None = None, seed: int = 1) -> dict[str, Any]:
    """Run the Verilog that is now in a build folder against the model.

    `simulator` is "verilator", "icarus" or "amaranth"; by default the first that is installed.
    The result goes into the folder's report and is returned. A failure is recorded too, leaves
    failure.vcd, and raises `CheckError`.
    """
    build = BuildFolder(folder)
    record, report = build.record(), build.report()
    verilog = build.verilog(record.spec.name)
    chosen = find_simulator(simulator)
    if chosen is None and not build.is_unchanged(f"{record.spec.name}.v"):
        raise CheckError(
            "the Verilog has been edited, and Amaranth's simulator cannot run it; "
            "use Verilator or Icarus (apt install iverilog)"
        )
    result, files = verify_verilog(record, verilog, report["cost"]["latency"], chosen, seed)
    build.update(files | report_files(report | {"verification": result}), remove=(WAVEFORM_FILE,))
    if not result["passed"]:
        waveform = f"\nwaveform: {build.path / WAVEFORM_FILE}" * bool(files)
        raise CheckError(f"verification failed: {result['failure']}{waveform}")
    return result


def verify_verilog(
    record: DesignRecord, verilog: bytes, latency: int, simulator: Simulator | None, seed: int = 1
) -> Verified:
    """Run the default stimulus. Without a simulator, only the Amaranth component is run."""
    graph, channels = record.graph, record.spec.channels
    _log.info("Verifying with %s", simulator.name if simulator else "Amaranth's simulator")
    work = simulator.node_clocks if simulator else amaranth_bench.NODE_CLOCKS
    stimulus = default_stimulus(graph, channels, seed, min(_MOST_CLOCKS, work // len(graph.nodes)))
    script = Script(graph, channels, latency, stimulus.scenes, seed)
    with tempfile.TemporaryDirectory(prefix="rtl-gen-") as scratch:
        waveform = Path(scratch, WAVEFORM_FILE)
        try:
            if simulator:
                verdict = simulate(verilog, record.spec.name, script, simulator, waveform)
            else:
                verdict = amaranth_bench.simulate_component(record.circuit, script, waveform)
        except CheckError as error:
            verdict = Verdict(mismatches=1, failure=str(error))
        files = {WAVEFORM_FILE: waveform.read_bytes()} if waveform.exists() else {}
    result = {
        "simulator": simulator.name if simulator else "amaranth",
        "version": simulator.tool.version if simulator else None,
        "ran_verilog": simulator is not None,
        "verilog_sha256": sha256(verilog) if simulator else None,
        "passed": verdict.failure is None,
        "samples": verdict.samples,
        "mismatches": verdict.mismatches,
        "failure": verdict.failure,
        "seed": seed,
        "worst_case_reach": round(stimulus.worst_case_reach, 4),
    }
    if simulator is None:
        result["note"] = "Amaranth's simulator ran the component; it did not run the Verilog"
    return Verified(result, files)
