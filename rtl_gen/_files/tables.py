"""Tables of numbers in text files: CSV in its dialects, and numpy's or MATLAB's text."""

import csv
import functools
import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from rtl_gen._errors import InputError
from rtl_gen._files.text import open_text

_log = logging.getLogger(__name__)

Number = int | float

_LINES_TO_SNIFF = 200
_MOST_HEADING_LINES = 20
# A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//).*")
_MISSING = re.compile(r"#.*|n/?a|null|none|[-?]+", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
# "0,125" or "1,05": two integers would rarely be written so.
_ONLY_A_FRACTION = re.compile(r"-0,\d+|[+-]?\d+,0\d+")
_PERHAPS_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_rows(path: Path, headings: list[str] | None = None) -> Iterator[list[Number]]:
    """Yield the rows one by one, passing over comments and empty rows.

    Titles and headers are passed over too, and appended to `headings`.
    """
    with open_text(path) as file:
        stripped = ((n, _COMMENT.sub("", _plain(line)).strip()) for n, line in enumerate(file, 1))
        lines = ((n, line) for n, line in stripped if line.strip(',;"\t '))
        start = list(islice(lines, _LINES_TO_SNIFF))
        for _ in range(_MOST_HEADING_LINES):
            if start and _is_heading(start[0][1]):
                number, line = start.pop(0)
                if any(map(_NUMBER.fullmatch, line.split())):
                    _mention(f"{path}, line {number}: taking {line[:60]!r} for a title")
                if headings is not None:
                    headings.append(line)
        separator = _separator([line for _, line in start])
        _check_commas(path, [cell for _, line in start for cell in _cells(line, separator)])
        width = 0
        for number, line in chain(start, lines):
            row = [_number(cell, path, number) for cell in _cells(line, separator)]
            width = width or len(row)
            if len(row) != width:
                raise InputError(
                    f"{path}, line {number}: {len(row)} values where earlier rows have {width}; "
                    "give every row the same number"
                )
            yield row


@functools.lru_cache(maxsize=1)
def _mention(warning: str) -> None:
    """Once, though a file may be read several times."""
    _log.warning("warning: %s", warning)


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def _is_heading(line: str) -> bool:
    """A row of data with a mistake in it is an error to report, not a heading to pass over."""
    cells = [cell.strip(' "') for cell in re.split(r"[,;\t]", line.strip(",;"))]
    words = cells if len(cells) > 1 else cells[0].split()
    numbers = sum(bool(_NUMBER.fullmatch(word)) for word in words)
    if _MISSING.fullmatch(words[0]) or 2 * numbers > len(words):
        return False
    if re.match(r"[+-]?\.?\d", words[0]):
        return len(cells) == 1 and len(words) > 2
    return len(cells) == 1 or 2 * numbers < len(words)


def _separator(lines: list[str]) -> str | None:
    """The cell separator; None for white space."""
    if any(";" in line.rstrip(";") for line in lines):
        return ";"
    if not any("," in line for line in lines):
        return None
    cells = [cell for line in lines for cell in _cells(line, None)]
    if all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells) and (
        len(cells) > len(lines)
        or any(_ONLY_A_FRACTION.fullmatch(cell) for cell in cells)
        # In two columns, every row would have its comma.
        or (not all("," in cell for cell in cells) and any(c.startswith("0,") for c in cells))
    ):
        return None
    return ","


def _cells(line: str, separator: str | None) -> list[str]:
    text = line.rstrip(",; \t")
    quoted = separator == "," and '"' in text
    return [
        c.strip(' \t"') for c in (next(csv.reader([text])) if quoted else text.split(separator))
    ]


def _check_commas(path: Path, cells: list[str]) -> None:
    """A comma inside a cell is a decimal one, unless all of them could mark thousands."""
    marked = [cell for cell in cells if "," in cell]
    if marked and all(map(_PERHAPS_THOUSANDS.fullmatch, marked)):
        raise InputError(
            f"{path}: the comma in {marked[0]} could mark thousands or decimals; "
            "save the file without it, or with a decimal point"
        )


def _number(cell: str, path: Path, line: int) -> Number:
    text = cell.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(
            f"{path}, line {line}: {cell[:40]!r} is not a number; correct or remove it"
        )
    if text.lstrip("+-").isdigit() and len(text) < 30:
        return int(text)
    if not math.isfinite(value := float(text)):
        raise InputError(f"{path}, line {line}: {text[:40]} is not a finite number; correct it")
    return value
