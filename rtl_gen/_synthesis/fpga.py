"""Mapping to an FPGA family, and placing and routing where there is an open tool for it."""

import logging
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from rtl_gen._errors import CheckError, InputError, MissingToolError
from rtl_gen._synthesis.families import FAMILIES, Router, find_device
from rtl_gen._synthesis.job import Job, Step, cell_counts, read_json, yosys_step
from rtl_gen._synthesis.netlist import Netlist, merged
from rtl_gen._tools import find_fpga_tool

_log = logging.getLogger(__name__)

_FRAME = "rtl_gen_frame"
_INPUTS = ("rst", "s_axis_tdata", "s_axis_tvalid", "m_axis_tready")
_MOST_SEED = 2**31 - 1


class Mapped(Job):
    """The cells of the bare module."""

    def __init__(self, name: str, target: str, why_no_fmax: str | None = None) -> None:
        super().__init__()
        self.name, self.target, self.family = name, target, FAMILIES[target]
        self.why_no_fmax = why_no_fmax or (
            f"no Fmax: {target} is only mapped, not placed and routed, and routing decides the "
            "speed. Use the vendor's tools"
        )
        self.scripts["map.ys"] = (
            f"read_verilog ../../{name}.v\n"
            f"{self.family.synth} -top {name}\n"
            "tee -q -o cells.json stat -json\n"
        )
        self.steps.append(yosys_step("synthesising", find_fpga_tool("yosys"), "map.ys"))

    def run(self, work: Path) -> dict[str, Any]:
        _log.info("Synthesising for %s with Yosys %s", self.target, self.steps[0].tool.version)
        self.steps[0].run(work)
        cells = cell_counts(read_json(work / "cells.json"))
        return self.family.count(cells) | {"cells": cells, "note": self.why_no_fmax}


class Routed(Mapped):
    """Also the speed, measured with a flip-flop on every port."""

    def __init__(
        self,
        name: str,
        target: str,
        ports: Mapping[str, int],
        device: str | None,
        seed: int,
        clock: float | None,
    ) -> None:
        router = FAMILIES[target].router
        assert router
        self.router, self.device, self.seed = router, find_device(target, device), seed
        if not (isinstance(seed, int) and 0 <= seed <= _MOST_SEED):
            raise InputError(f"the seed must be a whole number from 0 to {_MOST_SEED}, not {seed}")
        nextpnr = find_fpga_tool(router.tool)
        super().__init__(name, target)
        self.scripts["frame.v"] = _frame(name, ports, router)
        self.scripts["map.ys"] += (
            "# The frame joins only now, so that it changes nothing in the filter.\n"
            "read_verilog frame.v\n"
            f"hierarchy -top {_FRAME}\n"
            "flatten\n"
            "delete t:$scopeinfo\n"
            "write_json netlist.json\n"
        )
        options = f"{self.device.flags} --seed {seed} --json netlist.json --report timing.json"
        options += f" --freq {clock / 1e6:.6f}" if clock else ""
        options += " --timing-allow-fail --quiet --log route.log"
        self.steps.append(Step("placing and routing", nextpnr, (*options.split(),), "route.log"))

    def run(self, work: Path) -> dict[str, Any]:
        result = super().run(work) | {"device": self.device.name, "seed": self.seed}
        route, problem = self.steps[1], None
        if max(result["luts"], result["flip_flops"]) > self.device.luts:
            problem = "too large"
        else:
            _log.info("Placing and routing with nextpnr %s", route.tool.version)
            try:
                route.run(work)
            except CheckError as error:
                problem = str(error)
                # A run that was killed must not be remembered as a design that does not fit.
                if "ERROR" not in problem:
                    raise
        if problem:
            # Packing alone always ends, and tells how many cells the design needs.
            route._replace(doing="packing", arguments=(*route.arguments, "--pack-only")).run(work)
        report = read_json(work / "timing.json")
        usage = self._usage(report["utilization"])
        share = max(use["used"] / max(1, use["available"]) for use in usage.values())
        result |= {"usage": usage, "device_share": round(share, 4)}
        if excess := shortage(usage):
            note = f"does not fit the {self.device.name}: {excess}"
            return result | {"fits": False, "note": note}
        if problem:
            full = f"could not be placed on the {self.device.name}, which it fills to {share:.0%}"
            return result | {"fits": False, "note": f"{full}: {' '.join(problem.split())}"}
        return result | {"fits": True} | self._timing(work, report)

    def _usage(self, utilization: Any) -> dict[str, dict[str, int]]:
        return {
            label: {
                "used": utilization.get(cell, {}).get("used", 0),
                "available": self.device.ram if label == "RAM blocks" else self.device.luts,
            }
            for cell, label in self.router.resources.items()
        }

    def _timing(self, work: Path, report: Any) -> dict[str, Any]:
        paths = [p for p in report["critical_paths"] if "<async>" not in (p["from"], p["to"])]
        if not report["fmax"] or not paths:
            return {"note": "no Fmax: no path leads from one flip-flop to another"}
        steps = max((p["path"] for p in paths), key=lambda path: sum(s["delay"] for s in path))
        netlist = Netlist(
            read_json(work / "netlist.json")["modules"][_FRAME],
            (work.parents[1] / f"{self.name}.v").read_text(errors="replace"),
            "dut.",
        )
        times = list(accumulate(step["delay"] for step in steps))
        names = [netlist.name_of_net(step.get("net", "")) for step in steps]
        names[-1] = netlist.name_of_storage(steps[-1]["to"]["cell"])
        path = merged(zip(names, times, strict=True))
        return {
            "fmax_mhz": round(min(clock["achieved"] for clock in report["fmax"].values()), 2),
            "critical_path": [name for name, _ in path],
            "arrival_ns": [round(time, 2) for _, time in path],
            "note": None,
        }


def fpga_job(
    name: str,
    target: str,
    ports: Mapping[str, int],
    device: str | None,
    seed: int | None,
    clock: float | None,
) -> Job:
    if FAMILIES[target].router is None:
        return Mapped(name, target)
    try:
        return Routed(name, target, ports, device, 1 if seed is None else seed, clock)
    except MissingToolError as error:
        # The counts are worth having alone, unless the question was one that only a router answers.
        if clock or device or seed is not None:
            raise
        return Mapped(name, target, f"no Fmax: {error}")


def shortage(usage: Mapping[str, Mapping[str, int]]) -> str:
    """What a design needs beyond what there is, in words. Empty if it fits."""
    return "; ".join(
        f"it needs {use['used']} {label} of {use['available']}, "
        f"{use['used'] - use['available']} too many"
        for label, use in usage.items()
        if use["used"] > use["available"]
    )


def _frame(name: str, ports: Mapping[str, int], router: Router) -> str:
    lines = [
        "// A flip-flop on every port: Fmax then includes the ports' paths, and two pins suffice.",
        f"module {_FRAME}(input clk, input serial);",
    ]
    previous = "serial"
    for port, width in {"rst": 1, **ports}.items():
        lines.append(f"  wire [{width - 1}:0] {port};")
        for bit in range(width):
            d, q = f"{port}[{bit}]", ""
            if port in _INPUTS:
                d, q, previous = previous, d, d
            lines.append(f"  (* keep *) {router.flip_flop.format(name=f'{port}_{bit}', d=d, q=q)}")
    connections = ", ".join(f".{port}({port})" for port in ("clk", "rst", *ports))
    return "\n".join([*lines, f"  {name} dut({connections});", "endmodule", ""])
