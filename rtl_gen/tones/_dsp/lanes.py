"""The operations as LLVM vector instructions, with one channel in each lane."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

from rtl_gen.tones._dsp.program import LONG_MAX, RATIO_BITS, WORD_MAX, Value
from rtl_gen.tones._dsp.ranges import Ranges

Vector: TypeAlias = Any  # llvmlite has no annotations
I16, I32 = ir.IntType(16), ir.IntType(32)


@dataclass(frozen=True)
class Processor:
    """How many channels fill a register, and the instruction that multiplies pairs of words."""

    lanes: int
    pair_product: str | None = None


class Lanes(ABC):
    """What the two arithmetics share."""

    element: Any
    taps_at_once = 1

    def __init__(self, builder: ir.IRBuilder, processor: Processor, ranges: Ranges) -> None:
        self.builder, self.processor, self.ranges = builder, processor, ranges
        self.type = ir.VectorType(self.element, processor.lanes)

    def evaluate(self, node: Value, arguments: Sequence[Vector]) -> Vector:
        builder = self.builder
        match node.operation:
            case "constant":
                return self.constant(node.number)
            case "add" if node in self.ranges.saturating:
                return self.add_saturating(*arguments)
            case "add" | "subtract" | "multiply" | "ratio":
                return getattr(self, node.operation)(*arguments)
            case "floor" | "round":
                return self.shift(arguments[0], int(node.number), node.operation == "round")
            case "less" | "equal":
                return self.compare("<" if node.operation == "less" else "==", *arguments)
            case "minimum" | "maximum":
                order = "<" if node.operation == "minimum" else ">"
                return builder.select(self.compare(order, *arguments), *arguments)
            case "and" | "or" | "not":
                return getattr(builder, f"{node.operation}_")(*arguments)
            case "select":
                return builder.select(*arguments)
        index, chosen, *others = arguments
        for position, other in enumerate(others, 1):
            chosen = builder.select(
                self.compare("==", index, self.constant(position)), other, chosen
            )
        return chosen

    def call(self, name: str, *arguments: Vector) -> Vector:
        """An intrinsic that returns one vector of lanes."""
        module = self.builder.module
        signature = ir.FunctionType(self.type, [argument.type for argument in arguments])
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(function, arguments)

    def broadcast(self, scalar: Vector) -> Vector:
        empty = ir.Constant(ir.VectorType(scalar.type, self.processor.lanes), ir.Undefined)
        first = self.builder.insert_element(empty, scalar, I32(0))
        everywhere = ir.Constant(ir.VectorType(I32, self.processor.lanes), None)
        return self.builder.shuffle_vector(first, first, everywhere)

    def pack(self, words: Sequence[Vector]) -> Vector:
        """`taps_at_once` words in the form that `dot` takes."""
        return words[0]

    def pack_taps(self, taps: Sequence[float]) -> float:
        return taps[0]

    def dot(self, first: Vector, second: Vector) -> Vector:
        return self.multiply(first, second)

    @abstractmethod
    def constant(self, number: float) -> Vector: ...

    @abstractmethod
    def from_words(self, words: Vector) -> Vector: ...

    @abstractmethod
    def add(self, first: Vector, second: Vector) -> Vector: ...

    @abstractmethod
    def add_saturating(self, first: Vector, second: Vector) -> Vector: ...

    @abstractmethod
    def subtract(self, first: Vector, second: Vector) -> Vector: ...

    @abstractmethod
    def multiply(self, first: Vector, second: Vector) -> Vector: ...

    @abstractmethod
    def shift(self, operand: Vector, bits: int, rounds: bool) -> Vector: ...

    @abstractmethod
    def compare(self, relation: str, first: Vector, second: Vector) -> Vector: ...


class FixedLanes(Lanes):
    """The C50's integers. Sums are left to wrap only where the proof says that they cannot."""

    element = I32

    def __init__(self, builder: ir.IRBuilder, processor: Processor, ranges: Ranges) -> None:
        super().__init__(builder, processor, ranges)
        self.taps_at_once = 2 if processor.pair_product else 1

    def constant(self, number: float) -> Vector:
        return ir.Constant(self.type, round(number))

    def from_words(self, words: Vector) -> Vector:
        return self.builder.sext(words, self.type)

    def add(self, first: Vector, second: Vector) -> Vector:
        return self.builder.add(first, second)

    def add_saturating(self, first: Vector, second: Vector) -> Vector:
        # Neither is negative, so the sum is right as an unsigned number.
        return self._intrinsic("umin", self.add(first, second), self.constant(LONG_MAX))

    def subtract(self, first: Vector, second: Vector) -> Vector:
        return self.builder.sub(first, second)

    def multiply(self, first: Vector, second: Vector) -> Vector:
        if not self.processor.pair_product:
            return self.builder.mul(first, second)
        return self.dot(first, self.builder.and_(second, self.constant(0xFFFF)))

    def pack(self, words: Sequence[Vector]) -> Vector:
        if len(words) == 1:
            return words[0]
        low = self.builder.and_(words[0], self.constant(0xFFFF))
        return self.builder.or_(low, self.builder.shl(words[1], self.constant(16)))

    def pack_taps(self, taps: Sequence[float]) -> float:
        return round(taps[0]) if len(taps) == 1 else round(taps[0]) & 0xFFFF | round(taps[1]) << 16

    def dot(self, first: Vector, second: Vector) -> Vector:
        if not self.processor.pair_product:
            return self.builder.mul(first, second)
        words = ir.VectorType(I16, 2 * self.processor.lanes)
        operands = (self.builder.bitcast(operand, words) for operand in (first, second))
        return self.call(self.processor.pair_product, *operands)

    def shift(self, operand: Vector, bits: int, rounds: bool) -> Vector:
        if rounds:
            operand = self.add(operand, self.constant(1 << bits - 1))
        return self.builder.ashr(operand, self.constant(bits))

    def compare(self, relation: str, first: Vector, second: Vector) -> Vector:
        return self.builder.icmp_signed(relation, first, second)

    def ratio(self, numerator: Vector, denominator: Vector) -> Vector:
        builder, constant = self.builder, self.constant
        denominator = self._intrinsic("smax", denominator, constant(1))
        zeros = self._intrinsic("ctlz", denominator, ir.IntType(1)(0))
        bits = self._intrinsic("smax", builder.sub(constant(17), zeros), constant(0))
        negative = self.compare("<", numerator, constant(0))
        size = builder.lshr(builder.select(negative, builder.neg(numerator), numerator), bits)
        size = builder.shl(self._intrinsic("smin", size, constant(0xFFFF)), constant(RATIO_BITS))
        # No vector unit divides integers, but doubles give these quotients exactly.
        doubles = ir.VectorType(ir.DoubleType(), self.processor.lanes)
        operands = (
            builder.sitofp(part, doubles) for part in (size, builder.lshr(denominator, bits))
        )
        quotient = builder.fptosi(builder.fdiv(*operands), self.type)
        quotient = self._intrinsic("smin", quotient, constant(WORD_MAX))
        return builder.select(negative, builder.neg(quotient), quotient)

    def _intrinsic(self, name: str, *arguments: Vector) -> Vector:
        return self.call(f"llvm.{name}.v{self.processor.lanes}i32", *arguments)


class FloatLanes(Lanes):
    """IEEE float32, with no fused or reordered operations, so that every processor agrees."""

    element = ir.FloatType()
    # Far below one unit, this keeps a decaying filter out of the slow denormal range.
    _DENORMAL_GUARD = 2.0**-20

    def constant(self, number: float) -> Vector:
        return ir.Constant(self.type, float(number))

    def from_words(self, words: Vector) -> Vector:
        return self.builder.sitofp(words, self.type)

    def add(self, first: Vector, second: Vector) -> Vector:
        return self.builder.fadd(first, second)

    def add_saturating(self, first: Vector, second: Vector) -> Vector:
        return self.add(first, second)

    def subtract(self, first: Vector, second: Vector) -> Vector:
        return self.builder.fsub(first, second)

    def multiply(self, first: Vector, second: Vector) -> Vector:
        return self.builder.fmul(first, second)

    def shift(self, operand: Vector, bits: int, rounds: bool) -> Vector:
        scaled = self.multiply(operand, self.constant(2.0**-bits))
        return self.add(scaled, self.constant(self._DENORMAL_GUARD))

    def compare(self, relation: str, first: Vector, second: Vector) -> Vector:
        return self.builder.fcmp_ordered(relation, first, second)

    def ratio(self, numerator: Vector, denominator: Vector) -> Vector:
        scaled = self.multiply(numerator, self.constant(1 << RATIO_BITS))
        quotient = self.builder.fdiv(scaled, self._limit("<", denominator, 1))
        return self._limit("<", self._limit(">", quotient, WORD_MAX), -WORD_MAX)

    def _limit(self, relation: str, operand: Vector, limit: float) -> Vector:
        bound = self.constant(limit)
        return self.builder.select(self.compare(relation, operand, bound), bound, operand)
