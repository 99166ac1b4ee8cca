"""The yardstick for area: the filter that a competent engineer makes with scipy and Verilog.

Coefficients
    An elliptic filter of the least order, whose spare margin goes to both bands. Each numerator
    starts with a power of two, so that a single constant at the end sets the gain. All are rounded
    to one word length, the shortest that meets the requirements. Nothing else is searched.
Structure
    Direct form I biquads, in which the output delays of one are the input delays of the next.
    Equal outer taps share a product.
Arithmetic
    A product is a shifted copy for each canonical signed digit, truncated at once. A section has
    one tree of adders for its positive terms and one for its negative terms, and subtracts once.
    Carry inputs make up for the mean that truncation loses.
Word lengths
    The ports have 16 bits. No input can overflow a section, and the output saturates. The guard
    bits are the fewest that keep the simulated noise within 0.5 LSB.
"""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import signal

from rtl_gen import Spec
from rtl_gen._design.requirements import Requirements, requirements_of
from rtl_gen._signal_flow.response import TransferFunction

MODULE = "hand_design"
DATA_BITS = 16
FULL_SCALE = 1 << DATA_BITS - 1
PORTS = {"s_axis_tdata": DATA_BITS, "m_axis_tdata": DATA_BITS} | {
    f"{side}_axis_t{name}": 1 for side in "sm" for name in ("valid", "ready")
}
NOISE_LSB = 0.5
NOISE_SAMPLES = 4096
GUARD_BITS = range(2, 20)
COEFFICIENT_BITS = range(3, 28)
GAIN_ERROR_DB = 0.1
GAIN_STEPS = 256
# Room above the exact worst case for the errors of truncation: as a factor on a section's output,
# and in LSBs on a partial sum.
SECTION_HEADROOM = 1.005
SUM_HEADROOM_LSB = 4


@dataclass(frozen=True)
class Word:
    """A signed wire or register. `peak` bounds its value, with a full-scale input as 1."""

    name: str
    bits: int
    peak: float

    @property
    def declared(self) -> str:
        return f"signed [{self.bits - 1}:0] {self.name}"

    def wrapped(self, value: int) -> int:
        half = 1 << self.bits - 1
        return (value + half) % (2 * half) - half


@dataclass(frozen=True)
class Shift:
    """A word times a power of two, rounded down."""

    result: Word
    source: Word
    exponent: int

    def value(self, values: dict[str, int]) -> int:
        source = values[self.source.name]
        return source << self.exponent if self.exponent >= 0 else source >> -self.exponent

    def verilog(self) -> str:
        operator = "<<<" if self.exponent >= 0 else ">>>"
        return f"wire {self.result.declared} = {self.source.name} {operator} {abs(self.exponent)};"


@dataclass(frozen=True)
class Adder:
    """The sum or the difference of two words, with a carry input that is tied to 0 or 1."""

    result: Word
    left: Word
    right: Word
    subtracts: bool = False
    carry: bool = False

    def value(self, values: dict[str, int]) -> int:
        left, right = values[self.left.name], values[self.right.name]
        return (left - right if self.subtracts else left + right) + self.carry

    def verilog(self) -> str:
        total = f"{self.left.name} {'-' if self.subtracts else '+'} {self.right.name}"
        carry = " + 2'sd1" if self.carry else ""
        # Left to itself, Yosys turns a chain of adders into a carry-save tree of far more LUTs.
        return (
            f"(* keep *) wire {self.result.declared}; assign {self.result.name} = {total}{carry};"
        )


@dataclass(frozen=True)
class Stage:
    """The logic that computes `result`, and the delay line that it enters, newest first."""

    logic: list[Shift | Adder]
    result: Word
    delays: list[Word]


class HandDesign:
    """The hardware for given sections, gain constant and guard bits."""

    def __init__(self, sos: np.ndarray, gain: float, guard_bits: int) -> None:
        self.sos, self.gain, self.guard_bits = sos, gain, guard_bits
        self._numbers = count()
        self._logic: list[Shift | Adder] = []
        self._stages: list[Stage] = []

        word_bits = DATA_BITS + guard_bits
        taps = [Word(f"x_z{delay}", word_bits, 1) for delay in range(3)]
        self._input, self._input_delays = taps[0], taps[1:]
        response = signal.unit_impulse(1 << 15)
        for number, row in enumerate(sos):
            response = signal.lfilter(row[:3], row[3:], response)
            peak = SECTION_HEADROOM * np.abs(response).sum()
            bits = word_bits + math.ceil(math.log2(peak))
            # The first delay is also the pipeline register, so the next section needs a third.
            delays = [Word(f"y{number}_z{delay}", bits, peak) for delay in (1, 2, 3)]
            feedback = [(-row[4], delays[0]), (-row[5], delays[1])]
            self._end_stage(self._weighted_sum(self._numerator(row, taps) + feedback, bits), delays)
            taps = delays
        self._scaled_bits = word_bits + math.ceil(math.log2(taps[0].peak * gain))
        self._end_stage(self._weighted_sum([(gain, taps[0])], self._scaled_bits), [])

    @property
    def adders(self) -> int:
        """Adders and subtractors, without the output's rounding."""
        return sum(isinstance(step, Adder) for stage in self._stages for step in stage.logic)

    def run(self, samples: np.ndarray) -> np.ndarray:
        """The output samples of the Verilog, bit for bit, starting from reset."""
        registers = [*self._input_delays, *(word for s in self._stages for word in s.delays)]
        values = {word.name: 0 for word in registers}

        def advance(delays: list[Word], entering: int) -> None:
            for word in delays:
                values[word.name], entering = entering, values[word.name]

        outputs = []
        for sample in samples.tolist():
            values[self._input.name] = sample << self.guard_bits
            for stage in self._stages:
                for step in stage.logic:
                    values[step.result.name] = step.result.wrapped(step.value(values))
                advance(stage.delays, values[stage.result.name])
            advance(self._input_delays, values[self._input.name])
            outputs.append(values[self._stages[-1].result.name])
        rounded = (np.array(outputs) + (1 << self.guard_bits - 1)) >> self.guard_bits
        return np.clip(rounded, -FULL_SCALE, FULL_SCALE - 1)

    def noise_lsb(self) -> float:
        """The RMS error of the output, for white noise at a quarter of full scale."""
        samples = np.random.default_rng(1).integers(
            -FULL_SCALE // 4, FULL_SCALE // 4, NOISE_SAMPLES
        )
        error = self.run(samples) - self.gain * signal.sosfilt(self.sos, samples)
        return math.sqrt(np.mean(np.square(error)))

    def verilog(self) -> str:
        """The module, with the same stream ports as ours. A stall halts every stage."""
        last, msb = len(self._stages), DATA_BITS - 1
        lines = [
            f"reg [{last}:1] occupied;",
            f"wire [{last}:0] valid = {{occupied, s_axis_tvalid}};",
            f"assign m_axis_tvalid = valid[{last}];",
            "wire advance = m_axis_tready | ~m_axis_tvalid;",
            "assign s_axis_tready = advance & ~rst;",
            "always @(posedge clk)",
            f"  if (rst) occupied <= 0; else if (advance) occupied <= valid[{last - 1}:0];",
            f"wire {self._input.declared} = $signed(s_axis_tdata) <<< {self.guard_bits};",
            *(f"reg {word.declared};" for word in self._input_delays),
            *_delay_line(self._input, self._input_delays, 0),
        ]
        for number, stage in enumerate(self._stages):
            lines += [f"reg {word.declared};" for word in stage.delays]
            lines += [step.verilog() for step in stage.logic]
            if stage.delays:
                lines += _delay_line(stage.result, stage.delays, number)
        sign, half_lsb = self._scaled_bits - self.guard_bits - 1, 1 << self.guard_bits - 1
        scaled = self._stages[-1].result.name
        lines += [
            f"wire signed [{sign}:0] rounded = ({scaled} + {half_lsb}) >>> {self.guard_bits};",
            f"wire clips = |rounded[{sign}:{msb}] & ~&rounded[{sign}:{msb}];",
            f"wire [{msb}:0] limit = {{rounded[{sign}], {{{msb}{{~rounded[{sign}]}}}}}};",
            f"always @(posedge clk) if (advance) m_axis_tdata <= clips ? limit : rounded[{msb}:0];",
        ]
        header = [
            f"module {MODULE} (",
            "input clk, input rst,",
            f"input [{msb}:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready,",
            f"output reg [{msb}:0] m_axis_tdata, output m_axis_tvalid, input m_axis_tready);",
        ]
        return "\n  ".join(header + lines) + "\nendmodule\n"

    def _end_stage(self, result: Word, delays: list[Word]) -> None:
        self._stages.append(Stage(self._logic, result, delays))
        self._logic = []

    def _word(self, peak: float, most_bits: float = math.inf) -> Word:
        """A new wire. Bits above those of the final sum are dropped, since wraps there cancel."""
        largest = peak * (FULL_SCALE << self.guard_bits) + SUM_HEADROOM_LSB
        bits = min(int(largest).bit_length() + 1, most_bits)
        return Word(f"w{next(self._numbers)}", int(bits), peak)

    def _emit(self, step: Shift | Adder) -> Word:
        self._logic.append(step)
        return step.result

    def _numerator(self, row: np.ndarray, taps: list[Word]) -> list[tuple[float, Word]]:
        if row[0] != row[2]:
            return list(zip(row[:3], taps, strict=True))
        outer = self._emit(Adder(self._word(2 * taps[0].peak), taps[0], taps[2]))
        return [(row[0], outer), (row[1], taps[1])]

    def _weighted_sum(self, products: list[tuple[float, Word]], bits: int) -> Word:
        added, subtracted, mean_loss = [], [], 0.0
        for coefficient, word in products:
            for sign, exponent in signed_digits(coefficient):
                term = Shift(self._word(math.ldexp(word.peak, exponent), bits), word, exponent)
                (added if sign > 0 else subtracted).append(self._emit(term))
                if exponent < 0:
                    mean_loss += sign * (1 - 2.0**exponent) / 2
        # Every sum here has a positive term: the gain, or the numerator's first coefficient.
        total = self._tree(added, bits, carries=round(mean_loss))
        if not subtracted:
            return total
        negative = self._tree(subtracted, bits, carries=-round(mean_loss))
        difference = self._word(total.peak + negative.peak, bits)
        return self._emit(Adder(difference, total, negative, subtracts=True))

    def _tree(self, terms: list[Word], bits: int, carries: int) -> Word:
        """Adds the two smallest terms each time, which keeps the adders narrow."""
        while len(terms) > 1:
            left, right, *others = sorted(terms, key=lambda word: word.peak)
            total = self._word(left.peak + right.peak, bits)
            terms = [*others, self._emit(Adder(total, left, right, carry=carries > 0))]
            carries -= 1
        return terms[0]


def hand_design(spec: Spec) -> HandDesign:
    """The yardstick for a specification whose edges are fractions of the sample rate."""
    limits = requirements_of(spec)
    sos = _scaled_by_shifts(_rounded(_elliptic(spec), limits))
    gain = _gain_constant(limits.measure(TransferFunction.from_sos(sos)).gain_db)
    for guard_bits in GUARD_BITS:
        design = HandDesign(sos, gain, guard_bits)
        if design.noise_lsb() <= NOISE_LSB:
            return design
    raise ValueError(f"{GUARD_BITS[-1]} guard bits leave more than {NOISE_LSB} LSB of noise")


def signed_digits(value: float) -> list[tuple[int, int]]:
    """The canonical signed digits of a binary fraction, as signs and exponents from the lowest."""
    whole, denominator = float(value).as_integer_ratio()
    # The bits of 3v that differ from those of v are the digits of 2v.
    triple = 3 * whole
    return [
        (1 if triple >> place & 1 else -1, place - denominator.bit_length())
        for place in range(1, abs(triple).bit_length() + 1)
        if (triple ^ whole) >> place & 1
    ]


def _elliptic(spec: Spec) -> np.ndarray:
    """Sections with monic numerators, for the tightest limits that need no higher order."""
    edges = np.squeeze(spec.passband), np.squeeze(spec.stopband)

    def order_and_limits(share: float) -> tuple:
        limits = spec.ripple_db * share, spec.attenuation_db - 10 * math.log10(share)
        return *signal.ellipord(*edges, *limits, fs=1), limits

    least = order_and_limits(1)[0]
    trials = map(order_and_limits, np.arange(30, 101) / 100)
    order, edge, limits = next(trial for trial in trials if trial[0] == least)
    sos = signal.ellip(order, *limits, edge, spec.band, output="sos", fs=1)
    return np.hstack([sos[:, :3] / sos[:, [0]], sos[:, 3:]])


def _rounded(sos: np.ndarray, limits: Requirements) -> np.ndarray:
    for bits in COEFFICIENT_BITS:
        rounded = np.ldexp(np.round(np.ldexp(sos, bits)), -bits)
        response = TransferFunction.from_sos(rounded)
        if response.max_pole_radius >= 1:
            continue
        measured = limits.measure(response)
        # The gain is set afterwards.
        if measured.ripple_db <= limits.ripple_db and (
            measured.attenuation_db >= limits.attenuation_db
        ):
            return rounded
    raise ValueError("no word length meets the requirements")


def _scaled_by_shifts(sos: np.ndarray) -> np.ndarray:
    """Brings the peak gain to each section's output as near to 1 as a power of two can."""
    scaled, response = sos.copy(), 1.0
    for row in scaled:
        response = response * signal.freqz(row[:3], row[3:], 8192)[1]
        scale = 2.0 ** -round(math.log2(np.abs(response).max()))
        row[:3] *= scale
        response *= scale
    return scaled


def _gain_constant(gain_db: float) -> float:
    """The constant of the fewest digits that brings a passband of this gain to unity."""
    lowest, highest = (10 ** ((error - gain_db) / 20) for error in (-GAIN_ERROR_DB, GAIN_ERROR_DB))
    steps = range(math.ceil(lowest * GAIN_STEPS), math.floor(highest * GAIN_STEPS) + 1)
    return min(steps, key=lambda step: len(signed_digits(step))) / GAIN_STEPS


def _delay_line(source: Word, delays: list[Word], stage: int) -> list[str]:
    moves = zip(delays, [source, *delays], strict=False)
    return [
        "always @(posedge clk)",
        f"  if (rst) begin {' '.join(f'{word.name} <= 0;' for word in delays)} end",
        f"  else if (advance & valid[{stage}]) begin",
        *(f"    {later.name} <= {earlier.name};" for later, earlier in moves),
        "  end",
    ]
