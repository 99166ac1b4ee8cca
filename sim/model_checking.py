"""Proves with ABC that edited Verilog does, clock for clock, what the original does at its ports.

The original is proved equal to the model from any state before reset. So both may start from the
same arbitrary state, get one clock of reset, and then the same arbitrary inputs. A later reset
needs no case of its own, since it is again a reset from some state.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rtl_gen import MissingToolError
from rtl_gen._toolchain.proof.gates import FALSE, MAJORITY, MUX, TRUE, XOR, Gates, Word, constant
from rtl_gen._toolchain.proof.netlist import Netlist, Ram

# Signals that are equal by induction are merged, and property-directed reachability does the rest.
_SCRIPT = "read_blif miter.blif; strash; scleanup; scorr -l -F 2; scorr -F 2 -C 100; pdr -T {}"
_ROWS = {XOR: ("100", "010", "001", "111"), MAJORITY: ("11-", "1-1", "-11"), MUX: ("11-", "0-1")}


class _Miter:
    def __init__(self) -> None:
        self.gates = Gates()
        self.latches: dict[int, int] = {}
        """The next value of each. They all start at 0."""
        (self.started,) = self.gates.variables(1)
        self.latches[self.started] = TRUE
        self._inputs: dict[object, int] = {}

    def free(self, *key: object) -> int:
        """A bit that may be anything on every clock. The same key gives the same bit."""
        if key not in self._inputs:
            (self._inputs[key],) = self.gates.variables(1)
        return self._inputs[key]

    def stored(self, *key: object) -> tuple[int, int]:
        """A new latch, and the bit that it stands for."""
        (latch,) = self.gates.variables(1)
        return latch, self.gates.mux(self.started, latch, self.free("at power-up", *key))

    def is_at(self, address: Word, place: int) -> int:
        return self.gates.differ(address, constant(place, len(address))) ^ 1

    def ports_of(self, netlist: Netlist, registers: list[str]) -> Word:
        """Adds one module, and gives its ready, its valid, and its output while that is valid."""
        images = {FALSE: FALSE, netlist.reset >> 1: self.started ^ 1 ^ netlist.reset & 1}
        inputs = (netlist.in_valid, netlist.out_ready, *netlist.in_data, *netlist.in_channel)
        images |= {bit >> 1: self.free("input", place) for place, bit in enumerate(inputs)}
        names = {
            bit: (name, place)
            for name in registers
            for place, bit in enumerate(netlist.wires.get(name, ()))
        }
        following = {}
        for register in netlist.registers:
            for bit, value in zip(register.bits, register.following, strict=True):
                latch, images[bit >> 1] = self.stored(*names.get(bit, (id(netlist), bit)))
                following[latch] = value

        def copied(literals: Word) -> Word:
            for gate in netlist.gates.cone(literals, images):
                if gate not in images:
                    definition = netlist.gates.definitions[gate]
                    if definition:
                        images[gate] = self.gates.rebuilt(definition, images)
                    else:
                        images[gate] = self.free("undefined", id(netlist), gate)
            return tuple(images[bit >> 1] ^ bit & 1 for bit in literals)

        # What is read from a RAM goes into a register first, so it cannot reach any port of a RAM.
        for ram in netlist.rams:
            ports = (ram.read_address, (ram.write_enable,), ram.write_address, ram.write_data)
            word = self._read(ram, *map(copied, ports))
            assert not any(bit >> 1 in images for bit in ram.read_data)
            images.update(zip((bit >> 1 for bit in ram.read_data), word, strict=True))
        self.latches.update(zip(following, copied(tuple(following.values())), strict=True))
        ready, valid = copied((netlist.in_ready, netlist.out_valid))
        output = copied(netlist.out_data + netlist.out_channel)
        return ready, valid, *(self.gates.all_of((valid, bit)) for bit in output)

    def _read(self, ram: Ram, asked: Word, writes: Word, written: Word, data: Word) -> Word:
        """A word is undefined if it is read as it is written, or if it lies beyond the end."""
        gates, places = self.gates, range(len(data))
        result = undefined = tuple(self.free("undefined", ram.name, place) for place in places)
        addresses = range(min(ram.depth, 1 << len(written)))
        is_inside = gates.any_of(self.is_at(written, address) for address in addresses)
        is_astray = gates.all_of((*writes, is_inside ^ 1))
        for address in addresses:
            latches, word = zip(*(self.stored(ram.name, address, p) for p in places), strict=True)
            is_written = gates.all_of((*writes, self.is_at(written, address)))
            kept = gates.choose(is_astray, undefined, word)
            self.latches.update(zip(latches, gates.choose(is_written, data, kept), strict=True))
            is_read = gates.all_of((self.is_at(asked, address), is_written ^ 1))
            result = gates.choose(is_read, word, result)
        return result

    def blif(self, output: int) -> Iterator[str]:
        gates = self.gates
        yield from (".model miter", ".outputs differ")
        yield from (f".inputs n{bit}" for bit in self._inputs.values())
        yield from (f".latch n{value} n{latch} 0" for latch, value in self.latches.items())
        yield from (".names n0", f".names n{output} differ", "1 1")
        for gate in gates.cone([FALSE, output, *self.latches.values()]):
            yield from (f".names n{2 * gate} n{2 * gate + 1}", "0 1")
            if definition := gates.definitions[gate]:
                inputs = gates.inputs(gate)
                yield f".names {' '.join(f'n{bit}' for bit in inputs)} n{2 * gate}"
                rows = _ROWS.get(definition[0]) or (
                    "".join(map(str, constant(address, len(inputs))))
                    for address in range(1 << len(inputs))
                    if definition[1] >> address & 1
                )
                yield from (f"{row} 1" for row in rows)
        yield ".end"


def behaves_alike(edited: Netlist, original: Netlist, registers: list[str], seconds: int) -> bool:
    """True only if it is proved. `registers` names those that start with the same value in both."""
    if not (abc := shutil.which("yosys-abc")):
        raise MissingToolError("this fault needs the model checker ABC; apt install yosys")
    miter = _Miter()
    differ = miter.gates.differ(*(miter.ports_of(each, registers) for each in (edited, original)))
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "miter.blif").write_text("\n".join([*miter.blif(differ), ""]))
        command = [abc, "-c", _SCRIPT.format(seconds)]
        said = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=True)
    return "Property proved." in said.stdout
