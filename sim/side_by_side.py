"""Many versions of one filter in one Verilator program, since starting takes longer than running.

Each gets the script, harness and bench of rtl-gen verify, from power-up, while the others stand
still. fault_bench.py chooses which.
"""

import json
import re
import tempfile
from pathlib import Path

from rtl_gen._flow.record import DesignRecord
from rtl_gen._flow.verify import make_script
from rtl_gen._toolchain.verification.simulate import Simulation
from rtl_gen._toolchain.verification.simulators import Simulator


def together(record: DesignRecord, texts: list[str], verilator: Simulator) -> list[str | None]:
    """Each version's failure, or None."""
    script, _ = make_script(record, record.hardware.contract, verilator)
    name, environment = record.spec.name, {"VERSIONS": str(len(texts))}
    environment |= {"COCOTB_TEST_MODULES": "fault_bench", "COCOTB_TEST_FILTER": "each_version"}
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        Simulation(work, _switch(name, texts).encode(), name, verilator).play(
            script, work, **environment
        )
        return [json.loads((work / f"{n}.json").read_text()) for n in range(len(texts))]


def _switch(name: str, texts: list[str]) -> str:
    """The versions, and a module with the same ports that stands for the chosen one."""
    (opening,) = re.findall(rf"^module {name} \(.*?\);", texts[0], re.MULTILINE | re.DOTALL)
    ports = re.findall(r"(input|output) +wire (\[\d+:0\])? ?(\w+)", opening)
    lines = [opening, "reg [15:0] chosen /*verilator public_flat_rw*/ = 0;"]
    for way, bits, port in ports:
        if way == "output":
            lines.append(f"wire {bits} {port}_of [0:{len(texts) - 1}];")
            lines.append(f"assign {port} = {port}_of[chosen];")
    for n in range(len(texts)):
        wires = {port: f"{port}_of[{n}]" if way == "output" else port for way, _, port in ports}
        wires |= {port: f"{port} && chosen == {n}" for port in wires if port in ("clk", "aclk")}
        connections = ", ".join(f".{port}({wire})" for port, wire in wires.items())
        lines.append(f"{name}_{n} version{n}({connections});")
    versions = [t.replace(f"module {name} (", f"module {name}_{n} (") for n, t in enumerate(texts)]
    return "\n".join([*versions, *lines, "endmodule", ""])
