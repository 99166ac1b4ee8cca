"""Single faults in the text of a filter's Verilog, whatever kind of hardware it is.

Every statement that rtl-gen writes is on one line, so regular expressions can take it apart.
"""

import random
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_WORD = re.compile(r"^ *(?:\(\*.*?\*\) )?(?:input +)?(wire|reg) +(?:\[(\d+):0\] )?(\w+)", re.M)
_OUTPUT = re.compile(r"^ *output wire (?:\[(\d+):0\] )?(\w+)", re.M)
_STATEMENT = re.compile(
    r"^ *(?:assign |(?:else )?(?:if \((?P<condition>.+)\) )?|(?P<case>\S+): )"
    r"(?P<target>\w+)(?:\[(?P<address>.+)\])? <?= (?P<value>[^;]+);",
    re.M,
)
_RESET = re.compile(r"if \(rst\) (\w+) <= \S+;\s+else |(?<=if \()rst \| (?=.*\) (\w+) <=)")
_CONSTANT = re.compile(r"(\d+)'[hb]([0-9a-f]+)")
_SLICE = re.compile(r"(\w+)\[(\d+)(?::(\d+))?\]")
_NAME = re.compile(r"~?(?<![\w'])([a-z_]\w*)(\[[\d:]+\])?")
_CARRY = re.compile(r" \+ (\{\d+'[hb]0, ~?[\w\[\]]+\})")
_SWAPS = {"+": "-", "-": "+", "&": "|", "|": "&", "^": "|", "==": "!=", "!=": "=="}
_OPERATOR = re.compile(r"(?<= )(\+|-|&|\||\^|==|!=)(?= )")


class Fault(NamedTuple):
    """Puts `text` in the place of the characters from `start` up to `stop`."""

    change: str
    start: int
    stop: int
    text: str

    def applied_to(self, verilog: str) -> str:
        return verilog[: self.start] + self.text + verilog[self.stop :]


class Source:
    """The signals and the statements of one module."""

    def __init__(self, verilog: str) -> None:
        self.verilog = verilog
        words = _WORD.findall(verilog)
        self.widths = {name: int(top or 0) + 1 for _, top, name in words}
        self.widths |= {name: int(top or 0) + 1 for top, name in _OUTPUT.findall(verilog)}
        self.registers = [name for kind, _, name in words if kind == "reg"]
        self.statements = [
            each for each in _STATEMENT.finditer(verilog) if each["target"] in self.widths
        ]
        self.logic = [
            each
            for each in self.statements
            if not each["case"] and not _CONSTANT.fullmatch(each["value"])
        ]
        """All statements but those that only load a constant."""

    def matches(self, pattern: re.Pattern[str]) -> Iterator[tuple[str, re.Match[str]]]:
        """In the expressions of the logic, each with the signal that it feeds."""
        for statement in self.logic:
            for part in filter(statement.group, ("condition", "address", "value")):
                for found in pattern.finditer(self.verilog, *statement.span(part)):
                    yield statement["target"], found


def with_value(statement: re.Match[str], change: str, value: str) -> Fault:
    return Fault(f"{statement['target']}: {change}", *statement.span("value"), value)


def _replaced(target: str, found: re.Match[str], text: str) -> Fault:
    return Fault(f"{target}: `{found[0]}` becomes `{text}`", *found.span(), text)


def _operators(source: Source, chance: random.Random) -> Iterator[Fault]:
    for target, found in source.matches(_OPERATOR):
        yield _replaced(target, found, _SWAPS[found[0]])


def _inversions(source: Source, chance: random.Random) -> Iterator[Fault]:
    for target, found in source.matches(_NAME):
        # A name before any other bracket is that of a RAM.
        if source.verilog[found.end()] != "[":
            yield _replaced(target, found, found[0][1:] if "~" in found[0] else f"(~{found[0]})")


def _shifts(source: Source, chance: random.Random) -> Iterator[Fault]:
    for target, found in source.matches(_SLICE):
        places = [int(place) for place in found.groups()[1:] if place]
        for step in (-1, 1):
            moved = [place + step for place in places]
            if min(moved) >= 0 and max(moved) < source.widths[found[1]]:
                yield _replaced(target, found, f"{found[1]}[{':'.join(map(str, moved))}]")


def _carries(source: Source, chance: random.Random) -> Iterator[Fault]:
    for target, found in source.matches(_CARRY):
        yield Fault(f"{target}: no carry input", *found.span(), "")


def _one_bit_changed(target: str, found: re.Match[str], chance: random.Random) -> Fault:
    width = int(found[1])
    return _replaced(
        target, found, f"{width}'h{int(found[2], 16) ^ 1 << chance.randrange(width):x}"
    )


def _constants(source: Source, chance: random.Random) -> Iterator[Fault]:
    """Values after reset included."""
    for statement in (each for each in source.statements if not each["case"]):
        for found in _CONSTANT.finditer(source.verilog, *statement.span()):
            yield _one_bit_changed(statement["target"], found, chance)


def _rom_words(source: Source, chance: random.Random) -> Iterator[Fault]:
    for statement in (each for each in source.statements if each["case"]):
        for found in _CONSTANT.finditer(source.verilog, *statement.span("value")):
            yield _one_bit_changed(f"{statement['target']} at {statement['case']}", found, chance)


def _stuck_bits(source: Source, chance: random.Random) -> Iterator[Fault]:
    for statement in source.logic:
        width, value = source.widths[statement["target"]], statement["value"]
        place = chance.randrange(width)
        mask = f"{width}'h{1 << place:x}"
        yield with_value(statement, f"bit {place} is stuck at 1", f"({value}) | {mask}")
        yield with_value(statement, f"bit {place} is stuck at 0", f"({value}) & ~{mask}")


def _short_words(source: Source, chance: random.Random) -> Iterator[Fault]:
    for statement in source.logic:
        width, value = source.widths[statement["target"]], statement["value"]
        if width > 3 and " + " in value:
            top = f"{width}'h{1 << width - 1:x}"
            # The top bit becomes a copy of the one below it.
            shorter = f"(({value}) & ~{top}) | ((({value}) << 1) & {top})"
            yield with_value(statement, "one bit short", shorter)


def _resets(source: Source, chance: random.Random) -> Iterator[Fault]:
    for found in _RESET.finditer(source.verilog):
        yield Fault(f"{found[1] or found[2]}: no reset", *found.span(), "")


def _enables(source: Source, chance: random.Random) -> Iterator[Fault]:
    for statement in (each for each in source.logic if each["condition"]):
        change = f"{statement['target']}: loads on every clock"
        yield Fault(change, *statement.span("condition"), "1'b1")


def _conditions(source: Source, chance: random.Random) -> Iterator[Fault]:
    """One term of an AND or an OR is left out. Most of these are in the handshakes."""
    for target, found in source.matches(_NAME):
        around = source.verilog[found.start() - 2 : found.start()], source.verilog[found.end() :]
        for operator, neutral in (("&", "1'b1"), ("|", "1'b0")):
            is_term = around[0] == f"{operator} " or around[1].startswith(f" {operator}")
            if is_term and source.widths[found[1]] == 1:
                yield Fault(f"{target}: ignores {found[0]}", *found.span(), neutral)


KINDS: dict[str, Callable[[Source, random.Random], Iterator[Fault]]] = {
    "another operator": _operators,
    "an inverted operand": _inversions,
    "a shift off by one": _shifts,
    "a missing carry or rounding": _carries,
    "a wrong constant": _constants,
    "a wrong word in a ROM": _rom_words,
    "a stuck bit": _stuck_bits,
    "a word one bit short": _short_words,
    "a missing reset": _resets,
    "a missing enable": _enables,
    "a missing condition": _conditions,
}
