"""A little of each campaign, and that their checks can fail."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

import rtl_gen
from rtl_gen._flow import verify as flow
from rtl_gen._flow.proving import claim_for
from rtl_gen._toolchain.proof.prove import whole_netlist

SIM = Path(__file__).parents[2] / "sim"
TAPS = {"taps": [0.25, 0.625, 0.125], "input_bits": 8}
WORK = """
def work(number, options):
    while number == 1:
        pass
    return {"status": "passed", "note": str(1 / (number - 2))}
"""


@pytest.fixture(autouse=True)
def short_benches(monkeypatch):
    monkeypatch.setattr(flow, "_MOST_CLOCKS", 3000)


def test_the_suite_covers_every_structure_and_option():
    specs = [rtl_gen.load_spec(path) for path in (SIM / "specs").glob("*.toml")]
    for key, least in {"structure": 6, "target": 5, "channels": 4, "decimate": 3}.items():
        assert len({getattr(spec, key) for spec in specs}) >= least
    for key in ("sos", "taps", "clock", "max_error_lsb"):
        assert any(getattr(spec, key) for spec in specs)


def test_a_run_reports_hangs_and_tracebacks_and_goes_on_later(
    script, tmp_path, monkeypatch, capsys
):
    (tmp_path / "some_work.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    campaign, work = script("campaign").Campaign("some", "Some", 4, 1), script("some_work").work

    def run(*arguments):
        options = campaign.parser("").parse_args(["--folder", str(tmp_path), *arguments])
        return campaign.run(work, options), len(capsys.readouterr().err.splitlines())

    assert [result["number"] for result in run("--shard", "2/2")[0]] == [1, 3]
    results, done_now = run()
    assert done_now == 2
    assert [result["status"] for result in results] == ["passed", "failed", "failed", "passed"]
    assert "in work" in results[1]["note"] and "over 1 s" in results[1]["note"]
    assert "ZeroDivisionError" in results[2]["note"]


def test_the_draws_cover_what_users_ask_for(script):
    draws = [script("random_specs").draw(1, number)[1] for number in range(300)]
    assert draws[123] == script("random_specs").draw(1, 123)[1]
    assert {1, 32} <= {keys["input_bits"] for keys in draws}
    levels = [keys["attenuation_db"] for keys in draws if "attenuation_db" in keys]
    assert min(levels) < 35 and max(levels) > 115


@pytest.mark.parametrize("number", [1, 14])
def test_a_random_design(script, number, need):
    need("iverilog")
    keys = script("random_specs").draw(2, number)[1]
    result = script("random_designs").examine(keys, "icarus", prove=False, synthesise=False)
    assert (result["status"], result["note"]) == ("passed", "")


def test_a_false_bound_is_noticed(script):
    record = rtl_gen.design(rtl_gen.Spec(**TAPS))._record
    claims = {"error_bound_lsb": 0.2, "limit_cycle_bound_lsb": -1}
    spec = record.spec.replace(noise_lsb=0.1)
    boastful = rtl_gen.Design(replace(record, spec=spec, achieved=record.achieved | claims))
    found = [text.split(":")[0] for text in script("independent").exceeded_bounds(boastful)]
    assert found == ["error_bound_lsb", "noise_lsb", "limit_cycle_bound_lsb"]


@pytest.mark.parametrize(
    ("keys", "missed"),
    [
        (TAPS, []),
        ({"taps": [0.25, 0.625, 0.15]}, ["rounding"]),
        ({"band": "lowpass", "order": 2, "cutoff": 0.2}, ["tolerance_db"]),
        ({"passband": 0.02, "stopband": 0.45, "attenuation_db": 9, "ripple_db": 0.1}, []),
        ({"passband": 0.2, "stopband": 0.45, "attenuation_db": 9, "ripple_db": 0.1}, ["ripple_db"]),
        ({"passband": 0.02, "stopband": 0.45, "attenuation_db": 20}, ["attenuation_db"]),
    ],
)
def test_a_response_is_held_to_the_keys(script, keys, missed):
    report = rtl_gen.design(rtl_gen.Spec(**TAPS)).report
    found = script("independent").missed_requirements(keys, report)
    assert [text.split(":")[0] for text in found] == missed


def test_a_few_faults(script, need):
    need("g++")
    record = rtl_gen.design(rtl_gen.Spec(**TAPS | {"input_bits": 24}))._record
    result = script("fault_injection").examine(record, 6, seed=1)
    assert result["status"] == "passed"
    rare, *others = result["faults"]
    assert (rare["kind"][:4], rare["verdict"]) == ("rare", "Refuted by the proof alone")
    assert len({fault["kind"] for fault in others}) == 5


def test_every_kind_of_fault_can_be_put_into_an_accumulator(script):
    mutations, spec = (
        script("mutations"),
        rtl_gen.Spec(taps=list(range(1, 24)), clocks_per_sample=200),
    )
    source = mutations.Source(verilog := rtl_gen.design(spec).verilog())
    for kind, faults in mutations.KINDS.items():
        texts = [fault.applied_to(verilog) for fault in faults(source, random.Random(0))]
        assert texts and verilog not in texts, kind


def test_the_model_checker_excuses_only_what_is_harmless(script, need):
    need("yosys-abc")
    record = rtl_gen.design(rtl_gen.Spec(**TAPS | {"input_bits": 24}))._record
    claim, source = (
        claim_for(record.hardware, record.spec.name),
        script("mutations").Source(record.verilog),
    )
    sound = whole_netlist(record.verilog.encode(), claim)

    def is_alike(old, new):
        assert old in record.verilog
        edited = whole_netlist(record.verilog.replace(old, new).encode(), claim)
        return script("model_checking").behaves_alike(edited, sound, source.registers, 5)

    assert is_alike("advance = m_axis_tready |", "advance = (m_axis_tready & m_axis_tvalid) |")
    assert not is_alike(
        "x = s_axis_tdata;", "x = s_axis_tdata ^ {s_axis_tdata == 24'h5a3c71, 8'h0};"
    )
    assert not is_alike("if (rst) valid_s1", "if (1'b0) valid_s1")
