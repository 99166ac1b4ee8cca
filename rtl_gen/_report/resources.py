"""The measured resources, in words."""

from typing import Any


def synthesis_line(result: dict[str, Any] | None) -> str:
    if result is None:
        return "not run"
    parts = [f"{result['luts']} LUTs", f"{result['flip_flops']} flip-flops"]
    parts += [f"{result['ram']} RAM blocks"] * bool(result["ram"])
    parts.append(f"{result['fmax_mhz']:.1f} MHz" if result["fmax_mhz"] else result["note"])
    return f"{result['target']} {result['device']}: {', '.join(parts)}"
