"""The look that all plots share, and writing a plot out."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from rtl_gen._errors import InputError
from rtl_gen._files.atomic import replacing

QUANTIZED, UNQUANTIZED, MEASURED, LIMIT, HIGH_BAND = (
    "#14539a",
    "#8a8f98",
    "#d9730d",
    "#c0392b",
    "#2b8a62",
)


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says. Text stays text, and the file's bytes repeat."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {"svg.fonttype": "none", "svg.hashsalt": "rtl-gen", "font.size": 9.5, "grid.alpha": 0.3}
        )
        yield


def new_axes(x_label: str, y_label: str, width: float = 5.0, height: float = 3.2) -> Axes:
    """Axes with fixed margins, since working them out would double the time."""
    left, bottom, edge = 0.85 / width, 0.5 / height, 0.2
    figure = Figure((width, height))
    axes = figure.add_axes(
        (left, bottom, 1 - left - edge / width, 1 - bottom - 1.5 * edge / height)
    )
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(True)
    return axes


def to_svg(axes: Axes, width: float | None = None) -> str:
    """An <svg> element, to stand in a page. `width`, in inches, redraws it narrower."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    if width:
        figure.set_figwidth(width)
        axes.set_position((0.15, 0.13, 0.81, 0.79))
    text = io.StringIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    FigureCanvasSVG(figure).print_svg(text, metadata=metadata)
    return "<svg" + text.getvalue().split("<svg", 1)[1]


def picture_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a kind of file that cannot be drawn, before any long work."""
    if (path := Path(path)).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot is written to a .png, .svg or .pdf file")
    return path


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=130)
