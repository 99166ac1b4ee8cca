"""The bench fails when the Verilog is wrong, and says how."""

import re
from dataclasses import replace

import pytest
from support.graphs import GRAPHS, sized
from support.simulation import run_verilog

import rtl_gen
from rtl_gen import CheckError, InputError, MissingToolError
from rtl_gen._hardware.parallel import CircuitOptions
from rtl_gen._signal_flow.model import Model
from rtl_gen._toolchain.verification.simulators import find_simulator
from rtl_gen._toolchain.verification.stimulus import default_stimulus

OPTIONS = CircuitOptions(channels=1, period_ns=12.0)


@pytest.fixture(scope="module")
def graph():
    return sized(GRAPHS["halfband"]()).graph


def replacing(pattern, replacement):
    def edit(text):
        changed, count = re.subn(pattern, replacement, text, count=1)
        assert count == 1
        return changed

    return edit


NO_RESET = replacing(r"if \(rst\) x_z2 <= \S+\s+else ", "")
FAULTS = {
    "operator": (replacing(r"(assign low = \S.*?) \+ ", r"\1 - "), r"expected -?\d+, got"),
    "no reset": (NO_RESET, "unknown"),
    "ignores ready": (replacing(r"assign advance = .*", "assign advance = 1'b1;"), "withdrawn"),
    "ignores valid": (
        replacing(r"valid_s1 <= s_axis_tvalid", "valid_s1 <= 1'b1"),
        "extra|expected",
    ),
    "never valid": (
        replacing(r"assign m_axis_tvalid = .*", "assign m_axis_tvalid = 0;"),
        "missing",
    ),
    "waits for ready": (
        replacing(r"assign m_axis_tvalid = (\w+)", r"assign m_axis_tvalid = \1 & m_axis_tready"),
        "missing",
    ),
    "wider port": (replacing(r"\[11:0\] m_axis_tdata", "[12:0] m_axis_tdata"), "width"),
    "no saturation": (replacing(r"assign out_next_fits = .*", "assign out_next_fits = 1;"), "got"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_caught(fault, graph, need):
    need("iverilog")
    edit, message = FAULTS[fault]
    verdict = run_verilog(graph, OPTIONS, edit=edit)
    assert verdict.mismatches > 0
    assert re.search(message, verdict.failure)


@pytest.mark.parametrize(("simulator", "program"), [("icarus", "iverilog"), ("verilator", "g++")])
def test_a_failure_leaves_a_waveform(simulator, program, graph, tmp_path, need):
    need(program)
    waveform = tmp_path / "failure.vcd"
    verdict = run_verilog(graph, OPTIONS, simulator, NO_RESET, waveform)
    assert "first wrong sample" in verdict.failure
    assert "m_axis_tdata" in waveform.read_text()


@pytest.mark.parametrize(
    ("addition", "message"),
    [("initial #500 $finish;", "stopped before the bench"), ("nonsense", "compiling the Verilog")],
)
def test_a_run_that_does_not_finish_is_no_pass(addition, message, graph, need):
    need("iverilog")
    with pytest.raises(CheckError, match=message):
        run_verilog(
            graph, OPTIONS, edit=lambda text: text.replace("endmodule", f"{addition} endmodule")
        )


def test_simulators_are_found_in_order(monkeypatch, tmp_path, need):
    need("g++")
    assert find_simulator(None).name == "verilator"
    with pytest.raises(InputError, match="choose verilator"):
        find_simulator("modelsim")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    assert find_simulator(None) is None
    with pytest.raises(MissingToolError, match="apt install iverilog"):
        find_simulator("icarus")


def test_a_mute_that_never_acts_is_noticed():
    spec = rtl_gen.Spec(structure="halfband", stopband=0.3, attenuation_db=45)
    graph = rtl_gen.design(spec)._record.flow
    scenes, _ = default_stimulus(graph, 1, seed=1, clocks=100_000)
    (x,) = (scene.samples[:, 0] for scene in scenes if scene.name == "ringing that is muted")
    assert (Model(graph).process(x) != Model(replace(graph, mute=None)).process(x)).any()
