"""Ways to damage a file: as bytes, as text, and as the values of JSON."""

import json
import random
import re
from collections.abc import Iterator
from typing import Any

_PIECES = [
    *"[]{}(),;:=@#%\"'*/\\-+._ \t\n\r\0e0179fx²٣",
    *("0x", "/*", "...", "b0", "a = ", "8'h", "END", "true", "[]", "[[", '"auto"', "\ufeff"),
]
_NUMBERS = [
    *("0", "-0", "-1", "1", "2", "0.5", "0.4999999999", "1e-9", "1e-320", "1e308", "1e999", "nan"),
    *("inf", "65536", "4294967296", "999999999", "9" * 60, "9" * 5000, "1/0", "2^9999", "1e", "1j"),
]
_VALUES = [None, True, "", "x", "../x", [], [[]], {}, -1, 0, 1, 2, 0.5, 64, 10**6, 10**30, 1e308]
_EXTREMES = (b"\x00\x00\x00\x00", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x00\x00\x00\x01")
_NUMBER = re.compile(rb"-?\d+\.?\d*(?:e-?\d+)?")
_REPEATS = (2, 2, 50, 3000)


def as_text(data: bytes, chance: random.Random, others: list[bytes]) -> bytes:
    """`others` are files of the same kind, which lend lines."""
    for _ in range(chance.choice((1, 1, 2, 5))):
        first = chance.randint(0, len(data))
        last = first + chance.choice((0, 1, 1, 3, 20, len(data)))
        match chance.randrange(8):
            case 0 | 1 | 2 if numbers := list(_NUMBER.finditer(data)):
                (first, last), piece = (
                    chance.choice(numbers).span(),
                    chance.choice(_NUMBERS).encode(),
                )
            case 3:
                first = last = data.rfind(b"\n", 0, first) + 1
                piece = chance.choice(chance.choice(others).splitlines()) + b"\n"
            case 4:
                piece = data[first : min(last, first + 200)] * chance.choice(_REPEATS)
            case 5:
                piece = b""
            case _:
                piece = chance.choice(_PIECES).encode() * chance.choice((1, 1, 1, *_REPEATS))
        data = data[:first] + piece + data[last:]
    return data


def as_bytes(original: bytes, chance: random.Random) -> bytes:
    data = bytearray(original)
    for _ in range(chance.choice([1, 2, 5, 30])):
        # Most of a file is samples, so the headers at both ends get more than their share.
        near = chance.randrange(min(len(data), chance.choice([64, 600])) + 1)
        at = chance.choice([near, len(data) - near, chance.randrange(len(data) + 1)])
        match chance.randrange(12):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + chance.randrange(1, 200)]
            case 2:
                data[at:at] = original[: chance.randrange(1, 200)]
            case 3 | 4 | 5:
                data[at : at + 4] = chance.choice(_EXTREMES)
            case _:
                data[at : at + 1] = chance.randbytes(1)
    return bytes(data)


def as_json(data: bytes, chance: random.Random) -> bytes:
    """It stays JSON, but one value is changed or left out."""
    whole = json.loads(data)
    holder, key = chance.choice(list(_places(whole)))
    if chance.random() < 0.2:
        del holder[key]
    elif isinstance(holder[key], int) and chance.random() < 0.5:
        holder[key] += chance.choice((-1, 1))
    else:
        holder[key] = chance.choice(_VALUES)
    return json.dumps(whole).encode()


def _places(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])
