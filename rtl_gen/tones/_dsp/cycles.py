"""Estimates a program's cost on a TMS320C50 by choosing instructions for each of its operations.

The count is of straight-line code, so it is the same for every input. It assumes that code and
operands are on the chip, in blocks that do not conflict, and that constants are read in order from
a table through an auxiliary register. A flag is a word of all ones or all zeros.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rtl_gen.tones._dsp.program import FRAME, PRODUCT_SHIFT, Program, Value, Window, schedule
from rtl_gen.tones._dsp.ranges import Ranges

# Instructions that take more than one cycle, each of which is also two words long.
_CYCLES = {"RPTB": 2, "LAR": 2, "LDP": 2, "CALLD": 2, "RETD": 2, "BANZD": 2, "BCNDD": 2, "SPLK": 2}
# The second instruction of each pair does the first one's work as well.
_MERGED = {("APAC", "LT"), ("PAC", "LT"), ("SPAC", "LT"), ("APAC", "SQRA")}
_CHEAP_LEFT_SHIFT = 7  # the most that SACH shifts for nothing

# Select the channel's page, count its phase, and go on to the next channel.
_SAMPLE_OVERHEAD = ("LDP", "LACC", "SUB", "SACL", "BCNDD", "BANZD")
_FRAME_OVERHEAD = ("CALLD", "LDP", "SPLK", "LAR", "LAR", "LACC", "BCNDD", "LDP", "RETD")
_INDEXED = ("LACC", "ADD", "SAMM", "NOP", "NOP")  # the pipeline delays a new address


@dataclass(frozen=True)
class Cost:
    """Cycles for each sample and each frame; words for each channel, and shared by all."""

    sample_cycles: int
    frame_cycles: int
    channel_words: int
    table_words: int
    scratch_words: int
    program_words: int


@dataclass
class _Code:
    cycles: int = 0
    words: int = 0

    def run(self, instructions: Sequence[str], times: int = 1) -> None:
        merged = sum(pair in _MERGED for pair in pairwise(instructions))
        size = sum(_CYCLES.get(name, 1) for name in instructions) - merged
        self.cycles += size * times
        self.words += size

    def repeat(self, count: int) -> None:
        """RPT of an instruction such as MAC, SUBC or BLDD, which then takes one cycle a turn."""
        self.cycles += 2 + count + 2
        self.words += 3


def estimate(program: Program, ranges: Ranges) -> Cost:
    sample = _Routine(program.sample_results, ranges)
    frame = _Routine(program.frame_results, ranges)
    sample.code.run(_SAMPLE_OVERHEAD)
    sample.move_delays(program.sample)
    frame.code.run(_FRAME_OVERHEAD)
    # The states are copied to the work page, their new values back, and any news to a queue.
    read = [node for node in frame.order if node.operation == "state"]
    for block in (read, program.frame, program.outputs.values()):
        frame.code.run(("LAR", "SAMM"))
        frame.code.repeat(frame.size(block))
    channel_words = frame.size(program.states) + 1
    table_words = sample.table_words + frame.table_words
    scratch_words = frame.size([*read, *program.frame]) + frame.most_live() + sample.most_live()
    if window := program.window:
        sample.code.run(("LAR", "SACH", "SAR"))
        _run_window(frame.code, window)
        channel_words += window.length + 1
        table_words += len(window.weights) * (1 + len(window.even) + len(window.odd))
        scratch_words += window.length
    return Cost(
        sample.code.cycles,
        frame.code.cycles,
        channel_words,
        table_words,
        scratch_words,
        sample.code.words + frame.code.words,
    )


def _run_window(code: _Code, window: Window) -> None:
    half = len(window.weights)
    code.run(("LAR", "LAR", "LAR", "LAR", "SPLK", "RPTB"))
    fold = ("LACB", "LT", "MPY", "MPYA", "APAC", "SACH", "SPAC", "SPAC", "SACH")
    code.run(fold, half)
    code.run(("LAR", "ZAP", "APAC", "SACH", "SACL"))
    code.repeat(window.length)  # SQRA, saturating
    for _ in (*window.even, *window.odd):
        code.run(("LAR", "ZAP", "ADDB", "APAC", "SACH"))
        code.repeat(half)  # MAC
    code.run(("LAR", "SAMM"))
    code.repeat(window.length - FRAME)  # BLDD makes room for the next frame


class _Routine:
    """A value with one user stays in the accumulator if that user starts from it."""

    def __init__(self, results: Sequence[Value], ranges: Ranges) -> None:
        self.ranges, self.results = ranges, results
        self.order = schedule(results)
        self.uses = Counter([*results, *(a for node in self.order for a in node.arguments)])
        self.code, self.table_words = _Code(), 0
        self.stored: list[Value] = []
        self.done: set[Value] = set()
        for node in reversed(self.order):
            if node.arguments and node not in self.done:
                self.stored.insert(0, node)
                self.code.run(self._compute_and_store(node))
        self.code.run([s for node in results if node.is_constant for s in self._store(node)])

    def size(self, nodes: Iterable[Value]) -> int:
        return sum(1 if self.ranges.is_word(node) else 2 for node in nodes)

    def move_delays(self, updates: Mapping[Value, Value]) -> None:
        """LTD moves a state to the next address for nothing as it goes into a product."""
        factors = {node.arguments[0] for node in self.order if node.operation == "multiply"}
        for update in updates.values():
            if update.operation == "state" and update not in factors:
                self.code.run(("DMOV",))
            elif update.operation == "input":
                self.code.run(("LACC", "SACL"))

    def most_live(self) -> int:
        """The most words of intermediate results that are needed at once."""
        position = {node: index for index, node in enumerate(self.order)}
        last = {a: position[node] for node in self.order for a in node.arguments}
        last |= dict.fromkeys(self.results, len(self.order))
        filtered = [node for node in self.order if node.operation in ("even", "odd", "energy")]
        return max(
            self.size(n for n in (*filtered, *self.stored) if position[n] <= now <= last[n])
            for now in range(len(self.order))
        )

    def _store(self, node: Value) -> list[str]:
        return ["SACL"] if self.ranges.is_word(node) else ["SACH", "SACL"]

    def _compute_and_store(self, node: Value) -> list[str]:
        code = self._compute(node)
        is_shift = node.operation in ("floor", "round")
        if is_shift and self.ranges.is_word(node) and 0 <= 16 - node.number <= _CHEAP_LEFT_SHIFT:
            return [*code[:-1], "SACH"]
        return code + self._store(node)

    def _claim(self, node: Value) -> bool:
        if node.arguments and self.uses[node] == 1:
            self.done.add(node)
        return node in self.done and self.uses[node] == 1

    def _operand(self, node: Value, instruction: str) -> list[str]:
        """One instruction for each of the operand's words in memory."""
        self.table_words += self.size([node]) * node.is_constant
        return [instruction] * self.size([node])

    def _load(self, node: Value) -> list[str]:
        return self._compute(node) if self._claim(node) else self._operand(node, "LACC")

    def _product(self, node: Value) -> list[str]:
        first, second = node.arguments
        if first is second:
            return ["SQRA"]
        return self._operand(first, "LT") + self._operand(second, "MPY")

    def _accumulate(self, node: Value, *, subtract: bool = False) -> list[str]:
        finish = "SPAC" if subtract else "APAC"
        if node.operation == "multiply" and self._claim(node):
            return [*self._product(node), finish]
        if node.operation == "floor" and node.number == PRODUCT_SHIFT:
            (product,) = node.arguments
            if product.operation == "multiply" and self.uses[node] == self.uses[product] == 1:
                self.done |= {node, product}
                return ["SPM", *self._product(product), finish, "SPM"]
        return self._operand(node, "SUB" if subtract else "ADD")

    def _compute(self, node: Value) -> list[str]:
        """The instructions that leave this value in the accumulator."""
        first, last = node.arguments[0], node.arguments[-1]
        match node.operation:
            case "add" | "subtract":
                subtract = node.operation == "subtract"
                return self._load(first) + self._accumulate(last, subtract=subtract)
            case "multiply":
                return [*self._product(node), "PAC"]
            case "floor":
                return [*self._load(first), "BSAR"]
            case "round":
                return [*self._load(first), "ADD", "BSAR"]
            case "less":
                difference = self._load(first) + self._accumulate(last, subtract=True)
                are_words = self.size(node.arguments) == 2
                return [*difference, "BSAR", *([] if are_words else ["BSAR"])]
            case "equal":
                return [*self._load(first), *self._operand(last, "SUB"), "ABS", "SUB", "BSAR"]
            case "and" | "or":
                return [*self._load(first), "AND"]
            case "not":
                return [*self._load(first), "CMPL"]
            case "minimum" | "maximum":
                return [*self._load(first), "SACB", *self._load(last), "CRGT"]
            case "select":
                # The flag is tested one instruction before XC needs it.
                chosen = self._operand(node.arguments[1], "LACC")
                return [*self._load(last), "BIT", "NOP", "XC", *chosen]
            case "pick":
                self.table_words += sum(choice.is_constant for choice in node.arguments[1:])
                return [*_INDEXED, *["LACC"] * self.size([node])]
        return self._divide(node)

    def _divide(self, node: Value) -> list[str]:
        numerator, denominator = node.arguments
        self.code.repeat(16)  # NORM counts the denominator's leading zeros
        self.code.repeat(16)  # SUBC divides
        count = [*self._load(denominator), "LAR", "SACH", "LAMM", "SAMM"]
        scale = [*self._load(numerator), "SACH", "ABS", "SATL", "SACB", "LACC", "CRLT", "SACL"]
        return [*count, *scale, "LACC", "AND", "SACB", "LACC", "CRLT", "BIT", "NOP", "XC", "NEG"]
