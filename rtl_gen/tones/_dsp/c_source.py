"""Writes a fixed-point program as C99, in terms of the helpers in the export's template."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rtl_gen.tones._dsp.program import FLAGS, WORD_MAX, Program, Value, schedule
from rtl_gen.tones._dsp.ranges import Ranges

_ARITHMETIC = {"add": "+", "subtract": "-", "multiply": "*"}
_LOGIC = {"less": "<", "equal": "==", "and": "&&", "or": "||"}
_INDENT = "    "
_WIDTH = 100


def c_type(node: Value, ranges: Ranges) -> str:
    return "int_least16_t" if ranges.is_word(node) else "int_least32_t"


def state_fields(program: Program, ranges: Ranges) -> str:
    lines = [f"{c_type(state, ranges)} {state.name};" for state in program.states]
    if program.window:
        lines.append(f"int_least16_t line[{program.window.length}];")
    return _block(lines)


def initialiser(numbers: Iterable[float], depth: int = 1) -> str:
    text = ", ".join(_literal(number) for number in numbers)
    indent = _INDENT * depth
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)


def routine(updates: Mapping[Value, Value], results: Mapping[str, Value], ranges: Ranges) -> str:
    """Statements that declare `results` by name, and then update the states of the channel `c`."""
    named = {f"next_{state.name}": update for state, update in updates.items()} | dict(results)
    writer = _Writer(list(named.values()), ranges)
    for name, node in named.items():
        writer.declare(name, node, writer.text[node])
    writer.lines += [f"c->{state.name} = next_{state.name};" for state in updates]
    return _block(writer.lines)


def _block(lines: Sequence[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, _INDENT, 3 * _INDENT, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, lines))


def _literal(number: float) -> str:
    return f"{round(number)}{'L' if abs(round(number)) > WORD_MAX else ''}"


class _Writer:
    """A value with several users gets a variable; the others are written where they are used."""

    def __init__(self, results: Sequence[Value], ranges: Ranges) -> None:
        self.ranges = ranges
        self.lines: list[str] = []
        self.text: dict[Value, str] = {}
        order = schedule(results)
        self.uses = Counter([*results, *(a for node in order for a in node.arguments)])
        for node in order:
            self.text[node] = self._expression(node)
            if node.arguments and self.uses[node] > 1:
                name = f"t{len(self.lines)}"
                self.declare(name, node, self.text[node])
                self.text[node] = name

    def declare(self, name: str, node: Value, expression: str) -> None:
        if node.operation in FLAGS:
            self.lines.append(f"const int {name} = {expression};")
        else:
            kind = "word" if self.ranges.is_word(node) else "wide"
            self.lines.append(f"const {kind} {name} = ({kind})({expression});")

    def _is_infix(self, node: Value) -> bool:
        infix = node.operation in (*_ARITHMETIC, *_LOGIC, "select")
        return infix and self.uses[node] == 1 and node not in self.ranges.saturating

    def _operand(self, node: Value) -> str:
        return f"({self.text[node]})" if self._is_infix(node) else self.text[node]

    def _expression(self, node: Value) -> str:
        operation, arguments = node.operation, [self.text[a] for a in node.arguments]
        operands = [self._operand(argument) for argument in node.arguments]
        match operation:
            case "constant":
                return _literal(node.number)
            case "state":
                return f"c->{node.name}"
            case "input" | "energy":
                return operation
            case "even" | "odd":
                return f"{operation}[{int(node.number)}]"
            case "add" if node in self.ranges.saturating:
                return f"add_saturating({', '.join(arguments)})"
            case "add" | "subtract" | "multiply":
                return self._arithmetic(node)
            case "floor" | "round":
                return f"shift_{operation}({arguments[0]}, {int(node.number)})"
            case "ratio" | "minimum" | "maximum":
                return f"{operation}({', '.join(arguments)})"
            case "not":
                return f"!{operands[0]}"
            case "select":
                return "{} ? {} : {}".format(*operands)
            case "pick":
                return self._pick(node)
        return f" {_LOGIC[operation]} ".join(operands)

    def _arithmetic(self, node: Value) -> str:
        """The first operand is widened, so that nothing is computed in a 16-bit int."""
        first, second = node.arguments
        is_sum = node.operation != "multiply"
        chains = is_sum and self._is_infix(first) and first.operation in _ARITHMETIC
        binds = is_sum and second.operation == "multiply"
        left = self.text[first] if chains else f"(wide){self._operand(first)}"
        right = self.text[second] if binds else self._operand(second)
        return f"{left} {_ARITHMETIC[node.operation]} {right}"

    def _pick(self, node: Value) -> str:
        index, *choices = node.arguments
        storage = "static const" if all(choice.is_constant for choice in choices) else "const"
        kind, name = "word" if self.ranges.is_word(node) else "wide", f"t{len(self.lines)}"
        items = ", ".join(
            self.text[c] if c.is_constant else f"({kind}){self._operand(c)}" for c in choices
        )
        self.lines.append(f"{storage} {kind} {name}[] = {{{items}}};")
        return f"{name}[{self.text[index]}]"
