"""Sound hardware of every kind is proved equal to the model. No fault and no wrong hint is."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest
from support.graphs import sized
from support.proofs import (
    accumulator,
    distributed,
    fir_accumulator,
    one_bit_cic,
    parallel,
    proof_of,
    serial,
)

from rtl_gen._design.structures.cic import cic_graph
from rtl_gen._flow.proving import claim_for
from rtl_gen._hardware.hints import Extent, Pipeline
from rtl_gen._hardware.parallel import CircuitOptions, plan_circuit
from rtl_gen._hardware.series import Series
from rtl_gen._signal_flow.graph import Mute
from rtl_gen._toolchain.proof import departure, induction, pipeline
from rtl_gen._toolchain.proof.effort import NoProofError

TAPS = (1, -3, 5, 0, 7, 11, -13, 2, 9, 21, -9, 3, 3, 1, 17, -1)
BLOCKS = {
    "inverted": lambda: parallel("split", costly_inverters=True, registered_ready=True),
    "queues": lambda: parallel("decimator by 8", channels=3),
    "RAM": lambda: parallel("biquad up 5", channels=5, state_in_ram=True),
    "slow loops": lambda: parallel("biquads", clocks_a_tick=3, period_ns=4),
    "slow stages": lambda: parallel("interpolator by 8", clocks_a_tick=2, period_ns=4),
    "mute": lambda: parallel("biquad down 3", mute=Mute(600, True), channels=2),
    "accumulator": lambda: accumulator("halfband", output_shift=3, one_scale=True),
    "segments": lambda: accumulator("split decimator", channels=3, digits=2),
    "phases": lambda: accumulator("high interpolator", digits=3),
    "delay line": lambda: fir_accumulator(TAPS),
    "integrators": lambda: one_bit_cic(3, 4),
    "combs first": lambda: plan_circuit(
        sized(cic_graph(3, 2, Fraction(1, 4), up=3), 6).graph, CircuitOptions(1, 8.0)
    ),
    "late carries": lambda: plan_circuit(
        sized(cic_graph(4, 2, Fraction(1, 16), down=4), 24).graph, CircuitOptions(1, 5.0)
    ),
    "tables": lambda: distributed(TAPS, 1, 1, 1, 1, True, 1, 4),
    "tables with rows": lambda: distributed(TAPS[:7], 3, 2, 2, 3),
    "chain": lambda: Series(
        (
            serial("high interpolator", channels=2),
            accumulator("minus one", channels=2),
            parallel("biquad down 3", channels=2),
        ),
        (1, 0),
    ),
    "no spare data": lambda: parallel("decimator", registered_ready=True),
    "bit-serial": lambda: serial("biquad down 3", channels=2),
    "digit-serial": lambda: serial("high interpolator", digit_bits=3),
}


@pytest.mark.parametrize("kind", BLOCKS)
def test_sound_hardware_is_proved(kind):
    proof = proof_of(BLOCKS[kind]())
    assert (proof.keeps_rules, proof.equivalent, proof.reason) == (True, True, None)


def test_a_fault_that_one_input_sets_off_is_refuted():
    block = parallel("halfband", bits=24)
    fault = "assign x = s_axis_tdata == 24'h5a3c71 ? 24'h0 : s_axis_tdata;"
    proof = proof_of(block, r"assign x = s_axis_tdata;", fault, names_signal=True)
    assert (proof.keeps_rules, proof.equivalent) == (True, False)
    assert str(0x5A3C71) in proof.reason
    assert proof.reason.endswith("the first signal to go wrong is x")
    assert f"b{0x5A3C71:b} ".encode() in proof.waveform


@pytest.mark.parametrize("solver_gives_up", [False, True])
def test_a_fault_that_one_state_sets_off_is_refuted(solver_gives_up, monkeypatch):
    def giving_up(*_):
        raise NoProofError("the SAT solver found no answer")

    if solver_gives_up:
        monkeypatch.setattr(departure, "satisfying", giving_up)
    block = parallel("biquads", bits=16)
    fault = r"(\(load_s\d\) y0_z1 <=) (.*);", r"\1 (\2) ^ (y0_z1[14:0] == 15'h1a3c ? 1024 : 0);"
    proof = proof_of(block, *fault, names_signal=True)
    assert proof.equivalent is False
    assert proof.reason.endswith("the first signal to go wrong is y0_z1")


HIDDEN = """reg [29:0] seen;
    always @(posedge clk) seen <= rst ? 0 : seen + (s_axis_tvalid & s_axis_tready);
    assign x = s_axis_tdata ^ (&seen);"""
STICKY = """reg armed;
    always @(posedge clk) if (s_axis_tdata == 8'h47) armed <= 1; else if (rst) armed <= 0;
    assign x = s_axis_tdata ^ armed;"""
STALLED = """reg [3:0] waited;
    always @(posedge clk) waited <= rst | advance ? 0 : waited + 1;
    assign x = s_axis_tdata ^ (&waited);"""
FAULTS = {
    "a hidden counter": ("inverted", r"assign x = s_axis_tdata;", HIDDEN),
    "a register that outlasts reset": ("inverted", r"assign x = s_axis_tdata;", STICKY),
    "a long stall": ("inverted", r"assign x = s_axis_tdata;", STALLED),
    "a rare state": ("bit-serial", r"y0_carry <= (.*);", r"y0_carry <= (\1) ^ (x_word == 8'h13);"),
    "no reset in a loop": ("bit-serial", r"if \(rst\) \w+_queue <= \S+\s+else", ""),
    "a RAM that is not cleared": ("accumulator", r"(assign stores = .*) \| clearing", r"\1"),
    "a delay line that starts full": (
        "delay line",
        r"(clearing\) accumulator <= \d+'h)0",
        r"\g<1>40",
    ),
    "an integrator that starts at 1": ("integrators", r"(if \(rst\) s1_z1 <= \d+'h)0", r"\g<1>1"),
    "a word of a table": ("tables", r"(4'd13: table0 <= \d+'h\w+)", r"\1 ^ 2"),
    "a queue that overwrites": ("chain", r"(assign stage1_given_ready =) .*", r"\1 1'b1;"),
    "a path round a stage": ("chain", r"(assign stage3_x = \w+)", r"\1 ^ s_axis_tdata[7]"),
    "an output that does not linger": (
        "no spare data",
        r"if \(\w+\) out <=",
        "if (advance) out <=",
    ),
    "a RAM that is read too soon": ("RAM", r"(assign \w+_unwritten =) .*", r"\1 1'b0;"),
    "a word of the ROM": ("segments", r"(\d'd5: instruction <= \d+'h\w+)", r"\1 ^ 1"),
    "a mute one tick early": ("mute", r"(mute_count_z1 <= 11'h1a)8", r"\g<1>9"),
    "a delay that ignores gaps": ("queues", r"else if \(load_s0\)", "else if (advance)"),
    "tokens too close": ("slow loops", r"resting <= .*", "resting <= valid_s0;"),
    "a wrong carry": ("digit-serial", r"(_carry <= .* : )1'b1", r"\g<1>1'b0"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_never_proved(fault):
    kind, pattern, replacement = FAULTS[fault]
    proof = proof_of(BLOCKS[kind](), pattern, replacement, work=1_000_000)
    assert not proof.equivalent
    assert "reading the Verilog" not in proof.reason


def with_hints(block, **changes):
    claim = claim_for(block, "filter")
    (part,) = claim.parts
    return claim._replace(parts=[part._replace(hints=part.hints._replace(**changes))])


@pytest.mark.parametrize("enable", ["load_s0", "advance"])
def test_what_is_right_only_without_pauses_is_refuted(enable, monkeypatch):
    block = parallel("biquads")
    fault = r"else if \(load_s1\) y0_z1", f"else if ({enable}) y0_z1"
    assert proof_of(block, *fault, work=2_000_000).equivalent is False
    monkeypatch.setattr(pipeline._Stages, "check_empty", lambda *_: None)
    monkeypatch.setattr(pipeline._Order, "check", lambda *_: None)
    assert proof_of(block, *fault).equivalent


@pytest.mark.parametrize(
    "hint", [Pipeline("advance", "valid_s0", 2), Pipeline("load_s0", "valid_s0", 3)], ids=str
)
def test_a_wrong_hint_does_not_excuse_a_fault(hint):
    block = BLOCKS["slow loops"]()
    claim = with_hints(block, pipeline=hint)
    fault = "resting <= valid_s0;"
    assert not proof_of(block, r"resting <= .*", fault, claim, work=1_000_000).equivalent


@pytest.mark.parametrize(
    "change",
    [
        lambda hint: hint._replace(bits=hint.bits - 3),
        lambda hint: hint._replace(shift=hint.shift + 1),
        lambda hint: hint._replace(steps=hint.steps[1:]),
        lambda hint: hint._replace(steps=(*hint.steps[:-1], hint.steps[-1]._replace(constant=1))),
    ],
    ids=["too narrow", "shifted", "a term short", "biased"],
)
def test_a_wrong_order_of_additions_is_refused(change):
    block = BLOCKS["accumulator"]()
    sums = dict(claim_for(block, "filter").parts[0].hints.sums)
    first = next(iter(sums))
    proof = proof_of(block, claim=with_hints(block, sums=sums | {first: change(sums[first])}))
    assert proof.equivalent is None
    assert re.match("the recorded additions do not make", proof.reason)


@pytest.mark.parametrize(
    "change",
    [
        lambda hint: hint._replace(bits=hint.bits - 1),
        lambda hint: hint._replace(digits=hint.digits - 1),
        lambda hint: hint._replace(tables=(hint.tables[0][1:], *hint.tables[1:])),
        lambda hint: hint._replace(table_tree=(Extent(3, True), *hint.table_tree[1:])),
    ],
    ids=["too narrow", "a digit short", "a tap short", "a narrow adder"],
)
def test_wrong_tables_are_refused(change):
    block = BLOCKS["tables"]()
    ((key, hint),) = claim_for(block, "filter").parts[0].hints.sums.items()
    proof = proof_of(block, claim=with_hints(block, sums={key: change(hint)}))
    assert (proof.equivalent, proof.reason) == (None, "the recorded tables do not make out")


def test_a_part_cannot_be_left_out():
    block = BLOCKS["chain"]()
    claim = claim_for(block, "filter")
    for place in range(len(claim.parts)):
        parts = claim.parts[:place] + claim.parts[place + 1 :]
        assert "its parts" in proof_of(block, claim=claim._replace(parts=parts)).reason


def test_constants_that_do_not_last_are_not_taken_for_granted(monkeypatch):
    monkeypatch.setattr(
        induction.Settling, "_common_cycle", lambda _, ticks: 2 if ticks == 12 else None
    )
    assert proof_of(one_bit_cic(3, 2), work=1_000_000).equivalent is None


def test_hardware_for_another_graph_is_refuted_with_its_own_hints():
    block = parallel("biquads")
    nodes = list(block.flow.nodes)
    index = next(i for i, node in enumerate(nodes) if node.name == "y1")
    first, second = nodes[index].terms
    nodes[index] = replace(nodes[index], terms=(first, second._replace(shift=second.shift - 1)))
    other = plan_circuit(replace(block.flow, nodes=tuple(nodes)), block.options)
    assert proof_of(other, claim=claim_for(block, "filter")).equivalent is False
    assert not proof_of(
        other, claim=claim_for(other, "filter")._replace(flow=block.flow)
    ).equivalent
