"""The specification file: TOML."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rtl_gen._errors import InputError
from rtl_gen._files.text import read_text
from rtl_gen._spec.keys import KEYS, TABLES
from rtl_gen._spec.spec import Spec
from rtl_gen._spec.values import suggestion

SpecSource = Spec | str | os.PathLike[str]

_MOST_BYTES = 1 << 20
_LONGEST_LINE_SHOWN = 80
_FILE_KEYS = ("sos", "taps", "coefficients")


def as_spec(source: SpecSource) -> Spec:
    """`source` itself, or the specification in the file that it names."""
    if isinstance(source, Spec):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Spec or the path of one, not {type(source).__name__}")
    return load_spec(source)


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read a specification file.

    Parameters
    ----------
    path : str or os.PathLike
        A TOML file. Its name is the default of `name`, and coefficient files that it names are
        looked for beside it.

    Returns
    -------
    Spec
        The specification, with any coefficients read in.

    Raises
    ------
    InputError
        If the file cannot be read, or a key or a value in it is wrong.
    """
    path = Path(path)
    text = read_text(path, _MOST_BYTES)
    try:
        keys: dict[str, object] = {}
        for key, value in _flatten(_parse(text)):
            if key in keys:
                raise InputError(f"{key:.60} is given twice; keep one")
            keys[key] = _beside(path, value) if key in _FILE_KEYS else value
            if key == "ba" and isinstance(value, list):
                keys[key] = [_beside(path, part) for part in value]
        return Spec(**{"name": path.stem} | keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _beside(path: Path, value: object) -> object:
    """Text is the name of a file, relative to the specification."""
    return str(path.parent / value) if isinstance(value, str) else value


def to_toml(spec: Spec) -> str:
    """The keys that were given, as a self-contained specification file."""
    given = spec.to_dict()
    blocks = []
    for table in ("", *TABLES):
        lines = [f"{key} = {_literal(given[key])}" for key in given if KEYS[key].table == table]
        if lines:
            blocks.append("\n".join([f"[{table}]", *lines] if table else lines))
    return "\n\n".join(blocks) + "\n"


def _literal(value: object, nested: bool = False) -> str:
    if isinstance(value, tuple):
        items = [_literal(item, nested=True) for item in value]
        if len(items) == 1 and not isinstance(value[0], tuple):
            return items[0]
        if len(items) <= 2 or nested:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
    # Normal forms hold no quotes or backslashes, so nothing needs escaping.
    return f'"{value}"' if isinstance(value, str) else str(value).lower().removesuffix(".0")


def _parse(text: str) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads("\n".join(map(_with_quotes, text.split("\n"))))
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:_LONGEST_LINE_SHOWN] if place else ""
        raise InputError(
            f"not valid TOML: {error!s:.200}{f': {line}' if line else ''}. "
            'Write key = value, with quotes around text and units: passband = "4.8 kHz"'
        ) from None


def _with_quotes(line: str) -> str:
    """Quote a value that TOML refuses, such as 4.8 kHz or 0,5, for its key's reader to judge."""
    line = line.replace("\N{NO-BREAK SPACE}", " ")
    with contextlib.suppress(ValueError, RecursionError):
        tomllib.loads(line)
        return line
    if not (match := re.fullmatch(r"(\s*[\w-]+\s*=)([^#]+)(#.*)?", line)):
        return line
    key, value = match[1], match[2].strip().rstrip(";")
    if not value.startswith("["):
        return f"{key} {_quoted(value)}"
    has_edges = key.strip(" =").lower().endswith(("band", "cutoff"))
    if not value.endswith("]") or "[" in value[1:] or not has_edges:
        return line
    # In a list, a comma can be a decimal one only if semicolons or a space separate the items.
    if ";" in value:
        separator = ";"
    elif ", " in value:
        separator = r",\s"
    else:
        separator = ","
    items = re.split(separator, value[1:-1])
    return f"{key} [{', '.join(map(_quoted, items))}]"


def _quoted(value: str) -> str:
    return json.dumps(value.strip().strip("\"'“”„‘’"), ensure_ascii=False)


def _flatten(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every key has one meaning, so the table that it stands in does not matter."""
    for written, value in document.items():
        key = re.sub(r"[-\s]", "_", written.strip().lower())
        if not isinstance(value, dict) or key in KEYS:
            yield key, value
        elif key in TABLES:
            yield from _flatten(value)
        else:
            raise InputError(f"[{written:.60}] is not a table; {suggestion(key, TABLES)}")
