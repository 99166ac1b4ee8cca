"""Compiles a program to machine code that runs a register's width of channels at once."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import NDArray

from rtl_gen.tones._dsp.lanes import I16, I32, FixedLanes, FloatLanes, Lanes, Processor, Vector
from rtl_gen.tones._dsp.program import FRAME, WEIGHT_SHIFT, Program, Value, Window, schedule
from rtl_gen.tones._dsp.ranges import Ranges

# By CPU feature, the best first.
PROCESSORS = {
    "avx512bw": Processor(16, "llvm.x86.avx512.pmaddw.d.512"),
    "avx2": Processor(8, "llvm.x86.avx2.pmadd.wd"),
    "sse2": Processor(4, "llvm.x86.sse2.pmadd.wd"),
}
ANY_PROCESSOR = Processor(8)
_ALIGNMENT = 64
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, *[ctypes.c_int32] * 3)


def host_features() -> dict[str, bool]:
    try:
        return dict(binding.get_host_cpu_features())
    except RuntimeError:
        return {}


def _rows(program: Program) -> int:
    """The vectors that one group of channels keeps: the states, and then the window's values."""
    return len(program.states) + (program.window.length if program.window else 0)


class Kernel:
    """One program in one arithmetic."""

    def __init__(
        self, program: Program, ranges: Ranges, *, fixed: bool, processor: Processor | None = None
    ) -> None:
        features = host_features()
        best = (entry for feature, entry in PROCESSORS.items() if features.get(feature))
        processor = processor or next(best, ANY_PROCESSOR)
        self.lanes = processor.lanes
        self.columns = ("frame", "lane", *program.outputs)
        self._rows = _rows(program)
        self._dtype = np.int32 if fixed else np.float32
        module = _Writer(program, ranges, FixedLanes if fixed else FloatLanes, processor).module
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            cpu=binding.get_host_cpu_name(),
            features=",".join(f"{'+' if on else '-'}{name}" for name, on in features.items()),
            jit=True,
        )
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self._run = _SIGNATURE(self._engine.get_function_address("run"))

    def new_state(self, groups: int) -> NDArray[Any]:
        """Zeros for each group, row and lane."""
        size = 4 * groups * self._rows * self.lanes
        memory = np.zeros(size + _ALIGNMENT, np.uint8)
        start = -memory.ctypes.data % _ALIGNMENT
        return memory[start : start + size].view(self._dtype).reshape(groups, -1, self.lanes)

    def run(self, state: NDArray[Any], samples: NDArray[np.int16], wanted: int) -> NDArray[Any]:
        """Take whole frames, with a column for each lane of each group.

        Returns a row for each frame and lane, in that order, whose first output has a `wanted` bit.
        """
        frames, width = len(samples) // FRAME, samples.shape[1]
        assert samples.dtype == np.int16 and samples.flags.c_contiguous
        assert frames and width == len(state) * self.lanes
        reports = np.empty((frames * width, len(self.columns)), self._dtype)
        addresses = state.ctypes.data, samples.ctypes.data, reports.ctypes.data
        return reports[: self._run(*addresses, len(state), frames, wanted)]


class _Writer:
    """Writes `run(state, samples, reports, groups, frames, wanted)`, which counts its reports."""

    def __init__(
        self, program: Program, ranges: Ranges, arithmetic: type[Lanes], processor: Processor
    ) -> None:
        self.program, self.module = program, ir.Module()
        element = arithmetic.element
        pointers = [ir.VectorType(element, processor.lanes), I16, element]
        signature = ir.FunctionType(I32, [*(p.as_pointer() for p in pointers), I32, I32, I32])
        function = ir.Function(self.module, signature, "run")
        memory, samples, self.reports, groups, frames, self.wanted = function.args
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self.lanes = arithmetic(builder, processor, ranges)
        self.count = builder.alloca(I32)
        self.outputs = builder.alloca(self.lanes.type, len(program.outputs))
        self.folded = builder.alloca(
            self.lanes.type, program.window.length if program.window else 1
        )
        builder.store(I32(0), self.count)
        stride = builder.mul(groups, I32(processor.lanes))
        with self._loop(frames, []) as (frame, _), self._loop(groups, []) as (group, _):
            self.memory = self._at(memory, 0, group, _rows(program))
            first_lane = builder.mul(group, I32(processor.lanes))
            rows = self._at(samples, 0, builder.mul(frame, stride), FRAME)
            self._samples(builder.gep(rows, [first_lane]), stride)
            self._report(frame, first_lane, self._frame())
        builder.ret(builder.load(self.count))

    @contextmanager
    def _loop(self, count: Vector, carried: list[Vector]) -> Iterator[tuple[Vector, list[Vector]]]:
        """Repeat the block at least once. It replaces the items of `carried` for the next turn."""
        builder = self.builder
        before, body = builder.block, builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        initial = [I32(0), *carried]
        phis = [builder.phi(start.type) for start in initial]
        carried[:] = phis[1:]
        yield phis[0], carried
        following = builder.add(phis[0], I32(1))
        for phi, start, update in zip(phis, initial, [following, *carried], strict=True):
            phi.add_incoming(start, before)
            phi.add_incoming(update, builder.block)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, count), body, after)
        builder.position_at_end(after)

    def _at(self, pointer: Vector, offset: int, index: Vector = None, step: int = 1) -> Vector:
        pointer = self.builder.gep(pointer, [I32(offset)])
        if index is None:
            return pointer
        return self.builder.gep(pointer, [self.builder.mul(index, I32(step))])

    def _state(self, state: Value) -> Vector:
        return self._at(self.memory, self.program.states.index(state))

    def _line(self, offset: int, index: Vector, step: int = 1) -> Vector:
        return self._at(self.memory, len(self.program.states) + offset, index, step)

    def _table(self, numbers: Sequence[float]) -> Vector:
        kind = ir.ArrayType(self.lanes.element, len(numbers))
        table = ir.GlobalVariable(self.module, kind, self.module.get_unique_name("table"))
        table.initializer, table.global_constant = ir.Constant(kind, list(numbers)), True
        table.linkage = "internal"
        return self.builder.gep(table, [I32(0), I32(0)])

    def _evaluate(self, results: Sequence[Value], known: dict[Value, Vector]) -> None:
        for node in schedule(results):
            if node.operation == "state" and node not in known:
                known[node] = self.builder.load(self._state(node))
            elif node not in known:
                known[node] = self.lanes.evaluate(node, [known[a] for a in node.arguments])

    def _samples(self, samples: Vector, stride: Vector) -> None:
        builder, program = self.builder, self.program
        words = ir.VectorType(I16, self.lanes.processor.lanes).as_pointer()
        states = [builder.load(self._state(state)) for state in program.sample]
        with self._loop(I32(FRAME), states) as (sample, _):
            address = builder.gep(samples, [builder.mul(sample, stride)])
            known = dict(zip(program.sample, states, strict=True))
            incoming = builder.load(builder.bitcast(address, words), align=2)
            known[program.input] = self.lanes.from_words(incoming)
            self._evaluate(program.sample_results, known)
            if window := program.window:
                builder.store(known[window.source], self._line(window.length - FRAME, sample))
            states[:] = [known[update] for update in program.sample.values()]
        for state, vector in zip(program.sample, states, strict=True):
            builder.store(vector, self._state(state))

    def _frame(self) -> list[Vector]:
        builder, program = self.builder, self.program
        known: dict[Value, Vector] = {}
        if window := program.window:
            energy = self._fold(window)
            rows = {"even": self._filter(window.even, 0), "odd": self._filter(window.odd, 1)}
            for node in schedule(program.frame_results):
                if node.operation in (*rows, "energy"):
                    known[node] = rows.get(node.operation, [energy])[int(node.number)]
            with self._loop(I32(window.length - FRAME), []) as (index, _):
                builder.store(builder.load(self._line(FRAME, index)), self._line(0, index))
        self._evaluate(program.frame_results, known)
        for state, update in program.frame.items():
            builder.store(known[update], self._state(state))
        return [known[output] for output in program.outputs.values()]

    def _fold(self, window: Window) -> Vector:
        """Store the packed sums and differences in turn, and return the energy."""
        builder, lanes, width = self.builder, self.lanes, self.lanes.taps_at_once
        weights = self._table([lanes.pack_taps([weight]) for weight in window.weights])
        energy = [lanes.constant(0)]
        with self._loop(I32(len(window.weights) // width), energy) as (index, _):
            sums, differences = [], []
            for tap in range(width):
                weight = lanes.broadcast(builder.load(self._at(weights, tap, index, width)))
                old, new = (
                    lanes.dot(builder.load(self._line(offset, index, step)), weight)
                    for offset, step in ((tap, width), (window.length - 1 - tap, -width))
                )
                sums.append(lanes.shift(lanes.add(new, old), WEIGHT_SHIFT, True))
                differences.append(lanes.shift(lanes.subtract(new, old), WEIGHT_SHIFT, True))
            for parity, words in enumerate((sums, differences)):
                packed = lanes.pack(words)
                builder.store(packed, self._at(self.folded, parity, index, 2))
                energy[0] = lanes.add_saturating(energy[0], lanes.dot(packed, packed))
        return energy[0]

    def _filter(self, rows: Sequence[Sequence[float]], parity: int) -> list[Vector]:
        builder, lanes, width = self.builder, self.lanes, self.lanes.taps_at_once
        starts = range(0, len(rows[0]), width)
        table = self._table([lanes.pack_taps(row[i : i + width]) for i in starts for row in rows])
        totals = [lanes.constant(0)] * len(rows)
        with self._loop(I32(len(starts)), totals) as (index, _):
            words = builder.load(self._at(self.folded, parity, index, 2))
            for row, total in enumerate(totals):
                taps = lanes.broadcast(builder.load(self._at(table, row, index, len(rows))))
                totals[row] = lanes.add(total, lanes.dot(words, taps))
        return [lanes.shift(total, WEIGHT_SHIFT, True) for total in totals]

    def _report(self, frame: Vector, first_lane: Vector, outputs: Sequence[Vector]) -> None:
        builder, lanes, width = self.builder, self.lanes, self.lanes.processor.lanes
        bits = ir.IntType(width)
        integers = ir.VectorType(I32, width)
        flags = outputs[0] if lanes.type == integers else builder.fptosi(outputs[0], integers)
        flags = builder.and_(flags, lanes.broadcast(self.wanted))
        news = builder.bitcast(builder.icmp_signed("!=", flags, ir.Constant(integers, None)), bits)
        with builder.if_then(builder.icmp_unsigned("!=", news, bits(0))):
            for position, output in enumerate(outputs):
                builder.store(output, self._at(self.outputs, position))
            scalars = builder.bitcast(self.outputs, lanes.element.as_pointer())
            waiting = [builder.zext(news, I32)]
            with self._loop(builder.ctpop(waiting[0]), waiting):
                lane = builder.cttz(waiting[0], ir.IntType(1)(0))
                waiting[0] = builder.and_(waiting[0], builder.sub(waiting[0], I32(1)))
                row = [
                    n if n.type == lanes.element else builder.sitofp(n, lanes.element)
                    for n in (frame, builder.add(first_lane, lane))
                ]
                row += [
                    builder.load(self._at(scalars, i * width, lane)) for i in range(len(outputs))
                ]
                count = builder.load(self.count)
                for position, number in enumerate(row):
                    builder.store(number, self._at(self.reports, position, count, len(row)))
                builder.store(builder.add(count, I32(1)), self.count)
