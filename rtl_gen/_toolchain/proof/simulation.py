"""Runs a netlist on constant inputs, one clock at a time."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from rtl_gen._toolchain.proof.gates import Gates, Word, constant, number
from rtl_gen._toolchain.proof.netlist import Netlist, Ram
from rtl_gen._toolchain.proof.straight_line import compiled


class Clock(NamedTuple):
    """The inputs on one clock."""

    reset: int
    in_valid: int
    out_ready: int
    in_data: int
    in_channel: int = 0


def inputs_on(netlist: Netlist, clock: Clock) -> dict[int, int]:
    """The value of each input's variable."""
    known = {netlist.reset & ~1: clock.reset ^ netlist.reset & 1}
    known |= {netlist.in_valid: clock.in_valid, netlist.out_ready: clock.out_ready}
    for bits, value in ((netlist.in_word, clock.in_data), (netlist.in_channel, clock.in_channel)):
        known.update(zip(bits, constant(value, len(bits)), strict=True))
    return known


class _Logic:
    """Some literals as a function of all the variables behind them."""

    def __init__(self, gates: Gates, results: Sequence[int]) -> None:
        self._results = list(dict.fromkeys(results))
        cone = gates.cone(self._results)
        self._variables = [2 * gate for gate in cone if gate and not gates.definitions[gate]]
        function = compiled(gates, self._variables, self._results)
        assert function
        self._function = function
        self.work = len(cone) + len(self._results)

    def __call__(self, known: dict[int, int], chance: random.Random) -> dict[int, int]:
        arguments = [known[v] if v in known else chance.getrandbits(1) for v in self._variables]
        return dict(zip(self._results, self._function(*arguments), strict=True))


class Simulation:
    """Registers and RAMs start at random, and an undefined bit is random on every clock."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        results = [netlist.in_ready, netlist.out_valid]
        results += [bit for word in netlist.wires.values() for bit in word]
        results += [bit for register in netlist.registers for bit in register.following]
        addresses = [bit for ram in netlist.rams for bit in ram.read_address]
        for ram in netlist.rams:
            results += [ram.write_enable, *ram.write_address, *ram.write_data]
        self._addresses, self._logic = (_Logic(netlist.gates, r) for r in (addresses, results))
        self.work = self._addresses.work + self._logic.work
        self.power_up(0)

    def power_up(self, seed: int) -> None:
        self._seed, self._chance = seed, random.Random(seed)
        self.state: dict[int, int] = {}
        for name, bits, _ in self._netlist.registers:
            self.state.update(zip(bits, self._first(name, bits), strict=True))
        self._words: dict[tuple[str, int], Word] = {}
        self.values: dict[int, int] = {}

    def _first(self, name: str, bits: Word) -> Word:
        """The same for the same name, so that two netlists can be compared."""
        pair, is_opposite = divmod(self._seed, 2)
        value = random.Random(f"{pair} {name}").getrandbits(len(bits))
        return constant(~value if is_opposite else value, len(bits))

    def read(self, bits: Word) -> int:
        return number(self.values.get(bit, 0) for bit in bits)

    def word(self, ram: Ram, address: int) -> Word:
        written = self._words.get((ram.name, address))
        return written or self._first(f"{ram.name} {address}", ram.read_data)

    def would_be_idle_in_reset(self, in_valid: int, out_ready: int) -> bool:
        before = dict(self.state), dict(self._words)
        self.step(Clock(1, in_valid, out_ready, 0))
        self.state, self._words = before
        return not self.read((self._netlist.in_ready, self._netlist.out_valid))

    def step(self, clock: Clock) -> None:
        """Afterwards `values` are those before the clock's edge."""
        netlist = self._netlist
        known = self.state | inputs_on(netlist, clock)
        self.values = self._addresses(known, self._chance)
        for ram in netlist.rams:
            word = self.word(ram, self.read(ram.read_address))
            known.update(zip(ram.read_data, word, strict=True))
        self.values = values = self._logic(known, self._chance)
        for ram in netlist.rams:
            if values[ram.write_enable]:
                word = tuple(values[bit] for bit in ram.write_data)
                self._words[ram.name, self.read(ram.write_address)] = word
        for _, bits, following in netlist.registers:
            self.state.update(zip(bits, map(values.__getitem__, following), strict=True))
