"""The steps of the proof in their order, and what becomes of one that fails."""

import contextlib
import itertools
import logging
from collections.abc import Iterable
from typing import NamedTuple

from rtl_gen._hardware.contract import Contract
from rtl_gen._hardware.hints import Boundary, Part, relay
from rtl_gen._signal_flow.graph import SignalFlow
from rtl_gen._toolchain.proof.departure import departures
from rtl_gen._toolchain.proof.effort import Effort, Lead, NoProofError, OutOfWorkError
from rtl_gen._toolchain.proof.equivalence import prove_equal
from rtl_gen._toolchain.proof.machine import Machine
from rtl_gen._toolchain.proof.netlist import Netlist, netlist_of
from rtl_gen._toolchain.proof.pipeline import prove_pipeline
from rtl_gen._toolchain.proof.reading import Module, check_one_meaning, read_module
from rtl_gen._toolchain.proof.replay import Replay, first_wrong_signal, waveform
from rtl_gen._toolchain.proof.streams import Observer, prove_rules
from rtl_gen._toolchain.tools import find_fpga_tool

_log = logging.getLogger(__name__)

QUICK, THOROUGH = 10_000_000, 200_000_000
"""Limits on the work. One to two million take a second."""
# What is no pipeline after all has too many states to visit, but a fault is mostly near the start.
_WORK_AFTER_PIPELINE = 3_000_000
_WORK_FOR_DEPARTURES = 40_000_000


class Claim(NamedTuple):
    """What is to be proved of a module."""

    module: str
    flow: SignalFlow
    channels: int
    contract: Contract
    ports: Boundary
    parts: list[Part]
    """In series, from the input on."""
    equals_model: bool = True
    """Without it, only the stream rules are claimed."""


class Proof(NamedTuple):
    """True is proved, False is refuted, and None is not decided."""

    yosys: str
    keeps_rules: bool | None
    equivalent: bool | None
    reason: str | None = None
    """Why something is not proved."""
    waveform: bytes | None = None
    ran_out_of_work: bool = False

    @property
    def is_refutation(self) -> bool:
        return False in (self.keeps_rules, self.equivalent)


def prove(verilog: bytes, claim: Claim, most_work: int, original: bytes | None = None) -> Proof:
    """Prove the claim, or refute it, or give up.

    `original` is the Verilog as rtl-gen writes it. It only helps to find a refutation, and to
    name a signal.
    """
    yosys = find_fpga_tool("yosys")
    _log.info("Proving the Verilog as Yosys %s reads it", yosys.version)
    effort, keeps_rules = Effort(most_work), None
    try:
        module = read_module(yosys, verilog, claim.module)
        whole = _netlist(module, claim, claim.ports)
    except NoProofError as error:
        return Proof(yosys.version, None, None, str(error))
    try:
        _check_parts(claim)
        is_registered = claim.ports.is_registered
        if is_registered and whole.has_combinational_path():
            reason = "rule no_combinational_path is broken: an output follows an input at once"
            return Proof(yosys.version, False, None, reason)
        if claim.contract.idle_in_reset and not whole.is_idle_in_reset(is_registered):
            lead = Lead([], {}, is_about_reset=not is_registered)
            raise NoProofError("rule idle_in_reset may be broken", lead)
        machines = [_machine(module, whole, claim, part, effort) for part in claim.parts]
        pairs = list(zip(machines, claim.parts, strict=True))
        steady = [_prove_rules(machine, part, effort) for machine, part in pairs]
        keeps_rules = True
        if not claim.equals_model:
            return Proof(yosys.version, True, None)
        check_one_meaning(verilog)
        for (machine, part), is_steady in zip(pairs, steady, strict=True):
            prove_equal(machine, part, is_steady, effort)
    except NoProofError as error:
        ran_out = isinstance(error, OutOfWorkError)
        undecided = Proof(yosys.version, keeps_rules, None, str(error), None, ran_out)
        if error.lead is None and original is None:
            return undecided
        sound = None
        if original:
            with contextlib.suppress(NoProofError):
                sound = whole_netlist(original, claim)
        leads: Iterable[Lead] = [error.lead or Lead([], {})]
        if sound:
            work = min(most_work, _WORK_FOR_DEPARTURES)
            leads = itertools.chain(leads, departures(whole, sound, claim.channels, work))
        return _refuted(whole, claim, leads, sound, undecided)
    finally:
        _log.debug("the proof took %d units of work", effort.spent)
    return Proof(yosys.version, True, True)


def whole_netlist(verilog: bytes, claim: Claim) -> Netlist:
    """All the logic between the ports."""
    return _netlist(read_module(find_fpga_tool("yosys"), verilog, claim.module), claim, claim.ports)


def _check_parts(claim: Claim) -> None:
    """The parts must be the model's stages, joined end to end between the ports."""
    joints = [claim.ports.input_stream]
    for part in claim.parts:
        if part.boundary.input_stream != joints[-1] or part.channels != claim.channels:
            raise NoProofError("its parts do not follow one another")
        joints.append(part.boundary.output_stream)
    shared = {(p.boundary.clock, p.boundary.reset, p.boundary.reset_is_low) for p in claim.parts}
    graphs = [part.graph for part in claim.parts]
    if (
        joints[-1] != claim.ports.output_stream
        or claim.parts[-1].boundary.out_last != claim.ports.out_last
        or shared != {(claim.ports.clock, claim.ports.reset, claim.ports.reset_is_low)}
        or tuple(g for g in graphs if g != relay(g.input_port.bits)) != claim.flow.stages
    ):
        raise NoProofError("its parts are not those of the model")


def _netlist(module: Module, claim: Claim, boundary: Boundary) -> Netlist:
    netlist = netlist_of(module, boundary)
    if boundary.in_data == claim.ports.in_data:
        netlist = netlist.with_input_of(claim.flow.input_port)
    if boundary.out_data == claim.ports.out_data:
        netlist = netlist.with_outputs_of(claim.flow.output_ports)
    return netlist


def _machine(module: Module, whole: Netlist, claim: Claim, part: Part, effort: Effort) -> Machine:
    netlist = whole if part.boundary == claim.ports else _netlist(module, claim, part.boundary)
    effort.spend(20 * len(netlist.gates.definitions))
    return Machine(netlist, effort)


def _prove_rules(machine: Machine, part: Part, effort: Effort) -> bool:
    """Return whether the steady run stands for all runs."""
    observer = Observer(machine.netlist, part.graph, part.channels, part.contract)
    if not part.hints.pipeline:
        prove_rules(machine, observer)
        return False
    try:
        prove_pipeline(machine, part, part.hints.pipeline, effort)
    except OutOfWorkError:
        raise
    except NoProofError as error:
        try:
            with effort.at_most(_WORK_AFTER_PIPELINE):
                prove_rules(machine, observer)
        except OutOfWorkError:
            raise NoProofError(str(error), Lead([], {})) from None
        return False
    return True


def _refuted(
    netlist: Netlist, claim: Claim, leads: Iterable[Lead], sound: Netlist | None, undecided: Proof
) -> Proof:
    _log.info("  no proof: %s; looking for a run that shows a fault", undecided.reason)
    replay = Replay(netlist, claim.flow, claim.channels, claim.contract)
    refutation = next(filter(None, map(replay.refutation, leads)), None)
    if refutation is None:
        return undecided
    signal = first_wrong_signal(netlist, sound, refutation) if sound else None
    if signal is None and refutation.rule is None:
        signal = claim.ports.out_data
    message = refutation.message + (f"; the first signal to go wrong is {signal}" if signal else "")
    trace = waveform(netlist, refutation, claim.module, claim.ports.clock)
    if refutation.rule:
        return Proof(undecided.yosys, False, None, message, trace)
    return Proof(undecided.yosys, undecided.keeps_rules, False, message, trace)
