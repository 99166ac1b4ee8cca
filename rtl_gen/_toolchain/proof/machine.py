"""A netlist, split into control that runs on constants and a data path that runs on literals.

A register is *control* if neither the input's data nor a RAM can ever reach it. What the
control tells the data path on one clock is its *setting*. For each setting that occurs, the data
path is simplified once, and mostly only adders remain of it.

Nothing here is assumed. A handshake or an address that depends on data is UNKNOWN, and so is a
register that reset leaves as it was, or a word that is read while it is written.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from rtl_gen._toolchain.proof.effort import Effort
from rtl_gen._toolchain.proof.gates import (
    FALSE,
    TRUE,
    UNKNOWN,
    Function,
    Gates,
    Word,
    constant,
    number,
)
from rtl_gen._toolchain.proof.netlist import Netlist
from rtl_gen._toolchain.proof.straight_line import compiled

HANDSHAKES = ((1, 1), (1, 0), (0, 1), (0, 0))
"""The input's valid and the output's ready."""
# The control is evaluated for all four at once, one in each bit of a number.
_ALL, _VALID, _READY = 0b1111, 0b0011, 0b0101
_CASES = [bytes(value >> case & 1 for value in range(256)) for case in range(len(HANDSHAKES))]
_WORK_A_CLOCK, _CONTROL_GATES_A_WORK = 12, 4
# A program meets the same states again in each step of the proof, and the same data in each period.
_MOST_MOVES_KEPT, _MOST_BITS_KEPT = 1_000_000, 20_000_000


class Access(NamedTuple):
    """What a RAM does on a clock. None is an address that is unknown."""

    read: int | None
    writes: int
    written: int | None


class Move(NamedTuple):
    """What the control does on one clock. Its bits are FALSE, TRUE or UNKNOWN."""

    in_valid: int
    out_ready: int
    in_ready: int
    out_valid: int
    channel: int | None
    control: bytes
    """Its state after the clock."""
    setting: bytes
    accesses: tuple[Access, ...]

    @property
    def takes(self) -> bool:
        return self.in_valid == self.in_ready == TRUE

    @property
    def gives(self) -> bool:
        return self.out_valid == self.out_ready == TRUE


class Data(NamedTuple):
    registers: Word
    rams: tuple[tuple[Word, ...], ...]


class Machine:
    def __init__(self, netlist: Netlist, effort: Effort) -> None:
        self.netlist, self._effort = netlist, effort
        gates, rams = netlist.gates, netlist.rams
        following = {
            bit: value
            for register in netlist.registers
            for bit, value in zip(register.bits, register.following, strict=True)
        }
        self._read_data = [bit for ram in rams for bit in ram.read_data]
        data = _reached(netlist, [*netlist.in_data, *self._read_data])
        self.control_bits = [bit for bit in following if bit >> 1 not in data]
        self.data_bits = [bit for bit in following if bit >> 1 in data]

        def running(literals: Iterable[int]) -> Word:
            return gates.substituted(list(literals), {netlist.reset: FALSE})

        written = [bit for ram in rams for bit in ram.write_data]
        self._data_results = running(
            [*(following[bit] for bit in self.data_bits), *written, *netlist.out_data]
        )
        data = _reached(netlist, [*netlist.in_data, *self._read_data])
        self._setting_bits = _frontier(gates, self._data_results, data)
        fields: list[Sequence[int]] = [
            (netlist.in_ready, netlist.out_valid),
            netlist.out_channel,
            [following[bit] for bit in self.control_bits],
        ]
        for ram in rams:
            fields += [ram.read_address, (ram.write_enable,), ram.write_address]
        fields = [*map(running, fields), self._setting_bits]
        ends = accumulate(map(len, fields), initial=0)
        self._fields = [slice(start, stop) for start, stop in pairwise(ends)]
        results = [bit for field in fields for bit in field]
        arguments = [netlist.in_valid, netlist.out_ready, *self.control_bits, *netlist.in_channel]
        self._control = Function(gates, arguments, results)
        self._quick_control = (
            None if netlist.in_channel else compiled(gates, arguments, results, _ALL, arguments[:2])
        )
        self._data_paths: dict[bytes, Function] = {}
        self._moves: dict[bytes, list[Move]] = {}
        self._steps: dict[tuple[Gates, bytes, Word], Word] = {}

        # One clock of reset, from any state and with any inputs.
        state = netlist.in_reset(list(following.values()))
        self.after_reset = {bit: min(v, UNKNOWN) for bit, v in zip(following, state, strict=True)}
        self.first_control = bytes(self.after_reset[bit] for bit in self.control_bits)
        self.first_data = Data(
            tuple(self.after_reset[bit] for bit in self.data_bits),
            tuple(((UNKNOWN,) * len(ram.read_data),) * ram.depth for ram in rams),
        )

    def moves(self, control: bytes, turn: int = 0) -> list[Move]:
        """One for each of `HANDSHAKES`; or just the first, if no port matters on this clock.

        `turn` is the channel of the next input.
        """
        if self.netlist.in_channel:
            return self._new_moves(control, constant(turn, len(self.netlist.in_channel)))
        self._effort.spend(_WORK_A_CLOCK)
        if (moves := self._moves.get(control)) is None:
            moves = self._new_moves(control)
            if len(self._moves) < _MOST_MOVES_KEPT:
                self._moves[control] = moves
        return moves

    def _new_moves(self, control: bytes, channel: Word = ()) -> list[Move]:
        if self._quick_control and UNKNOWN not in control:
            self._effort.spend(self._control.work // _CONTROL_GATES_A_WORK)
            together = self._quick_control(_VALID, _READY, *[_ALL * bit for bit in control])
            cases = [together.translate(case) for case in _CASES]
        else:
            self._effort.spend(len(HANDSHAKES) * self._control.work)
            channels = (UNKNOWN,) * len(channel), channel
            inputs = ([valid, ready, *control, *channels[valid]] for valid, ready in HANDSHAKES)
            results = (self._control(self.netlist.gates, each) for each in inputs)
            cases = [bytes(min(bit, UNKNOWN) for bit in bits) for bits in results]
        if cases.count(cases[0]) == len(cases) and not any(cases[0][self._fields[0]]):
            del cases[1:]
        return [self._move(*pair) for pair in zip(HANDSHAKES, cases, strict=False)]

    def _move(self, handshake: tuple[int, int], bits: bytes) -> Move:
        (in_ready, out_valid), channel, control, *ports, setting = (bits[f] for f in self._fields)
        accesses = tuple(
            Access(_address(ports[first]), ports[first + 1][0], _address(ports[first + 2]))
            for first in range(0, len(ports), 3)
        )
        return Move(*handshake, in_ready, out_valid, _address(channel), control, setting, accesses)

    def simplified(self, setting: bytes) -> Word:
        """Under a setting: the next data registers, the RAMs' write data, and the output."""
        replacements = dict(zip(self._setting_bits, setting, strict=True))
        return self.netlist.gates.substituted(self._data_results, replacements)

    def _data_path(self, setting: bytes) -> Function:
        if setting not in self._data_paths:
            arguments = [*self.data_bits, *self.netlist.in_data, *self._read_data]
            self._data_paths[setting] = Function(
                self.netlist.gates, arguments, self.simplified(setting)
            )
            self._effort.spend(4 * len(self._data_results) + 4 * self._data_paths[setting].work)
        return self._data_paths[setting]

    def step(self, gates: Gates, data: Data, move: Move, sample: Word | None) -> tuple[Data, Word]:
        """The data after a clock, and the output during it. `sample` is at the input, if known."""
        arguments = data.registers + (sample or (UNKNOWN,) * len(self.netlist.in_data))
        for words, (read, writes, written) in zip(data.rams, move.accesses, strict=True):
            if read is None or read >= len(words) or (writes and written in (read, None)):
                arguments += (UNKNOWN,) * len(words[0])
            else:
                arguments += words[read]
        if (results := self._steps.get(key := (gates, move.setting, arguments))) is None:
            data_path = self._data_path(move.setting)
            self._effort.spend(data_path.work)
            if len(self._steps) * len(arguments) > _MOST_BITS_KEPT:
                self._steps.clear()
            results = self._steps[key] = data_path(gates, arguments)
        rams, place = [], len(data.registers)
        for words, access in zip(data.rams, move.accesses, strict=True):
            width = len(words[0])
            rams.append(_written(words, access, results[place : place + width]))
            place += width
        return Data(results[: len(data.registers)], tuple(rams)), results[place:]

    def holds_output(self, move: Move, following: Move) -> bool:
        """Whether the output is the same on two clocks in a row, whatever the data are."""
        gates, width = self.netlist.gates, len(self.netlist.out_data)
        unknown = (UNKNOWN,) * (len(self.netlist.in_data) + len(self._read_data))
        first = self._data_path(move.setting)(gates, (*self.data_bits, *unknown))
        second = self._data_path(following.setting)(gates, first[: len(self.data_bits)] + unknown)
        return gates.differ(first[-width:], second[-width:]) == FALSE


def _written(words: tuple[Word, ...], access: Access, word: Word) -> tuple[Word, ...]:
    _, writes, address = access
    if writes == FALSE:
        return words
    unknown = (UNKNOWN,) * len(word)
    # Synthesis may send an address that is beyond the end anywhere.
    if address is None or address >= len(words):
        return (unknown,) * len(words)
    return (*words[:address], word if writes == TRUE else unknown, *words[address + 1 :])


@cache
def _address(bits: bytes) -> int | None:
    return None if UNKNOWN in bits else number(bits)


def _reached(netlist: Netlist, sources: list[int]) -> set[int]:
    """The gates and the registers that the sources can reach, over any number of clocks."""
    gates = netlist.gates
    readers: list[list[int]] = [[] for _ in gates.definitions]
    for gate in range(len(readers)):
        for literal in gates.inputs(gate):
            readers[literal >> 1].append(gate)
    for _, bits, following in netlist.registers:
        for value in following:
            readers[value >> 1].append(bits[0] >> 1)
        readers[bits[0] >> 1] += [bit >> 1 for bit in bits[1:]]
    reached = {source >> 1 for source in sources}
    pending = list(reached)
    while pending:
        fresh = [gate for gate in readers[pending.pop()] if gate not in reached]
        reached.update(fresh)
        pending += fresh
    return reached


def _frontier(gates: Gates, roots: Word, data: set[int]) -> list[int]:
    """The literals of the control that the roots, or the data path behind them, read."""
    control = set(range(len(gates.definitions))) - data
    cone = gates.cone(roots, control)
    return [2 * gate for gate in cone if gate in control and 2 * gate > UNKNOWN]
