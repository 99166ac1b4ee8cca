"""Proves that every output of the hardware is the graph's, for all inputs and for all time.

The hardware runs from reset with its control on constants, and with variables for the samples. Its
adders then come out as the very literals that the reference has for the graph's values, so no
solver ever sees more than the logic that rounds, saturates and mutes one output.

A state is the control, the count of the transfers, and a literal for each bit of data. Where two
runs reach the same control and count, the bits in which they differ become UNKNOWN. So one state
stands for all pauses and stalls that lead to it.

Whenever a period has passed, the state is restated in terms of one period earlier. So the counts
stay bounded, and the search ends when no state changes. The states that it has found are then an
invariant: they include that after reset, and each leads only to others among them.
"""

import heapq
import itertools
import logging
from collections.abc import Iterator
from typing import NamedTuple

from rtl_gen._hardware.hints import Part
from rtl_gen._toolchain.proof.effort import Effort, Lead, NoProofError, OutOfWorkError, Path
from rtl_gen._toolchain.proof.gates import FALSE, UNKNOWN, Word, is_unknown, number
from rtl_gen._toolchain.proof.induction import Induction, Restater, Settling
from rtl_gen._toolchain.proof.inputs import inputs_where
from rtl_gen._toolchain.proof.machine import Data, Machine, Move
from rtl_gen._toolchain.proof.reference import MUTE_COUNT, Meaning, Reference
from rtl_gen._toolchain.proof.shortcut import guess_past, with_past
from rtl_gen._toolchain.proof.solver import is_impossible

_log = logging.getLogger(__name__)

# A delay line is long from so many periods on.
_LONG_PERIODS = 12
# After the proof has failed, so many more outputs are searched for a refutation.
_MOST_MISSES = 8
_UNMATCHED = "its data path could not be matched to the model"


class _Place(NamedTuple):
    control: bytes
    reference: Reference
    taken: int
    given: int


class _State(NamedTuple):
    data: Data
    path: Path
    """One of the runs that lead here."""


def prove_equal(machine: Machine, part: Part, is_steady: bool, effort: Effort) -> None:
    """Return if the outputs are the graph's. The stream rules must have been proved.

    With `is_steady`, only the run with no pause and no stall is followed.
    """
    meaning = Meaning(part)
    graph = meaning.graph
    widths = len(machine.netlist.in_data), len(machine.netlist.out_data)
    if widths != (graph.input_port.bits, graph.output_word_bits):
        raise NoProofError("a port has the wrong width")
    is_long = meaning.longest_delay > _LONG_PERIODS * graph.period
    if is_long and meaning.sums and not (graph.has_feedback or graph.mute):
        induction = Induction(Reference(meaning, False, effort), 0, graph.period)
        try:
            past = guess_past(machine, induction, part.contract, effort)
            _Search(machine, part, is_steady, effort, induction.later, (induction, past)).run()
            return
        except OutOfWorkError:
            raise
        except NoProofError as error:
            _log.debug("no shortcut: %s", error)
    _Search(machine, part, is_steady, effort, Reference(meaning, True, effort)).run()


class _Search:
    """Starts in the reference from reset; or in the later one, with a guess at the past."""

    def __init__(
        self,
        machine: Machine,
        part: Part,
        is_steady: bool,
        effort: Effort,
        first: Reference,
        shortcut: tuple[Induction, Data] | None = None,
    ) -> None:
        self._machine, self._part, self._is_steady, self._effort = machine, part, is_steady, effort
        self._first, self._graph = first, first.meaning.graph
        self._induction: Induction | None = shortcut[0] if shortcut else None
        self._past = shortcut[1] if shortcut else None
        self._settling = Settling(first, effort)
        self._restaters: dict[Reference, Restater] = {}
        self._states: dict[_Place, _State] = {}
        self._queue: list[tuple[int, int, _Place]] = []
        self._queued: set[_Place] = set()
        self._order = itertools.count()
        self._checked: set[tuple[Reference, int, Word]] = set()
        self._misses = 0
        self._lead: Lead | None = None

    def run(self) -> None:
        try:
            self._visit_states()
        except OutOfWorkError:
            if not self._misses:
                raise
        if self._misses:
            raise NoProofError(_UNMATCHED, self._lead)
        for restater in self._restaters.values():
            restater.check_assumptions()

    def _visit_states(self) -> None:
        start = _Place(self._machine.first_control, self._first, 0, 0)
        self._reach(start, _State(self._first_data(), None), 0)
        while self._queue:
            transfers, _, place = heapq.heappop(self._queue)
            self._queued.remove(place)
            state, moves = self._states[place], self._moves(place)
            if self._is_junction(moves):
                for move in moves:
                    more = move.takes + move.gives
                    self._reach(*self._after(place, state, move), transfers + more)
                continue
            # The stream rules say that a port's turn comes, so this ends.
            while not self._is_junction(moves):
                place, state = self._after(place, state, moves[0])
                moves = self._moves(place)
            self._reach(place, state, transfers)

    def _moves(self, place: _Place) -> list[Move]:
        moves = self._machine.moves(place.control, place.taken % self._part.channels)
        return moves[:1] if self._is_steady else moves

    def _is_junction(self, moves: list[Move]) -> bool:
        """States are kept only where a port takes part."""
        return len(moves) > 1 or moves[0].takes or moves[0].gives

    def _first_data(self) -> Data:
        """The mute's counts become the reference's variables, which then have the same values."""
        machine, data = self._machine, self._machine.first_data
        values = dict(zip(machine.data_bits, data.registers, strict=True))
        counts = self._part.hints.mute_counts if self._graph.mute else ()
        for channel, name in enumerate(counts):
            bits = machine.netlist.wires.get(name, ())
            if tuple(values.get(bit) for bit in bits) == self._first.meaning.first_count:
                values.update(zip(bits, self._first.value(MUTE_COUNT, -1, channel), strict=True))
        return data._replace(registers=tuple(values.values()))

    def _reach(self, place: _Place, state: _State, transfers: int) -> None:
        if known := self._states.get(place):
            if (data := _common(known.data, state.data)) == known.data:
                return
            state = state._replace(data=data)
        self._states[place] = state
        if place not in self._queued:
            self._queued.add(place)
            # All runs to a state should be in before it is followed.
            heapq.heappush(self._queue, (transfers, next(self._order), place))

    def _after(self, place: _Place, state: _State, move: Move) -> tuple[_Place, _State]:
        _, reference, taken, given = place
        data, sample, takes = state.data, None, move.takes
        if takes:
            sample = reference.sample(taken)
            reference.check_size()
            # A step of the induction leaves some inputs counted, so this is the very first.
            if self._past and taken == 0:
                data = with_past(data, self._past, reference)
        data, output = self._machine.step(reference.gates, data, move, sample)
        path = state.path, move.in_valid, move.out_ready
        if move.out_valid and (reference, given, output) not in self._checked:
            self._check_output(reference, given, output, path)
            self._checked.add((reference, given, output))
        place = _Place(move.control, reference, taken + takes, given + move.gives)
        if takes:
            place, data = self._stepped_back(place, data)
        return place, _State(data, path)

    def _stepped_back(self, place: _Place, data: Data) -> tuple[_Place, Data]:
        """The same state in terms of an earlier time, if that is due."""
        control, reference, taken, given = place
        graph, channels = self._graph, self._part.channels
        next_input_tick = ((taken - 1) // channels + 1) * graph.input_period
        self._induction = self._induction or self._settling.induction_by(next_input_tick)
        if not (induction := self._induction):
            return place, data
        ticks = induction.ticks_from(reference)
        inputs, outputs = (ticks // t * channels for t in (graph.input_period, graph.output_period))
        is_due = taken >= induction.inputs_before_step(reference, self._part.contract)
        if not is_due or taken <= inputs or given < outputs:
            return place, data
        if reference not in self._restaters:
            self._restaters[reference] = Restater(reference, induction.later, ticks, self._effort)
        # Every value that the hardware can have formed must have its name by now.
        reference.extend(next_input_tick)
        earlier = _Place(control, induction.later, taken - inputs, given - outputs)
        return earlier, self._restaters[reference](data)

    def _check_output(self, reference: Reference, given: int, output: Word, path: Path) -> None:
        wanted, facts = reference.output(given)
        if any(map(is_unknown, output + wanted)):
            reason = "an output may depend on a stall, or on something that reset does not clear"
            raise NoProofError(reason, Lead.along(path))
        gates, effort = reference.gates, self._effort
        wrong = [gates.differ(output, wanted), *facts]
        if wrong[0] == FALSE or is_impossible(gates, wrong, effort, reference.names):
            return
        # By chance, a gate of the saturation can be a bit of some other value too.
        if is_impossible(gates, wrong, effort, reference.gates_at_output(given)):
            return
        # The proof has failed. From reset, every bit is a function of the inputs, so this output or
        # a later one may still give a refutation.
        self._misses += 1
        self._lead = self._lead or Lead.along(path)
        if reference.from_reset:
            high = inputs_where(gates, wrong, list(self._first_counts()), effort)
            if high is not None:
                words = ([bit >> 1 in high for bit in word] for word in reference.samples)
                raise NoProofError(
                    _UNMATCHED, Lead.along(path, dict(enumerate(map(number, words))))
                )
        if self._misses > _MOST_MISSES or not reference.from_reset:
            raise NoProofError(_UNMATCHED, self._lead)

    def _first_counts(self) -> Iterator[int]:
        """Literals that give the mute's counts the value that they have after reset."""
        for channel in range(self._part.channels if self._graph.mute else 0):
            count = self._first.value(MUTE_COUNT, -1, channel)
            for bit, value in zip(count, self._first.meaning.first_count, strict=True):
                yield bit ^ value ^ 1


def _common(known: Data, other: Data) -> Data:
    """What is true of both."""

    def common(first: Word, second: Word) -> Word:
        if first == second:
            return first
        pairs = zip(first, second, strict=True)
        return tuple(a if a == b or is_unknown(a) else UNKNOWN for a, b in pairs)

    rams = tuple(
        first if first == second else tuple(map(common, first, second))
        for first, second in zip(known.rams, other.rams, strict=True)
    )
    return Data(common(known.registers, other.registers), rams)
