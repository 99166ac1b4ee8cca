"""Looks for inputs on which edited Verilog departs from the original. This proves nothing.

A fault that one rare state sets off spoils the proof without showing how to get there. So the
original runs from reset, with variables for its samples. On each clock a solver is asked for
samples that make the edited logic, in the original's state, give any other result. The two share
all gates but the edit's, so the solver never has to compare two adders. A state that lies behind
too many adders for the solver may still turn up among millions of random cases.
"""

import contextlib
import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

from rtl_gen._toolchain.proof.cases import Cases, high_cases
from rtl_gen._toolchain.proof.effort import Effort, Lead, NoProofError, OutOfWorkError
from rtl_gen._toolchain.proof.gates import FALSE, TRUE, Function, Gates, Word, is_unknown, number
from rtl_gen._toolchain.proof.netlist import Netlist
from rtl_gen._toolchain.proof.simulation import Clock, Simulation, inputs_on
from rtl_gen._toolchain.proof.solver import MOST_CONFLICTS, satisfying

# A departure need not reach an output, so several are tried.
_MOST_LEADS = 40
_SHARE_OF_PAUSES = 0.25
# Later clocks only give harder questions. So after this many, the solver goes back to them.
_MOST_UNANSWERED, _MORE_CONFLICTS = 4, 30


class _Question(NamedTuple):
    """Can a literal be true, at the end of a run?"""

    literal: int
    gates: Gates
    handshakes: list[tuple[int, int]]
    samples: list[Word]

    def lead(self, effort: Effort, most_conflicts: int) -> Lead | None:
        """The samples that do not matter are left out of it."""
        high = satisfying(self.gates, [self.literal], effort, (), most_conflicts)
        if high is None:
            return None
        cone = set(self.gates.cone([self.literal]))
        inputs = {
            place: number(bit >> 1 in high for bit in word)
            for place, word in enumerate(self.samples)
            if not cone.isdisjoint(bit >> 1 for bit in word)
        }
        return Lead(self.handshakes, inputs, offers_early=True)

    def lead_among_cases(self) -> Lead:
        """The gates are `Cases`, so the literal is true in some case."""
        case = high_cases(self.literal).bit_length() - 1
        words = (number(high_cases(bit) >> case & 1 for bit in word) for word in self.samples)
        return Lead(self.handshakes, dict(enumerate(words)), offers_early=True)


def departures(edited: Netlist, original: Netlist, channels: int, work: int) -> Iterator[Lead]:
    """Runs that reach a departure: first with no pause and no stall, then with some."""
    pair = _Pair(edited, original)
    if pair.departs == FALSE:
        return
    # By their sizes, since each channel asks the same question.
    unanswered: dict[int, _Question] = {}
    for pauses in (0, _SHARE_OF_PAUSES):
        effort = Effort(work // 6)
        with contextlib.suppress(OutOfWorkError):
            leads = _leads(pair.questions(Gates(), channels, pauses, effort), effort, unanswered)
            yield from itertools.islice(leads, _MOST_LEADS)
        # Where the solver answered every question, random cases would add little.
        if unanswered:
            effort = Effort(work // 6)
            with contextlib.suppress(OutOfWorkError):
                questions = pair.questions(Cases(effort), channels, pauses, effort)
                yield from map(_Question.lead_among_cases, itertools.islice(questions, _MOST_LEADS))
    effort = Effort(work // 3)
    for question in unanswered.values():
        try:
            if lead := question.lead(effort, _MORE_CONFLICTS * MOST_CONFLICTS):
                yield lead
        except OutOfWorkError:
            return
        except NoProofError:
            continue


def _leads(
    questions: Iterator[_Question], effort: Effort, unanswered: dict[int, _Question]
) -> Iterator[Lead]:
    """From the questions that are easy. The others are added to `unanswered`."""
    enough = len(unanswered) + _MOST_UNANSWERED
    for question in questions:
        if (size := len(question.gates.cone([question.literal]))) in unanswered:
            effort.spend(size)
            continue
        try:
            if lead := question.lead(effort, MOST_CONFLICTS):
                yield lead
        except OutOfWorkError:
            raise
        except NoProofError:
            unanswered[size] = question
            if len(unanswered) == enough:
                return


def _inputs(netlist: Netlist) -> Word:
    handshakes = netlist.reset & ~1, netlist.in_valid, netlist.out_ready
    return (*handshakes, *netlist.in_word, *netlist.in_channel)


def _outputs(netlist: Netlist, ram_names: list[str]) -> Word:
    """What the ports and the RAMs are told. A word counts only with its valid or its enable."""
    gates, rams = netlist.gates, {ram.name: ram for ram in netlist.rams}

    def while_high(enable: int, word: Word) -> Word:
        return enable, *(gates.all_of((enable, bit)) for bit in word)

    bits = (
        netlist.in_ready,
        *while_high(netlist.out_valid, netlist.out_data + netlist.out_channel),
    )
    for ram in (rams[name] for name in ram_names):
        bits += ram.read_address + while_high(ram.write_enable, ram.write_address + ram.write_data)
    return bits


class _Pair:
    """Both netlists in the original's gates. Registers and RAMs of the same name are shared."""

    def __init__(self, edited: Netlist, original: Netlist) -> None:
        self._original, gates = original, original.gates
        self._simulations = Simulation(edited), Simulation(original)
        self._following = {
            bit: value
            for _, bits, following in original.registers
            for bit, value in zip(bits, following, strict=True)
        }
        images = dict(zip(_inputs(edited), _inputs(original), strict=False))
        rams = {ram.name: ram for ram in original.rams}
        shared_rams = [ram for ram in edited.rams if ram.name in rams]
        for ram in shared_rams:
            images.update(zip(ram.read_data, rams[ram.name].read_data, strict=False))
        own = {
            bit: value
            for _, bits, following in edited.registers
            for bit, value in zip(bits, following, strict=True)
        }
        for name, bits in edited.wires.items():
            for bit, twin in zip(bits, original.wires.get(name, ()), strict=False):
                if bit in own and twin in self._following:
                    images.setdefault(bit, twin)
        # Registers that the edit has added run along with the original's.
        images |= {bit: gates.variables(1)[0] for bit in own if bit not in images}
        self._images = {bit: images[bit] for bit in own}

        names = [ram.name for ram in shared_rams]
        logic = Function(edited.gates, list(images), [*own.values(), *_outputs(edited, names)])
        results = logic(gates, list(images.values()))
        for bit, value in zip(own, results, strict=False):
            self._following.setdefault(images[bit], value)
        wanted = (*(self._following[images[bit]] for bit in own), *_outputs(original, names))
        # An undefined bit differs from every other, and is left to the runs at random.
        differences = (gates.xor(a, b) for a, b in zip(results, wanted, strict=False))
        self.departs = gates.any_of(bit for bit in differences if not is_unknown(bit))

    def _after_reset(self) -> dict[int, int]:
        """As the first try of a replay has it."""
        for simulation in self._simulations:
            simulation.power_up(0)
            simulation.step(Clock(1, 0, 0, 0))
        edited, original = self._simulations
        return original.state | {self._images[bit]: value for bit, value in edited.state.items()}

    def questions(
        self, gates: Gates, channels: int, pauses: float, effort: Effort
    ) -> Iterator[_Question]:
        netlist, chance = self._original, random.Random(0)
        variables = [*self._following, *_inputs(netlist)]
        variables += [bit for ram in netlist.rams for bit in ram.read_data]
        control = [netlist.in_ready]
        for ram in netlist.rams:
            control += [*ram.read_address, ram.write_enable, *ram.write_address]
        data = [self.departs, *self._following.values()]
        data += [bit for ram in netlist.rams for bit in ram.write_data]
        control_logic, data_logic = (Function(netlist.gates, variables, r) for r in (control, data))

        known = dict.fromkeys(variables, FALSE) | self._after_reset()
        words: dict[tuple[str, int], Word] = {}
        samples, asked = [gates.variables(len(netlist.in_word))], {FALSE}
        handshakes: list[tuple[int, int]] = []
        while True:
            effort.spend(control_logic.work + data_logic.work + len(variables) // 2)
            valid, ready = (int(chance.random() >= pauses) for _ in range(2))
            handshakes.append((valid, ready))
            known |= inputs_on(netlist, Clock(0, valid, ready, 0, (len(samples) - 1) % channels))
            known.update(zip(netlist.in_word, samples[-1], strict=True))
            told = dict(zip(control, control_logic(gates, list(known.values())), strict=True))
            if max(told.values()) > TRUE:
                return
            for ram in netlist.rams:
                address = number(told[bit] for bit in ram.read_address)
                word = words.get((ram.name, address)) or self._simulations[1].word(ram, address)
                known.update(zip(ram.read_data, word, strict=True))
            values = dict(zip(data, data_logic(gates, list(known.values())), strict=True))
            if values[self.departs] not in asked:
                asked.add(values[self.departs])
                yield _Question(values[self.departs], gates, list(handshakes), list(samples))
            for ram in (ram for ram in netlist.rams if told[ram.write_enable]):
                address = number(told[bit] for bit in ram.write_address)
                words[ram.name, address] = tuple(values[bit] for bit in ram.write_data)
            known |= {bit: values[following] for bit, following in self._following.items()}
            if valid and told[netlist.in_ready]:
                samples.append(gates.variables(len(netlist.in_word)))
