"""The logic between two streams as registers, RAMs and gates, from Yosys's cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from rtl_gen._hardware.hints import Boundary
from rtl_gen._signal_flow.graph import Encoding, Port
from rtl_gen._toolchain.proof import cells
from rtl_gen._toolchain.proof.effort import NoProofError
from rtl_gen._toolchain.proof.gates import FALSE, TRUE, Function, Gates, Word, resized
from rtl_gen._toolchain.proof.reading import Module

_Cell = dict[str, Any]
_Net = int | str
"""A number, or one of "0", "1", "x" and "z"."""
_PARTS_OF_ADDERS = ("$add", "$xor", "$and", "$or")


class Register(NamedTuple):
    name: str
    bits: Word
    """Variables."""
    following: Word


class Ram(NamedTuple):
    """`read_data` are variables for the word at `read_address`, within the clock."""

    name: str
    depth: int
    read_address: Word
    read_data: Word
    write_enable: int
    write_address: Word
    write_data: Word


@dataclass(frozen=True)
class Netlist:
    """Only what the outputs depend on. Initial values are left out, since an ASIC has none."""

    gates: Gates
    registers: list[Register]
    rams: list[Ram]
    reset: int
    """True during reset. It and the inputs are variables."""
    in_data: Word
    in_channel: Word
    in_valid: int
    out_ready: int
    in_ready: int
    out_valid: int
    out_data: Word
    out_channel: Word
    """With the flag of the last channel above it, if `has_last`."""
    has_last: bool
    wires: dict[str, Word]
    """Every signal that has a name in the Verilog."""
    in_padding: Word = ()
    """The bits above `in_data` that only fill its last byte. To the proof they are unknown."""

    def in_reset(self, literals: Sequence[int]) -> Word:
        """Their values on a clock of reset, when nothing else is known."""
        return Function(self.gates, [self.reset & ~1], literals)(self.gates, [~self.reset & 1])

    def is_idle_in_reset(self, is_registered: bool) -> bool:
        """Whether ready and valid are low on a clock of reset, or else on the one that follows."""
        handshakes = [self.in_ready, self.out_valid]
        if not is_registered:
            return not any(self.in_reset(handshakes))
        bits = [bit for register in self.registers for bit in register.bits]
        state = self.in_reset([bit for register in self.registers for bit in register.following])
        return not any(Function(self.gates, bits, handshakes)(self.gates, state))

    def has_combinational_path(self) -> bool:
        """Whether an output can follow an input within a clock."""
        inputs = (self.reset, self.in_valid, self.out_ready, *self.in_data, *self.in_channel)
        outputs = [self.in_ready, self.out_valid, *self.out_data, *self.out_channel]
        return not {bit >> 1 for bit in inputs}.isdisjoint(self.gates.cone(outputs))

    def with_input_of(self, port: Port) -> "Netlist":
        return replace(
            self, in_data=self.in_data[: port.bits], in_padding=self.in_data[port.bits :]
        )

    @property
    def in_word(self) -> Word:
        return self.in_data + self.in_padding

    def with_outputs_of(self, ports: Sequence[Port]) -> "Netlist":
        """Without the bits that only fill the outputs' bytes, which must extend their samples."""
        step = len(self.out_data) // len(ports)
        samples: Word = ()
        for place, port in enumerate(ports):
            field = self.out_data[place * step : (place + 1) * step]
            sample = field[: port.bits]
            sign = () if port.encoding is Encoding.SIGNED else (FALSE,)
            if step < port.bits or field != resized(sample + sign, step):
                raise NoProofError("an output is too narrow, or is not extended to its field")
            samples += sample
        return replace(self, out_data=samples)


def netlist_of(module: Module, boundary: Boundary) -> Netlist:
    return _Lowering(module, boundary).netlist()


class _Lowering:
    def __init__(self, module: Module, boundary: Boundary) -> None:
        self._boundary, self._gates = boundary, Gates()
        self._named: dict[str, list[_Net]] = {
            name: wire["bits"] for name, wire in module["netnames"].items() if not wire["hide_name"]
        }
        self._names = {net: name for name, nets in self._named.items() for net in nets}
        self._cells: list[_Cell] = [
            cell for cell in module["cells"].values() if cell["type"] != "$scopeinfo"
        ]
        self._literals: dict[_Net, int] = {"0": FALSE, "1": TRUE}
        self._unnamed: dict[tuple[_Net, ...], cells.Expression] = {}
        """The cells that are only a part of an expression, by their outputs."""
        self._tests: dict[_Net, cells.Expression] = {}
        self._cut: set[_Net] = set()
        self._drivers: dict[_Net, int] = {}
        driven: set[_Net] = {"0", "1", "x", "z"}
        for port in module["ports"].values():
            driven.update(port["bits"] if port["direction"] != "output" else ())
        for number, cell in enumerate(self._cells):
            if cell["type"] not in cells.KNOWN_CELLS:
                raise NoProofError(f"it has a cell that the proof does not know: {cell['type']}")
            for net in _nets(cell, "output"):
                if net in driven:
                    raise NoProofError("a signal has two drivers")
                driven.add(net)
                if cell["type"] != "$dff" and not _is_ram(cell):
                    self._drivers[net] = number

    def netlist(self) -> Netlist:
        names = self._boundary
        (reset,), in_data = self._input(names.reset, 1), self._input(names.in_data)
        (in_valid,), (out_ready,) = self._input(names.in_valid, 1), self._input(names.out_ready, 1)
        in_channel = self._input(names.in_channel) if names.in_channel else ()
        self._lower_logic()
        registers = [self._register(cell) for cell in self._cells if cell["type"] == "$dff"]
        rams = [self._ram(cell) for cell in self._cells if _is_ram(cell)]
        (in_ready,), (out_valid,) = self._wire(names.in_ready, 1), self._wire(names.out_valid, 1)
        out_data = self._wire(names.out_data)
        out_channel = self._wire(names.out_channel) if names.out_channel else ()
        out_channel += self._wire(names.out_last, 1) if names.out_last else ()
        used = _used(self._gates, registers, rams, [in_ready, out_valid, *out_data, *out_channel])
        return Netlist(
            self._gates,
            [each for each in registers if any(bit >> 1 in used for bit in each.bits)],
            [each for each in rams if any(bit >> 1 in used for bit in each.read_data)],
            reset ^ names.reset_is_low,
            in_data,
            in_channel,
            in_valid,
            out_ready,
            in_ready,
            out_valid,
            out_data,
            out_channel,
            names.out_last is not None,
            {name: self._word(nets) for name, nets in self._named.items()},
        )

    def _nets_of(self, name: str, width: int | None = None) -> list[_Net]:
        if name not in self._named or width not in (None, len(self._named[name])):
            raise NoProofError(f"the signal {name} is missing, or has the wrong width")
        return self._named[name]

    def _wire(self, name: str, width: int | None = None) -> Word:
        return self._word(self._nets_of(name, width))

    def _input(self, name: str, width: int | None = None) -> Word:
        """Variables for a signal, whatever drives it."""
        nets = self._nets_of(name, width)
        variables = self._gates.variables(len(nets))
        for net, variable in zip(nets, variables, strict=True):
            if net in self._literals or isinstance(net, str):
                raise NoProofError(f"the bits of {name} are not independent")
            self._literals[net] = variable
            self._drivers.pop(net, None)
            self._cut.add(net)
        return variables

    def _word(self, nets: list[_Net]) -> Word:
        """A net that no gate drives is a variable, and so is each x or z by itself."""
        word = []
        for net in nets:
            if (literal := self._literals.get(net)) is None:
                (literal,) = self._gates.variables(1)
                if isinstance(net, int):
                    self._literals[net] = literal
            word.append(literal)
        return tuple(word)

    def _lower_logic(self) -> None:
        sources = {
            number: [
                self._drivers[net]
                for net in _nets(self._cells[number], "input")
                if net in self._drivers
            ]
            for number in dict.fromkeys(self._drivers.values())
        }
        try:
            order = list(TopologicalSorter(sources).static_order())
        except CycleError:
            raise NoProofError("it has a loop with no register in it") from None
        for number in order:
            cell = self._cells[number]
            word = self._rom(cell) if cell["type"] == "$mem_v2" else self._result(cell)
            for net, literal in zip(_nets(cell, "output"), word, strict=True):
                if net in self._drivers:
                    self._literals[net] = literal

    def _result(self, cell: _Cell) -> Word:
        nets = cell["connections"]
        inputs = {port: self._word(nets[port]) for port in nets if port != "Y"}
        signs = [
            _parameter(cell, f"{p}_SIGNED") for p in "AB" if f"{p}_SIGNED" in cell["parameters"]
        ]
        is_signed, width = bool(signs) and all(signs), len(nets["Y"])
        if cell["type"] == "$eq" and len(nets["A"]) == len(nets["B"]) and width == 1:
            self._tests[nets["Y"][0]] = cells.Expression(
                "$eq", inputs["A"], inputs["B"], None, None
            )
        elif cell["type"] in ("$mux", "$pmux"):
            tests = [self._tests.get(net) if net in self._drivers else None for net in nets["S"]]
            if word := cells.small_rom(self._gates, inputs, tests):
                return word
        elif cell["type"] in _PARTS_OF_ADDERS:
            left, right = (self._unnamed.get(tuple(nets[port])) for port in "AB")
            a, b = cells.operands(inputs, is_signed, width)
            whole = cells.Expression(cell["type"], a, b, left, right)
            if total := cells.full_adders(self._gates, whole):
                return total
            if not any(net in self._names for net in nets["Y"]):
                self._unnamed[tuple(nets["Y"])] = whole
        return cells.result(self._gates, cell["type"], inputs, is_signed, width)

    def _rom(self, cell: _Cell) -> Word:
        _check_memory(cell)
        address, width = self._word(cell["connections"]["RD_ADDR"]), _parameter(cell, "WIDTH")
        contents = cell["parameters"]["INIT"]
        if len(contents) != width << len(address) or set(contents) - {"0", "1"}:
            raise NoProofError("a ROM has addresses with no contents")
        columns = [int(contents[width - 1 - place :: width], 2) for place in range(width)]
        return tuple(self._gates.table(column, *address) for column in columns)

    def _register(self, cell: _Cell) -> Register:
        nets = cell["connections"]
        self._check_clock(nets["CLK"], _parameter(cell, "CLK_POLARITY"))
        name = self._names.get(nets["Q"][0], "a register")
        return Register(name, self._own_variables(nets["Q"]), self._word(nets["D"]))

    def _own_variables(self, nets: list[_Net]) -> Word:
        """The outputs of a register or a RAM. Those that the boundary has cut off drive nothing."""
        return self._word(["x" if net in self._cut else net for net in nets])

    def _ram(self, cell: _Cell) -> Ram:
        _check_memory(cell)
        nets, name = cell["connections"], cell["parameters"]["MEMID"].lstrip("\\")
        edge = _parameter(cell, "WR_CLK_ENABLE") and _parameter(cell, "WR_CLK_POLARITY")
        self._check_clock(nets["WR_CLK"], edge)
        enable, *others = set(self._word(nets["WR_EN"]))
        if others:
            raise NoProofError(f"the RAM {name} is not written in whole words")
        # Yosys leaves the address and the data undefined while nothing is written.
        address, data = (
            self._gates.substituted(self._word(nets[port]), {enable: TRUE})
            for port in ("WR_ADDR", "WR_DATA")
        )
        read = self._word(nets["RD_ADDR"]), self._own_variables(nets["RD_DATA"])
        return Ram(name, _parameter(cell, "SIZE"), *read, enable, address, data)

    def _check_clock(self, nets: list[_Net], is_rising: int) -> None:
        if nets != self._nets_of(self._boundary.clock, 1) or not is_rising:
            raise NoProofError(
                f"it is not all clocked by the rising edge of {self._boundary.clock}"
            )


def _nets(cell: _Cell, direction: str) -> Iterator[_Net]:
    for port, nets in cell["connections"].items():
        if cell["port_directions"][port] == direction:
            yield from nets


def _parameter(cell: _Cell, name: str) -> int:
    return int(cell["parameters"][name] or "0", 2)


def _is_ram(cell: _Cell) -> bool:
    return cell["type"] == "$mem_v2" and _parameter(cell, "WR_PORTS") > 0


def _check_memory(cell: _Cell) -> None:
    has_one_port_each = _parameter(cell, "RD_PORTS") == 1 and _parameter(cell, "WR_PORTS") <= 1
    if not has_one_port_each or _parameter(cell, "OFFSET") or _parameter(cell, "RD_CLK_ENABLE"):
        raise NoProofError("a memory has several ports of a kind, or does not start at address 0")


def _used(gates: Gates, registers: list[Register], rams: list[Ram], roots: list[int]) -> set[int]:
    """The gates that the roots depend on, over any number of clocks."""
    feeding = {bit >> 1: each.following for each in registers for bit in each.bits}
    for ram in rams:
        ports = (*ram.read_address, ram.write_enable, *ram.write_address, *ram.write_data)
        feeding |= {bit >> 1: ports for bit in ram.read_data}
    used: set[int] = set()
    while roots:
        fresh = [gate for gate in gates.cone(roots, used) if gate not in used]
        used.update(fresh)
        roots = [bit for word in {feeding[g] for g in fresh if g in feeding} for bit in word]
    return used
