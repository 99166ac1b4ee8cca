"""Turns a failed proof into a refutation, by simulating the netlist against the golden model."""

import io
import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from vcd import VCDWriter

from rtl_gen._hardware.contract import Contract
from rtl_gen._signal_flow.graph import Encoding, Port, SignalFlow
from rtl_gen._signal_flow.model import Model
from rtl_gen._toolchain.proof.effort import Lead
from rtl_gen._toolchain.proof.machine import Move
from rtl_gen._toolchain.proof.netlist import Netlist
from rtl_gen._toolchain.proof.simulation import Clock, Simulation
from rtl_gen._toolchain.proof.streams import RULES, Count, Observer

_TRIES = 4
_RUN_LENGTHS = (1, 1, 2, 3, 8, 30)
_MOST_GATE_CLOCKS = 20_000_000
_FURTHER_CLOCKS, _FURTHER_FRAMES = 200, 8
_CLOCKS_IN_WAVEFORM = 2000
_INPUTS_SHOWN = 8


class Refutation(NamedTuple):
    rule: str | None
    """The stream rule that is broken, or None if an output has the wrong value."""
    message: str
    clocks: list[Clock]
    seed: int


class Replay:
    def __init__(
        self, netlist: Netlist, flow: SignalFlow, channels: int, contract: Contract
    ) -> None:
        self._netlist, self._flow, self._channels = netlist, flow, channels
        self._contract, self._simulation = contract, Simulation(netlist)

    def refutation(self, lead: Lead) -> Refutation | None:
        """Follow the lead, and go on at random for a while."""
        return next(filter(None, (self._tried(lead, seed) for seed in range(_TRIES))), None)

    def _tried(self, lead: Lead, seed: int) -> Refutation | None:
        netlist, flow, chance = self._netlist, self._flow, random.Random(seed)
        observer = Observer(netlist, flow, self._channels, self._contract)
        simulation = self._simulation
        simulation.power_up(seed)
        frame = flow.decimation * self._channels * self._contract.clocks_per_sample
        further = _FURTHER_CLOCKS + 2 * self._contract.longest_pause + _FURTHER_FRAMES * frame
        handshakes = lead.handshakes + [
            (chance.getrandbits(2) > 0, chance.getrandbits(2) > 0) for _ in range(further)
        ]
        del handshakes[_MOST_GATE_CLOCKS // simulation.work :]
        frames = len(handshakes) // self._channels + 1
        filling = (
            word | chance.getrandbits(len(netlist.in_padding)) << flow.input_port.bits
            for word in _some_words(flow.input_port, chance, seed)
        )
        words = [lead.inputs.get(place, next(filling)) for place in range(frames * self._channels)]
        samples = [_sample(word, flow.input_port.bits, flow.input_port.encoding) for word in words]
        expected = self._expected(samples)

        clocks = [Clock(1, 0, 0, 0)]
        simulation.step(clocks[0])

        def broken(rule: str) -> Refutation:
            message = f"rule {rule} is broken on clock {len(clocks)}: {RULES[rule]}"
            return Refutation(rule, message, clocks, seed)

        count, idle, waiting, taken, given = Count(), 0, None, 0, 0
        for in_valid, out_ready in handshakes:
            is_shown = in_valid or lead.offers_early
            word = words[taken] if is_shown else chance.getrandbits(len(netlist.in_word))
            if lead.is_about_reset and not simulation.would_be_idle_in_reset(in_valid, out_ready):
                clocks.append(Clock(1, int(in_valid), int(out_ready), word))
                return broken("idle_in_reset")
            clocks.append(Clock(0, int(in_valid), int(out_ready), word, observer.turn(count)))
            simulation.step(clocks[-1])
            in_ready, out_valid = (
                simulation.values[b] for b in (netlist.in_ready, netlist.out_valid)
            )
            channel, output = (
                simulation.read(netlist.out_channel),
                simulation.read(netlist.out_data),
            )
            move = Move(in_valid, out_ready, in_ready, out_valid, channel, b"", b"", ())
            if waiting and waiting != (out_valid, channel, output):
                return broken("data_hold")
            if rule := observer.broken_rule(count, idle, move):
                return broken(rule)
            if out_valid and self._fields(output) != expected[given]:
                message = _mismatch(given, self._fields(output), expected[given], samples[:taken])
                return Refutation(None, f"on clock {len(clocks)}, {message}", clocks, seed)
            waiting = (out_valid, channel, output) if out_valid and not out_ready else None
            count, idle = observer.count_after(count, move), observer.idle_after(count, idle, move)
            taken, given = taken + move.takes, given + move.gives
        return None

    def _expected(self, samples: list[int]) -> list[list[int]]:
        """The fields of each output."""
        shape = (-1, self._channels) if self._channels > 1 else (-1,)
        outputs = Model(self._flow, self._channels).process(np.array(samples).reshape(shape))
        fields: list[list[int]] = outputs.reshape(-1, len(self._flow.output_ports)).tolist()
        return fields

    def _fields(self, word: int) -> list[int]:
        return [
            _sample(word >> place * port.bits, port.bits, port.encoding)
            for place, port in enumerate(self._flow.output_ports)
        ]


def _some_words(port: Port, chance: random.Random, style: int) -> Iterator[int]:
    """Noise; or runs of the extremes; or noise and silence in turn; or quiet noise."""
    (least, most), mask = port.codes, (1 << port.bits) - 1
    middle = (least + most + 1) // 2
    while True:
        noise, run = chance.randint(least, most), chance.choice(_RUN_LENGTHS)
        quiet = middle + (noise - middle >> port.bits // 2)
        styles = [noise], [chance.choice((least, most))] * run, [noise] + [middle] * run, [quiet]
        yield from (code & mask for code in styles[style % len(styles)])


def _sample(word: int, bits: int, encoding: Encoding) -> int:
    word &= (1 << bits) - 1
    return word - (1 << bits) if encoding is Encoding.SIGNED and word >> bits - 1 else word


def _mismatch(place: int, found: list[int], wanted: list[int], inputs: list[int]) -> str:
    def text(values: list[int]) -> str:
        return ", ".join(map(str, values))

    shown = f"{'…, ' if len(inputs) > _INPUTS_SHOWN else ''}{text(inputs[-_INPUTS_SHOWN:])}"
    return (
        f"output {place} is {text(found)} where the model gives {text(wanted)}, "
        f"after the inputs {shown}"
    )


def _signals(netlist: Netlist, refutation: Refutation) -> Iterator[dict[str, int]]:
    simulation = Simulation(netlist)
    simulation.power_up(refutation.seed)
    for clock in refutation.clocks:
        simulation.step(clock)
        yield {name: simulation.read(bits) for name, bits in netlist.wires.items()}


def first_wrong_signal(netlist: Netlist, original: Netlist, refutation: Refutation) -> str | None:
    """Where the run first departs from that of the Verilog as rtl-gen writes it."""
    runs = zip(_signals(netlist, refutation), _signals(original, refutation), strict=True)
    # During reset the registers are still at random.
    for found, wanted in itertools.islice(runs, 1, None):
        if names := [name for name in found if wanted.get(name, found[name]) != found[name]]:
            # A gate has a higher number than those that it reads.
            return min(names, key=lambda name: (max(netlist.wires[name]), name))
    return None


def waveform(netlist: Netlist, refutation: Refutation, module: str, clock_name: str) -> bytes:
    """The last clocks of the run as a VCD file, with every named signal."""
    text, first = io.StringIO(), max(0, len(refutation.clocks) - _CLOCKS_IN_WAVEFORM)
    with VCDWriter(text, timescale="1 ns", date="") as writer:
        variables = {
            name: writer.register_var(module, name, "wire", size=len(bits))
            for name, bits in netlist.wires.items()
        }
        for time, values in itertools.islice(enumerate(_signals(netlist, refutation)), first, None):
            for name, value in (values | {clock_name: 0}).items():
                writer.change(variables[name], 10 * time, value)
            writer.change(variables[clock_name], 10 * time + 5, 1)
    return text.getvalue().encode()
