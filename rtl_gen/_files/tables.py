"""Tables of numbers in text files: CSV in its dialects, and numpy's or MATLAB's text."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from rtl_gen._errors import InputError
from rtl_gen._files.text import open_text

Number = int | float

_LINES_TO_SNIFF = 200
_MOST_HEADING_LINES = 20
_COMMENT = re.compile(r"(#|%|//).*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
# "0,125" or "1,05": two integers would rarely be written so.
_ONLY_A_FRACTION = re.compile(r"-0,\d+|[+-]?\d+,0\d+")


def read_rows(path: Path) -> Iterator[list[Number]]:
    """Yield the rows one by one, passing over headings, comments and empty rows."""
    with open_text(path) as file:
        stripped = ((n, _COMMENT.sub("", line).strip()) for n, line in enumerate(file, 1))
        lines = ((n, line) for n, line in stripped if line.strip(',;"\t '))
        start = list(islice(lines, _LINES_TO_SNIFF))
        separator = _separator([line for _, line in start if not _is_heading(line)])
        width = 0
        for count, (number, line) in enumerate(chain(start, lines)):
            if not width and count < _MOST_HEADING_LINES and _is_heading(line):
                continue
            text = line.rstrip(",; \t")
            cells = (
                next(csv.reader([text]))
                if separator == "," and '"' in text
                else text.split(separator)
            )
            row = [_number(cell, f"{path}, line {number}") for cell in cells]
            width = width or len(row)
            if len(row) != width:
                raise InputError(
                    f"{path}, line {number}: {len(row)} values where earlier rows have {width}; "
                    "give every row the same number"
                )
            yield row


def _is_heading(line: str) -> bool:
    first, *others = re.split(r"[,;\s]+", _plain(line).strip(",;"))
    if not _NUMBER.fullmatch(first):
        # A mistyped number is an error to report, not a heading to pass over.
        return not re.match(r"[+-]?\.?\d", first) or (bool(others) and not _any_number(others))
    return bool(others) and not _any_number(others) and any(len(cell) > 3 for cell in others)


def _any_number(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells)


def _separator(lines: list[str]) -> str | None:
    """The cell separator; None for white space. Unless it is a comma, a comma is a decimal one."""
    if any(";" in line.rstrip(";") for line in lines):
        return ";"
    if not any("," in line for line in lines):
        return None
    cells = [cell for line in lines for cell in _plain(line).rstrip(";").split()]
    if all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells) and (
        len(cells) > len(lines) or any(_ONLY_A_FRACTION.fullmatch(cell) for cell in cells)
    ):
        return None
    return ","


def _plain(text: str) -> str:
    return text.replace('"', "").replace("\N{MINUS SIGN}", "-").strip()


def _number(cell: str, place: str) -> Number:
    text = _plain(cell).replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{place}: {cell.strip()[:40]!r} is not a number; correct or remove it")
    if text.lstrip("+-").isdigit() and len(text) < 30:
        return int(text)
    if not math.isfinite(value := float(text)):
        raise InputError(f"{place}: {text[:40]} is not a finite number; correct or remove it")
    return value
