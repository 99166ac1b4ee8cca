"""A sweep's rows as a Pareto front, a table, CSV and a plot."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtl_gen._base.cache import load_matplotlib
from rtl_gen._files.atomic import write_text
from rtl_gen._report.tables import aligned_lines

Row = dict[str, Any]

FIGURES = {
    "structure": ("structure", "s"),
    "order": ("order", "d"),
    "attenuation_db": ("attenuation (dB)", ".2f"),
    "ripple_db": ("ripple (dB)", ".3g"),
    "noise_lsb": ("noise (LSB)", ".3f"),
    "noise_dbfs": ("noise (dBFS)", ".1f"),
    "adders": ("adders", "d"),
    "logic_cells": ("logic cells", "d"),
    "luts": ("LUTs", "d"),
    "gate_equivalents": ("gate equivalents", ".0f"),
    "flip_flops": ("FFs", "d"),
    "ram": ("RAMs", "d"),
    "area": ("area", ".0f"),
    "fmax_mhz": ("Fmax (MHz)", ".1f"),
}
"""Each figure's heading and format."""

# The measures of size, best first. LUTs leave out the flip-flops that take a cell of their own.
_SIZES = ("logic_cells", "luts", "area", "gate_equivalents")
# Multiplied by these, less is better. Noise counts against full scale, since widths may vary.
_SIGNS = {"attenuation_db": -1, "noise_dbfs": 1, "adders": 1, "fmax_mhz": -1}
_SIGNS |= dict.fromkeys(_SIZES, 1)
_MOST_LABELS = 30


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()


def label(row: Row) -> str:
    return ", ".join(f"{key}={_text(value)}" for key, value in row["values"].items())


def front(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """The rows that no other beats in one of these figures while matching it in the rest."""
    costs = np.array([[_SIGNS[key] * row[key] for key in keys] for row in rows])
    return [
        row
        for row, own in zip(rows, costs, strict=True)
        if not ((costs <= own).all(axis=1) & (costs < own).any(axis=1)).any()
    ]


def _comparable(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """The rows that were built, and the figures that all of them have, with one of size at most."""
    built = [row for row in rows if row["status"] == "ok"]
    common = [key for key in _SIGNS if all(row[key] is not None for row in built)]
    sizes = [key for key in _SIZES if key in common]
    return built, [key for key in common if key not in sizes[1:]]


def mark_pareto(rows: Sequence[Row]) -> None:
    best = set(map(id, front(*_comparable(rows))))
    for row in rows:
        row["pareto"] = id(row) in best


def table(rows: Sequence[Row]) -> str:
    """For a terminal. A star marks the Pareto front, and the reasons for any gaps follow."""
    shown = [key for key in FIGURES if any(row[key] for row in rows)]
    lines = [["", *rows[0]["values"], *(FIGURES[key][0] for key in shown), ""]]
    for row in rows:
        figures = ["-" if row[key] is None else format(row[key], FIGURES[key][1]) for key in shown]
        status = "" if row["status"] == "ok" else row["status"]
        star = "*" if row["pareto"] else ""
        lines.append([star, *map(_text, row["values"].values()), *figures, status])
    text = aligned_lines(lines, str.rjust)
    if any(row["pareto"] for row in rows):
        text.append("* on the Pareto front")
    return "\n".join(text + [f"{label(row)}: {row['message']}" for row in rows if row["message"]])


def write_files(folder: Path, name: str, rows: Sequence[Row]) -> None:
    write_text(folder / "sweep.csv", _csv(rows))
    # Matplotlib is slow to import, and a sweep without files does not need it.
    load_matplotlib()
    from rtl_gen._report.figures import house_style, save

    with house_style():
        figure = _plot(name, rows)
        for suffix in ("svg", "png"):
            save(figure, folder / f"pareto.{suffix}")


def _csv(rows: Sequence[Row]) -> str:
    """A varied key keeps its name, so a figure of the same name becomes achieved_NAME."""
    varied, columns = rows[0]["values"], [*FIGURES, "pareto", "status", "message"]
    headings = [f"achieved_{key}" if key in varied else key for key in columns]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow([*varied, *headings])
    for row in rows:
        writer.writerow([*map(_text, row["values"].values()), *(row[key] for key in columns)])
    return output.getvalue()


def _plot(name: str, rows: Sequence[Row]) -> Any:
    """A panel for each figure against the cost, each with the front of those two."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    built, keys = _comparable(rows)
    cost = next(key for key in (*_SIZES, "adders") if key in keys)
    gains = [key for key in ("attenuation_db", "noise_dbfs", "fmax_mhz") if key in keys]
    figure = Figure((4.4 * len(gains), 4.2), layout="constrained")
    title = f"{name}: {', '.join(rows[0]['values'])}"
    figure.suptitle(title if built else f"{title}: no design was built")
    for axes, key in zip(figure.subplots(1, len(gains), squeeze=False)[0], gains, strict=True):
        best = sorted(front(built, [cost, key]), key=lambda row: row[cost])
        axes.plot([r[cost] for r in built], [r[key] for r in built], "o", color="0.7")
        edge = [r[cost] for r in best], [r[key] for r in best]
        axes.plot(*edge, "o-", drawstyle="steps-post", label="Pareto front")
        places: dict[tuple[float, float], list[str]] = {}
        for row in built if len(built) <= _MOST_LABELS else best[:_MOST_LABELS]:
            text = ", ".join(map(_text, row["values"].values()))
            places.setdefault((row[cost], row[key]), []).append(text)
        for place, texts in places.items():
            axes.annotate("\n".join(texts), place, (5, 4), textcoords="offset points", fontsize=8)
        axes.set(xlabel=FIGURES[cost][0], ylabel=FIGURES[key][0])
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.margins(0.15)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    return figure
