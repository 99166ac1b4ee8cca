"""Choosing hardware for a budget of clocks and RAM, from the specification to the build folder."""

import subprocess

import numpy as np
import pytest
from support.references import exact_output

import rtl_gen
from rtl_gen import InputError, RequirementError, Spec

SECTIONS = [[0.25, 0.34375, 0.25, 1, -0.71875, 0.40625], [0.5, -0.1875, 0.5, 1, -0.90625, 0.8125]]
SLOW = Spec(name="slow", sos=SECTIONS, sample_rate="48 kHz")


def test_a_slow_stream_is_built_verified_and_handed_off(tmp_path, need):
    need("iverilog")
    need("gcc")
    spec = SLOW.replace(channels=2, clock="6 MHz", clocks_per_sample="auto")
    report = rtl_gen.build(spec, tmp_path, synth=False, simulator="icarus")
    assert report["hardware"]["clocks_per_sample"] == 62
    assert report["cost"]["adders"] == 1 < report["cost"]["clocks_per_sample"] <= 62
    assert "store x[n]" in (tmp_path / "report.html").read_text()

    x = np.random.default_rng(0).integers(-9000, 9000, (400, 2))
    y = rtl_gen.load_design(tmp_path).model().process(x)
    error = y[:, 1] - exact_output(report, x[:, 1])
    assert np.abs(error).max() <= report["achieved"]["error_bound_lsb"]

    def run(command, text=None):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, input=text, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "PASS" in run("iverilog -g2005 -o b.vvp slow.v tb/slow_tb.v && vvp b.vvp")
    printed = run("gcc -std=c99 c/*.c -o model && ./model", "\n".join(f"{a},{b}" for a, b in x))
    assert printed.split() == [f"{a},{b}" for a, b in y]


def test_more_clocks_never_take_more_cells_and_ram_is_kept_to():
    sizes = []
    for clocks in (1, 3, 12, 48, 200):
        hardware = rtl_gen.design(SLOW.replace(clocks_per_sample=clocks))._record.hardware
        assert hardware.contract.clocks_per_sample <= clocks
        sizes.append(hardware.size.cells)
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < sizes[0] / 3
    for blocks in (0, 1):
        spec = SLOW.replace(clocks_per_sample=200, ram_blocks=blocks)
        assert rtl_gen.design(spec)._record.hardware.size.ram <= blocks


def test_silence_is_exact():
    spec = Spec(sos=[[1, -1, 0, 1, -0.995, 0]], clocks_per_sample=64)
    assert not rtl_gen.design(spec).model().process(np.full(6000, 1000))[-500:].any()


def test_the_summary_says_what_idle_clocks_would_save():
    design = rtl_gen.design(SLOW.replace(clock="12 MHz"))
    assert design.report["cost"]["clocks_per_sample"] == 1
    assert (
        'leave 250 clocks for each sample: clocks_per_sample = "auto"' in design.report["notes"][-1]
    )


def test_idle_clocks_are_used_when_the_clock_is_out_of_reach():
    fast = SLOW.replace(clock="125 MHz", input_bits=32)
    report = rtl_gen.design(fast).report
    assert report["hardware"]["clocks_per_sample"] == 2604
    assert "clocks_per_sample = 1 forbids that" in report["notes"][-1]
    assert (
        rtl_gen.design(fast.replace(clocks_per_sample=1)).report["cost"]["clocks_per_sample"] == 1
    )


def test_a_budget_that_nothing_meets_names_the_least_that_works():
    tight = SLOW.replace(device="lp384", input_bits=24)
    with pytest.raises(RequirementError, match=r"clocks_per_sample = \d+") as refusal:
        rtl_gen.design(tight)
    least = int(str(refusal.value).rpartition("clocks_per_sample = ")[2].split(",")[0])
    assert rtl_gen.design(tight.replace(clocks_per_sample=least))
    with pytest.raises(RequirementError, match=r"the least that works is 1\.536 MHz"):
        rtl_gen.design(SLOW.replace(channels=32, clock="1 MHz", clocks_per_sample="auto"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"clocks_per_sample": "auto"}, "add clock"),
        ({"clocks_per_sample": 0}, 'or "auto"'),
        ({"clocks_per_sample": 300, "clock": "12 MHz"}, "leave only 250"),
        ({"device": "up5k", "target": "ecp5"}, 'for target = "ice40"'),
    ],
)
def test_wrong_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        SLOW.replace(**keys)


def test_words_with_large_rounding_errors_still_hold_the_input():
    edges = {"band": "split", "passband": 0.1649, "stopband": 0.185902}
    data = {"input_bits": 8, "output_bits": 4, "noise_lsb": 4, "exact_silence": False}
    limits = {"ripple_db": 3, "attenuation_db": 51, "clocks_per_sample": 966}
    design = rtl_gen.design(rtl_gen.Spec(structure="lattice", **edges, **data, **limits))
    assert "accumulator" in design.report["cost"]["hardware"]
