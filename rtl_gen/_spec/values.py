"""Readers for single values. Each returns the value in its normal form, or raises `BadValue`."""

import difflib
import math
import numbers
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

Reader = Callable[[Any], Any]

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?)\s*(\D*)", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
_POWERS_OF_TEN = {"": 0, "k": 3, "m": 6, "g": 9}
_FACTOR_DECADES = 60


class BadValue(Exception):
    """Its message follows "key = value: "."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else the list of them."""
    known = list(known)
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def _quantity(value: object) -> tuple[Decimal, str]:
    """A number and the unit that follows it. Decimal keeps "4.8 kHz" equal to 4800."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        exact = Decimal(int(value) if isinstance(value, numbers.Integral) else float(value))
        if not math.isfinite(exact):
            raise BadValue("must be a finite number")
        return exact, ""
    text = value.strip().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else ""
    if not (match := _QUANTITY.fullmatch(text)):
        raise BadValue("must be a number")
    if _THOUSANDS_OR_DECIMALS.fullmatch(match[1]):
        raise BadValue("the comma could mark thousands or decimals; drop it, or use a point")
    exact = Decimal(match[1].replace(",", "."))
    if not math.isfinite(exact):
        raise BadValue("must be a finite number")
    return exact, match[2].strip()


def number(above: float, most: float, unit: str = "") -> Reader:
    """A real number in (above, most], which may be followed by its unit."""

    def read(value: object) -> float:
        exact, written = _quantity(value)
        if written.lower() not in ("", unit.lower()):
            raise BadValue(f"must be a number{f' of {unit}' if unit else ', with no unit'}")
        if not above < float(exact) <= most:
            message = f"must be above {above:g} and at most {most:g}"
            if unit == "dB" and exact < 0:
                message += " (a loss is written as a positive number)"
            raise BadValue(message)
        return float(exact)

    return read


def integer(least: int, most: int) -> Reader:
    """A whole number from least to most."""

    def read(value: object) -> int:
        exact, written = _quantity(value)
        if written or exact != int(exact) or not least <= exact <= most:
            raise BadValue(f"must be a whole number from {least} to {most}")
        return int(exact)

    return read


def factor(value: object) -> float:
    """A gain that is not zero: 0.5, "1/3", "2^-15" or "-6 dB"."""
    text = value.replace("\N{MINUS SIGN}", "-").replace(" ", "") if isinstance(value, str) else ""
    if power := re.fullmatch(r"2(?:\^|\*\*)\(?([+-]?[0-9]{1,3})\)?", text):
        result = 2.0 ** int(power[1])
    elif ratio := re.fullmatch(r"([+-]?[0-9]{1,20})/([1-9][0-9]{0,19})", text):
        result = int(ratio[1]) / int(ratio[2])
    else:
        exact, unit = _quantity(value)
        if unit.lower() not in ("", "db"):
            raise BadValue('must be a factor such as 0.5, "1/3" or "2^-15", or a level in dB')
        # A level that would overflow is out of range anyway.
        result = 10 ** min(float(exact) / 20, _FACTOR_DECADES + 1) if unit else float(exact)
    if not 10.0**-_FACTOR_DECADES <= abs(result) <= 10.0**_FACTOR_DECADES:
        raise BadValue(f"must be a factor of 1e-{_FACTOR_DECADES} to 1e{_FACTOR_DECADES} in size")
    return result


def names(value: object) -> tuple[str, ...]:
    """One name or number, or a list of them, as text."""
    items = listed(value)
    if not items or not all(isinstance(item, str | numbers.Integral) for item in items):
        raise BadValue("must be a name or a number, or a list of them")
    return tuple(str(item).strip() for item in items)


def frequency(value: object) -> float:
    """A positive frequency: 4800, "4.8k" or "4.8 kHz"."""
    exact, unit = _quantity(value)
    prefix = unit.lower().removesuffix("hz").strip()
    if prefix not in _POWERS_OF_TEN:
        raise BadValue('must be a frequency such as 4800, "4.8 kHz" or "100 MHz"')
    if unit in ("m", "mHz"):
        raise BadValue('m could mean milli or mega; write "MHz", or give the value in Hz')
    hertz = float(exact.scaleb(_POWERS_OF_TEN[prefix]))
    if not 0 < hertz < 1e15:
        raise BadValue("must be above 0 and below 1e15")
    # The quotient of two frequencies must be a float too.
    if hertz < 1e-100:
        raise BadValue("is too small to be a frequency; check its exponent")
    return hertz


def listed(value: object) -> list[object]:
    """The items of a list or an array; anything else as a list of one."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    return list(plain) if isinstance(plain, list | tuple) else [plain]


def has_unit(value: object) -> bool:
    """Whether any of these frequencies, already read once, is written in hertz."""
    return any(_quantity(item)[1] for item in listed(value))


def edges(value: object) -> tuple[float, ...]:
    """One band edge, or a list of them."""
    return tuple(frequency(item) for item in listed(value))


def boolean(value: object) -> bool:
    """true or false."""
    text = str(value).strip().lower()
    if text not in ("true", "false"):
        raise BadValue("must be true or false")
    return text == "true"


def choice(*names: str, **aliases: str) -> Reader:
    """One of `names`, in any letter case and with or without hyphens."""

    def squeeze(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    known = {squeeze(name): name for name in names} | aliases

    def read(value: object) -> str:
        if (name := known.get(squeeze(str(value)))) is None:
            raise BadValue(f"is not known; {suggestion(str(value).lower(), names)}")
        return name

    return read
