"""Compiles one graph to machine code.

LLVM has integers of any width, so one translation is exact beyond 64 bits, and it compiles in
milliseconds.
"""

import ctypes
import functools

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from rtl_gen._base.llvm import compile_module
from rtl_gen._signal_flow.graph import Graph
from rtl_gen._signal_flow.graph.operations import (
    Step,
    passing_variables,
    state_variables,
    tick_program,
)
from rtl_gen._signal_flow.graph.word_size import word_bits

_SAMPLE_BITS = 64
_SAMPLE = ir.IntType(_SAMPLE_BITS)
# Optimising takes time that grows faster than the graph.
_MOST_TERMS_OPTIMISED = 1000
# A vector register holds twice as many channels in words of this width.
_NARROW_BITS = 32
_VECTOR_BITS = 512  # the widest registers; LLVM splits them on other processors
# In a feedback loop each operation waits for the one before. A second vector fills those waits.
_VECTORS_AT_ONCE = 2


def kernel_for(graph: Graph, channels: int) -> "Kernel":
    """The fastest kernel for so many channels. It is compiled only once."""
    needed = word_bits(graph)
    bits = max(_SAMPLE_BITS, _power_of_two_from(needed))
    if channels == 1 or bits > _SAMPLE_BITS:
        return _compiled(graph, bits, 1)
    # A bit is kept spare, so that an overflow which the hardware should not have still shows.
    if needed < _NARROW_BITS:
        bits = _NARROW_BITS
    vector_bits = _VECTOR_BITS * (_VECTORS_AT_ONCE if _is_optimised(graph) else 1)
    return _compiled(graph, bits, min(channels, vector_bits // bits))


def _power_of_two_from(least: int) -> int:
    return 1 << (least - 1).bit_length()


def _is_optimised(graph: Graph) -> bool:
    return sum(len(node.terms) for node in graph.nodes) <= _MOST_TERMS_OPTIMISED


class Kernel:
    """Runs `lanes` neighbouring channels at once, in vector registers with words of `bits`."""

    def __init__(self, graph: Graph, bits: int, lanes: int) -> None:
        self._lanes = lanes
        variable_bits = _power_of_two_from(lanes) * bits
        self._state_words = max(1, len(state_variables(graph))) * variable_bits // _SAMPLE_BITS
        source = _Translation(graph, bits, lanes).module
        if _is_optimised(graph):
            self._engine = compile_module(source, code_level=2, pass_level=1)
        else:
            self._engine = compile_module(source, code_level=0)
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)
        self._function = signature(self._engine.get_function_address("run"))

    def reset_state(self, channels: int) -> NDArray[np.int64]:
        """The state after a reset, with a row for each group of `lanes` channels."""
        return np.zeros((-(-channels // self._lanes), self._state_words), np.int64)

    def run(
        self, x: NDArray[np.int64], y: NDArray[np.int64], state: NDArray[np.int64], ticks: range
    ) -> None:
        """x is [sample, channel], y is [sample, output, channel] and state is [group, word]."""
        channels = x.shape[1]
        x_address, y_address, state_address = x.ctypes.data, y.ctypes.data, state.ctypes.data
        for group in range(len(state)):
            # The last group overlaps the one before it, which is faster than padding the samples.
            offset = min(group * self._lanes, channels - self._lanes) * x.itemsize
            words = state_address + group * state.strides[0]
            self._function(
                x_address + offset, y_address + offset, words, ticks.start, ticks.stop, channels
            )


_compiled = functools.lru_cache(maxsize=32)(Kernel)


class _Translation:
    """Writes run(x, y, state, first tick, end tick, channels) for one group of channels.

    It is a `Machine` whose words are LLVM values.
    """

    def __init__(self, graph: Graph, bits: int, lanes: int) -> None:
        self._bits, self._lanes = bits, lanes
        # LLVM makes slow code, and slowly, for vectors whose length is not a power of two.
        self._word_lanes = _power_of_two_from(lanes)
        self._word, self._sample = _vector(bits, self._word_lanes), _vector(_SAMPLE_BITS, lanes)
        self.module = ir.Module()
        pointers = [_SAMPLE.as_pointer(), _SAMPLE.as_pointer(), self._word.as_pointer()]
        signature = ir.FunctionType(ir.VoidType(), [*pointers, _SAMPLE, _SAMPLE, _SAMPLE])
        function = ir.Function(self.module, signature, "run")
        x, y, state, first_tick, end_tick, self._channels = function.args
        self._code = code = ir.IRBuilder(function.append_basic_block())

        # The state is copied into local variables, which the optimiser can keep in registers.
        lasting = state_variables(graph)
        self._variables = {n: code.alloca(self._word) for n in lasting + passing_variables(graph)}
        saved = {name: code.gep(state, [_SAMPLE(slot)]) for slot, name in enumerate(lasting)}
        for name, place in saved.items():
            self.store(name, code.load(place, align=8))
        self._reading, self._writing, clock = map(self._local, (x, y, first_tick))

        test, body, end = (function.append_basic_block() for _ in range(3))
        code.branch(test)
        code.position_at_end(test)
        tick = code.load(clock)
        code.cbranch(code.icmp_signed("<", tick, end_tick), body, end)
        code.position_at_end(body)
        for step in tick_program(graph):
            self._step(step, tick)
        code.store(code.add(tick, _SAMPLE(1)), clock)
        code.branch(test)

        code.position_at_end(end)
        for name, place in saved.items():
            code.store(self.load(name), place, align=8)
        code.ret_void()

    def _step(self, step: Step, tick: ir.Value) -> None:
        code = self._code
        afterwards = code.append_basic_block()
        choice = code.switch(code.urem(tick, _SAMPLE(step.period)), afterwards)
        for phase, actions in step.actions.items():
            block = code.append_basic_block()
            choice.add_case(_SAMPLE(phase), block)
            code.position_at_end(block)
            for action in actions:
                action(self)
            code.branch(afterwards)
        code.position_at_end(afterwards)

    def _local(self, initial: ir.Value) -> ir.Value:
        place = self._code.alloca(initial.type)
        self._code.store(initial, place)
        return place

    def _next(self, cursor: ir.Value) -> ir.Value:
        """The place that a cursor points at; the cursor moves on by one row of channels."""
        place = self._code.load(cursor)
        self._code.store(self._code.gep(place, [self._channels]), cursor)
        return self._code.bitcast(place, self._sample.as_pointer())

    def constant(self, value: int) -> ir.Value:
        return ir.Constant(self._word, value if self._lanes == 1 else [value] * self._word_lanes)

    def raised(self, word: ir.Value, bits: int) -> ir.Value:
        return self._code.shl(word, self.constant(bits))

    def floored(self, word: ir.Value, bits: int) -> ir.Value:
        return self._code.ashr(word, self.constant(bits))

    def rounded(self, word: ir.Value, bits: int) -> ir.Value:
        return self.floored(self.sum(word, self.constant(1 << bits - 1)), bits)

    def negated(self, word: ir.Value) -> ir.Value:
        return self._code.sub(self.constant(0), word)

    def sum(self, first: ir.Value, second: ir.Value) -> ir.Value:
        return self._code.add(first, second)

    def scaled(self, word: ir.Value, factor: int) -> ir.Value:
        return self._code.mul(word, self.constant(factor))

    def saturated(self, word: ir.Value, bits: int) -> ir.Value:
        half = 1 << bits - 1
        for beyond, end in (("<", self.constant(-half)), (">", self.constant(half - 1))):
            word = self._code.select(self._code.icmp_signed(beyond, word, end), end, word)
        return word

    def wrapped(self, word: ir.Value, bits: int) -> ir.Value:
        return self.floored(self.raised(word, self._bits - bits), self._bits - bits)

    def if_equal(
        self, first: ir.Value, second: ir.Value, then: ir.Value, otherwise: ir.Value
    ) -> ir.Value:
        return self._code.select(self._code.icmp_signed("==", first, second), then, otherwise)

    def load(self, variable: str) -> ir.Value:
        return self._code.load(self._variables[variable])

    def store(self, variable: str, word: ir.Value) -> None:
        self._code.store(word, self._variables[variable])

    def read_input(self) -> ir.Value:
        sample = self._code.load(self._next(self._reading), align=8)
        return self._resized(self._with_lanes(sample, self._word_lanes), _SAMPLE_BITS, self._bits)

    def write_output(self, number: int, word: ir.Value) -> None:
        # The outputs of one tick are written in their order, so the cursor is at this one's place.
        sample = self._with_lanes(self._resized(word, self._bits, _SAMPLE_BITS), self._lanes)
        self._code.store(sample, self._next(self._writing), align=8)

    def _resized(self, word: ir.Value, bits: int, new_bits: int) -> ir.Value:
        if new_bits == bits:
            return word
        resize = self._code.sext if new_bits > bits else self._code.trunc
        return resize(word, _vector(new_bits, self._word_lanes))

    def _with_lanes(self, vector: ir.Value, lanes: int) -> ir.Value:
        """The first lanes of a vector. Further ones repeat its last."""
        if self._lanes == self._word_lanes:
            return vector
        chosen = [min(lane, self._lanes - 1) for lane in range(lanes)]
        return self._code.shuffle_vector(vector, vector, ir.Constant(_vector(32, lanes), chosen))


def _vector(bits: int, lanes: int) -> ir.Type:
    scalar = ir.IntType(bits)
    return scalar if lanes == 1 else ir.VectorType(scalar, lanes)
