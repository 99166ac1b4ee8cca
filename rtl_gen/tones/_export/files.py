"""Fills in the C templates and writes them."""

import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from string import Template

from rtl_gen._errors import InputError
from rtl_gen._files.atomic import write_text
from rtl_gen.tones._detection.algorithm import (
    DEFAULT_DETECTOR,
    MOST_OFFSET_HZ,
    Algorithm,
    algorithm_for,
)
from rtl_gen.tones._detection.tracking import BEGAN, ENDED, REJECTED
from rtl_gen.tones._detection.verdict import REASONS
from rtl_gen.tones._dsp import c_source
from rtl_gen.tones._dsp.program import FRAME, RATIO_BITS, WEIGHT_SHIFT, Window

_BANNER = "Written by rtl-gen tones export."


def export(
    folder: str | os.PathLike[str],
    system: str = "dtmf",
    *,
    name: str | None = None,
    detector: str = DEFAULT_DETECTOR,
    profile: str = "standard",
    limits: Mapping[str, float] | None = None,
) -> list[Path]:
    """Write the fixed-point receiver as `name`.h and `name`.c, with an example program.

    `name` also starts every identifier, so that receivers for several systems link together.
    """
    algorithm = algorithm_for(system, detector, profile, limits)
    if name is None:
        name = f"{system.replace('-', '_')}_receiver"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", name):
        raise InputError(
            f"the name {name!r} cannot start C identifiers; use a letter and then up to 49 "
            "letters, digits and underscores"
        )
    fields = _fields(algorithm, name)
    templates = {".h": "receiver.h", ".c": "receiver.c", "_example.c": "example.c"}
    files = {Path(folder, name + end): _fill(source, fields) for end, source in templates.items()}
    for path in files:
        if path.exists() and not (path.is_file() and _BANNER.encode() in path.read_bytes()[:80]):
            raise InputError(f"{path} was not written by rtl-gen; choose another folder or name")
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder} is a file; name a folder to write the C source in")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_text(path, text)
    return list(files)


def _fill(template: str, fields: Mapping[str, object]) -> str:
    text = resources.files(__package__).joinpath(f"{template}.in").read_text(encoding="utf-8")
    return Template(text).substitute(fields)


def _fields(algorithm: Algorithm, name: str) -> dict[str, object]:
    program, ranges, window = algorithm.program, algorithm.ranges, algorithm.program.window
    limits = ", ".join(f"{key}={float(n):g}" for key, n in asdict(algorithm.limits).items())
    outputs = {key: node for key, node in program.outputs.items() if key != "ended_delay"}
    filtered = {"filtered": window.source} if window else {}
    fields: dict[str, object] = {
        "banner": _BANNER,
        "name": name,
        "NAME": name.upper(),
        "system": algorithm.system.name,
        "detector": algorithm.detector,
        "limits": textwrap.indent(textwrap.fill(f"Limits: {limits}", 96), " * "),
        "frame": FRAME,
        "drain": algorithm.drain,
        "began": BEGAN,
        "ended": ENDED,
        "rejected": REJECTED,
        "full_scale": round(algorithm.full_scale_powers[:, MOST_OFFSET_HZ].mean()),
        "start_lag": algorithm.start_lag,
        "end_lag": algorithm.end_lag,
        "ratio_bits": RATIO_BITS,
        "symbols": _strings(algorithm.symbols),
        "reasons": _strings(REASONS),
        "fields": c_source.state_fields(program, ranges),
        "sample_routine": c_source.routine(program.sample, filtered, ranges),
        "frame_routine": c_source.routine(program.frame, outputs, ranges),
    }
    if not window:
        return fields | dict.fromkeys(("window", "run_window", "push"), "")
    return fields | {
        "window": _fill("window.c", fields | _window_fields(window)),
        "run_window": "    word even[TONES], odd[TONES];\n"
        "    const wide energy = run_window(c->line, even, odd);\n",
        "push": f"\n    c->line[LENGTH - {name.upper()}_FRAME + c->phase] = filtered;",
    }


def _strings(items: Iterable[str | None]) -> str:
    text = ", ".join(f'"{item}"' if item else "0" for item in items)
    return textwrap.indent(textwrap.fill(text, 96), "    ")


def _window_fields(window: Window) -> dict[str, object]:
    def rows(table: Sequence[Sequence[float]]) -> str:
        return ",\n".join(f"    {{\n{c_source.initialiser(row, 2)}\n    }}" for row in table)

    return {
        "length": window.length,
        "tones": len(window.even),
        "shift": WEIGHT_SHIFT,
        "weights": c_source.initialiser(window.weights),
        "even": rows(window.even),
        "odd": rows(window.odd),
    }
