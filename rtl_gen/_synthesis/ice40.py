"""Synthesis, placement and routing for the iCE40 HX8K."""

import json
import logging
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rtl_gen._errors import CheckError
from rtl_gen._tools import find_fpga_tool, run_tool

_log = logging.getLogger(__name__)

_LOGIC_CELLS, _RAM_BLOCKS = 7680, 32


def synthesize_ice40(work: Path, name: str, ports: Mapping[str, int]) -> dict[str, Any]:
    """Measure `name`.v in the folder `work`. `ports` gives each stream port's width."""
    yosys, nextpnr = find_fpga_tool("yosys"), find_fpga_tool("nextpnr-ice40")
    (work / "rtl_gen_frame.v").write_text(_frame(name, ports))
    (work / "ice40.ys").write_text(
        f"read_verilog {name}.v\n"
        f"synth_ice40 -top {name}\n"
        "tee -q -o cells.json stat -json\n"
        "read_verilog rtl_gen_frame.v\n"
        "hierarchy -top rtl_gen_frame\n"
        "flatten -noscopeinfo\n"
        "write_json netlist.json\n"
    )
    _log.info("Synthesising with Yosys %s", yosys.version)
    run_tool("synthesising", [*yosys.command, "-q", "ice40.ys"], work)
    cells = Counter(json.loads((work / "cells.json").read_text())["design"]["num_cells_by_type"])
    result: dict[str, Any] = {
        "target": "ice40",
        "device": "hx8k-ct256",
        "luts": cells["SB_LUT4"],
        "flip_flops": sum(count for cell, count in cells.items() if cell.startswith("SB_DFF")),
        "carries": cells["SB_CARRY"],
        "dsp": cells["SB_MAC16"],
        "ram": sum(count for cell, count in cells.items() if cell.startswith("SB_RAM")),
        "fmax_mhz": None,
        "area": None,
        "tools": {tool.name: tool.version for tool in (yosys, nextpnr)},
    }
    if max(result["luts"], result["flip_flops"]) > _LOGIC_CELLS or result["ram"] > _RAM_BLOCKS:
        return result | {"note": "not placed: it does not fit the HX8K"}
    _log.info("Placing and routing with nextpnr %s", nextpnr.version)
    arguments = "--hx8k --package ct256 --seed 1 --json netlist.json --report timing.json -q"
    try:
        run_tool("placing", [*nextpnr.command, *arguments.split(), "--timing-allow-fail"], work)
    except CheckError as error:
        return result | {"note": str(error)}
    clocks = json.loads((work / "timing.json").read_text())["fmax"].values()
    return result | {"fmax_mhz": round(min(clock["achieved"] for clock in clocks), 2)}


def _frame(name: str, ports: Mapping[str, int]) -> str:
    """A flip-flop on every port: Fmax then includes the ports' paths, and two pins suffice."""
    driven = ("rst", "s_axis_tdata", "s_axis_tvalid", "m_axis_tready")
    lines, previous = ["module rtl_gen_frame(input clk, input serial);"], "serial"
    for port, width in {"rst": 1, **ports}.items():
        lines.append(f"  wire [{width - 1}:0] {port};")
        for bit in range(width):
            pins = f".D({port}[{bit}])"
            if port in driven:
                pins, previous = f".D({previous}), .Q({port}[{bit}])", f"{port}[{bit}]"
            lines.append(f"  (* keep *) SB_DFF {port}_{bit}(.C(clk), {pins});")
    connections = ", ".join(f".{port}({port})" for port in ("clk", "rst", *ports))
    return "\n".join([*lines, f"  {name} dut({connections});", "endmodule", ""])
