"""Synthesis of a design's Verilog, and of a build folder."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from rtl_gen._flow.folder import BuildFolder, PathLike, report_files
from rtl_gen._flow.result import DesignRecord
from rtl_gen._hardware.verilog import axi_logic
from rtl_gen._synthesis import synthesize_ice40


class Synthesised(NamedTuple):
    result: dict[str, Any]
    """The report's `synthesis`."""
    files: dict[str, bytes]
    """What the build folder keeps of the run."""


def synthesize(folder: PathLike) -> dict[str, Any]:
    """Measure the Verilog that is now in a build folder. The result goes into its report too."""
    build = BuildFolder(folder)
    record, report = build.record(), build.report()
    result, files = synthesize_verilog(record, build.verilog(record.spec.name))
    build.update(files | report_files(report | {"synthesis": result}))
    return result


def synthesize_verilog(record: DesignRecord, verilog: bytes) -> Synthesised:
    name = record.spec.name
    ports = {port.name: len(port) for port in axi_logic(record.circuit)[0] if port is not None}
    with tempfile.TemporaryDirectory(prefix="rtl-gen-") as scratch:
        Path(scratch, f"{name}.v").write_bytes(verilog)
        return Synthesised(synthesize_ice40(Path(scratch), name, ports), {})
