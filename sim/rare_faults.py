"""Faults that flip one bit, and only in one rare state.

Each takes its state from one clock of a run of the sound Verilog, so that it can occur. Nothing
that judges the fault knows that run.
"""

import random
import re
from collections.abc import Iterator
from itertools import pairwise

from mutations import Fault, Source, with_value

from rtl_gen._toolchain.proof import QUICK, Claim
from rtl_gen._toolchain.proof.effort import Effort
from rtl_gen._toolchain.proof.machine import Machine
from rtl_gen._toolchain.proof.netlist import Netlist
from rtl_gen._toolchain.proof.simulation import Clock, Simulation

RARE_KINDS = (
    "rare: an input value",
    "rare: a register's value",
    "rare: a count",
    "rare: a RAM's word",
    "rare: a RAM's address",
)
# A shorter trigger takes in bits of other registers, until about one state in a million meets it.
_TRIGGER_BITS = 20
_LEAST_CLOCKS, _FRAMES, _MOST_CLOCKS = 40, 4, 2000
_SHARE_OF_PAUSES = 0.1

Values = dict[str, int]


def _run(netlist: Netlist, claim: Claim, chance: random.Random) -> list[Values]:
    """Every signal on each clock, from when the first samples have passed through."""
    contract, simulation = claim.contract, Simulation(netlist)
    frame = claim.flow.decimation * claim.channels * contract.clocks_per_sample
    clocks = min(_LEAST_CLOCKS + _FRAMES * frame + contract.latency, _MOST_CLOCKS)
    simulation.step(Clock(1, 0, 0, 0))
    run, taken, word = [], 0, 0
    for clock in range(contract.startup + clocks):
        valid, ready = (int(chance.random() > _SHARE_OF_PAUSES) for _ in range(2))
        simulation.step(Clock(0, valid, ready, word, taken % claim.channels))
        if clock >= contract.startup + clocks // 2:
            run.append({name: simulation.read(bits) for name, bits in netlist.wires.items()})
        if valid and simulation.values[netlist.in_ready]:
            taken, word = taken + 1, chance.getrandbits(len(netlist.in_word))
    return run


def rare_faults(
    source: Source, netlist: Netlist, claim: Claim, chance: random.Random
) -> dict[str, list[Fault]]:
    """One for each statement that can have such a fault."""
    run = _run(netlist, claim, chance)
    registers = [name for name in source.registers if name in run[0]]
    moving = [name for name in registers if len({values[name] for values in run}) > 2]
    # The control repeats itself, so none of its states is rare.
    data = set(Machine(netlist, Effort(QUICK)).data_bits)
    words = [name for name in moving if data.issuperset(netlist.wires[name])]

    def bits_of_data(widths: dict[str, int]) -> int:
        bits = {bit & ~1 for name, width in widths.items() for bit in netlist.wires[name][:width]}
        return len(bits.intersection([*data, *netlist.in_word]))

    def has_value(name: str, bits: int, value: int) -> str:
        low_bits = name if bits == source.widths[name] else f"{name}[{bits - 1}:0]"
        return f"({low_bits} == {bits}'h{value % (1 << bits):x})"

    def faults(statement: re.Match[str], first: list[str], clocks: list[Values]) -> Iterator[Fault]:
        if not clocks or not all(name in run[0] for name in first):
            return
        values = chance.choice(clocks)
        widths = {name: source.widths[name] for name in first}
        for name in chance.sample(words, len(words)):
            if name not in widths and (missing := _TRIGGER_BITS - bits_of_data(widths)) > 0:
                widths[name] = min(missing, source.widths[name])
        trigger = " & ".join(has_value(name, bits, values[name]) for name, bits in widths.items())
        width = source.widths[statement["target"]]
        place = chance.randrange(width)
        flip = f"(({trigger}) ? {width}'h{1 << place:x} : {width}'h0)"
        change = f"bit {place} flips if `{trigger}`"
        yield with_value(statement, change, f"({statement['value']}) ^ {flip}")

    found: dict[str, list[Fault]] = {kind: [] for kind in RARE_KINDS}
    inputs, values, counts, ram_words, ram_addresses = found.values()
    taking = [each for each in run if each["s_axis_tvalid"] and each["s_axis_tready"]]
    for statement in source.logic:
        target, value, address = statement["target"], statement["value"], statement["address"]
        if "s_axis_tdata" in value:
            inputs += faults(statement, ["s_axis_tdata"], taking)
        if address:
            writing = [each for each in run if each.get(statement["condition"], 1)]
            ram_words += faults(statement, _names_in(value, run[0]), writing)
            ram_addresses += faults(statement, _names_in(address, run[0]), writing)
        elif target in registers:
            loading = [now for now, following in pairwise(run) if now[target] != following[target]]
            if re.search(rf"\b{target} \+ (\d+'[hb]1\b|\{{\d+'h0, ~{target})", value):
                counts += faults(statement, [target], loading)
            elif target in words:
                values += faults(statement, [target], loading)
    return found


def _names_in(expression: str, known: Values) -> list[str]:
    return [name for name in dict.fromkeys(re.findall(r"\w+", expression)) if name in known]
