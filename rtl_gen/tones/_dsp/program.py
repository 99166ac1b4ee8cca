"""Values, states and routines: what a program for a 16-bit DSP is made of.

In fixed point every value is an integer, a word of 16 bits or a long of 32. In floating point the
same operations run without rounding, and constants keep their fractions.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

WORD_MAX = 2**15 - 1
LONG_MAX = 2**31 - 1
FRAME = 32  # samples between two runs of the frame routine
RATIO_BITS = 14
PRODUCT_SHIFT = 6  # the right shift that the C50 gives a product for nothing (PM = 3)
WEIGHT_SHIFT = 16  # the window's sums keep the accumulator's high word

Operation: TypeAlias = Literal[
    "input", "state", "constant", "even", "odd", "energy",
    "add", "subtract", "multiply", "floor", "round", "ratio", "minimum", "maximum",
    "less", "equal", "and", "or", "not", "select", "pick",
]  # fmt: skip
Operand: TypeAlias = "Value | float"
FLAGS = ("less", "equal", "and", "or", "not")


@dataclass(frozen=True, eq=False)
class Value:
    """One operation. `number` is a constant's value, a shift's bits or a window row's index."""

    operation: Operation
    arguments: tuple["Value", ...] = ()
    number: float = 0
    name: str = ""

    def __add__(self, other: Operand) -> "Value":
        return _apply("add", self, other)

    def __sub__(self, other: Operand) -> "Value":
        return _apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> "Value":
        return _apply("subtract", other, self)

    def __mul__(self, other: Operand) -> "Value":
        """The product of two words."""
        return _apply("multiply", self, other)

    def __rshift__(self, bits: int) -> "Value":
        return Value("floor", (self,), bits)

    def rounded(self, bits: int) -> "Value":
        """A right shift that rounds half up."""
        return Value("round", (self,), bits)

    def __lt__(self, other: Operand) -> "Value":
        return _apply("less", self, other)

    def __gt__(self, other: Operand) -> "Value":
        return _apply("less", other, self)

    def equals(self, other: Operand) -> "Value":
        return _apply("equal", self, other)

    def __and__(self, other: "Value") -> "Value":
        return _apply("and", self, other)

    def __or__(self, other: "Value") -> "Value":
        return _apply("or", self, other)

    def __invert__(self) -> "Value":
        return _apply("not", self)

    def __bool__(self) -> bool:
        raise TypeError("a program has no branches: use select, & and |")

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"


def value(operand: Operand) -> Value:
    return operand if isinstance(operand, Value) else Value("constant", number=float(operand))


def _apply(operation: Operation, *operands: Operand) -> Value:
    return Value(operation, tuple(map(value, operands)))


def minimum(first: Operand, second: Operand) -> Value:
    return _apply("minimum", first, second)


def maximum(first: Operand, second: Operand) -> Value:
    return _apply("maximum", first, second)


def select(flag: Value, if_set: Operand, otherwise: Operand) -> Value:
    return _apply("select", flag, if_set, otherwise)


def pick(index: Value, choices: Sequence[Operand]) -> Value:
    """`choices[index]`."""
    if all(not isinstance(choice, Value) and choice == choices[0] for choice in choices):
        return value(choices[0])
    return _apply("pick", index, *choices)


def ratio(numerator: Value, denominator: Value) -> Value:
    """The quotient of two longs as a word with RATIO_BITS fraction bits, held within ±2.

    Both lose as many low bits as bring the denominator under 2¹⁵, and the division rounds toward
    zero. A denominator below 1 counts as 1.
    """
    return _apply("ratio", numerator, denominator)


def weighted_sum(terms: Iterable[tuple[Value, float]]) -> Value:
    """Σ word·coefficient, in the accumulator."""
    first, *rest = (word * coefficient for word, coefficient in terms if coefficient)
    return sum(rest, first)


@dataclass(frozen=True)
class Window:
    """A bank of linear-phase FIR filters on the latest values of `source`, run once a frame.

    Values i and length − 1 − i are multiplied by `weights[i]`, and their sum and difference kept as
    words. A row of `even` is applied to the sums and a row of `odd` to the differences. All three
    steps round away WEIGHT_SHIFT bits. The energy is the saturating sum of those words' squares.
    """

    source: Value
    weights: tuple[float, ...]
    even: tuple[tuple[float, ...], ...]
    odd: tuple[tuple[float, ...], ...]

    @property
    def length(self) -> int:
        return 2 * len(self.weights)

    def outputs(self) -> tuple[list[Value], list[Value], Value]:
        """The even rows' words, the odd rows' words and the energy."""
        even = [Value("even", number=row) for row in range(len(self.even))]
        odd = [Value("odd", number=row) for row in range(len(self.odd))]
        return even, odd, Value("energy")


@dataclass
class Program:
    """Two routines, each of which gives some states their next values, all at once.

    `sample` runs on every input. `frame` runs after every FRAME inputs, and computes `outputs`.
    States start at zero. One that has `bounds` must stay in them; the others form a linear filter.
    """

    input: Value = field(default_factory=lambda: Value("input"))
    states: list[Value] = field(default_factory=list)
    bounds: dict[Value, tuple[int, int]] = field(default_factory=dict)
    sample: dict[Value, Value] = field(default_factory=dict)
    frame: dict[Value, Value] = field(default_factory=dict)
    outputs: dict[str, Value] = field(default_factory=dict)
    window: Window | None = None

    def state(self, name: str, bounds: tuple[int, int] | None = None) -> Value:
        state = Value("state", name=name)
        self.states.append(state)
        if bounds:
            self.bounds[state] = bounds
        return state

    @property
    def sample_results(self) -> list[Value]:
        return [*self.sample.values(), *([self.window.source] if self.window else [])]

    @property
    def frame_results(self) -> list[Value]:
        return [*self.frame.values(), *self.outputs.values()]


def schedule(results: Iterable[Value]) -> list[Value]:
    """Everything that the results need, each value after its arguments."""
    order: dict[Value, None] = {}

    def visit(node: Value) -> None:
        if node not in order:
            for argument in node.arguments:
                visit(argument)
            order[node] = None

    for result in results:
        visit(result)
    return list(order)
