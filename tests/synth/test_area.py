"""The yardstick really filters and has its known size, and the comparison with it can fail."""

import importlib
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import rtl_gen

AREA = Path(__file__).parents[2] / "synth" / "area"
BENCH = """
module bench;
  reg clk = 0, rst = 1, valid = 0, ready = 0;
  reg [15:0] samples [0:COUNT];
  wire signed [15:0] y;
  wire accepts, offers;
  integer sent = 0;
  hand_design filter (clk, rst, samples[sent], valid, accepts, y, offers, ready);
  initial begin
    $readmemh("samples.hex", samples, 0, COUNT - 1);
    repeat (10 * COUNT) #1 clk = ~clk;
  end
  always @(posedge clk) begin
    rst <= 0;
    ready <= $random % 4 != 0;
    if (valid & accepts) sent <= sent + 1;
    if (~valid | accepts) valid <= sent + valid < COUNT && $random % 4 != 0;
    if (offers & ready) $display("%0d", y);
  end
endmodule
"""


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(AREA)
    return importlib.import_module


def test_the_hand_design_has_the_known_adders(script, published):
    for known in published("area")["designs"]:
        design = script("hand_design").hand_design(rtl_gen.Spec(**known["filter"]))
        assert design.adders == known["by_hand"]["adders"]


def test_its_verilog_filters_as_scipy_does(script, need, tmp_path):
    need("iverilog")
    spec = rtl_gen.Spec(passband=0.1, stopband=0.2, ripple_db=3, attenuation_db=45)
    design = script("hand_design").hand_design(spec)
    frequencies, response = signal.sosfreqz(design.sos, 4096, fs=1)
    level = 20 * np.log10(design.gain * np.abs(response))
    passband = level[frequencies <= 0.1]
    assert abs(passband.max()) <= 0.1 and np.ptp(passband) <= 3
    assert level[frequencies >= 0.2].max() <= passband.max() - 45

    noise = np.random.default_rng(2).integers(-8192, 8192, 1000)
    impulse = signal.sosfilt(design.sos, signal.unit_impulse(200))
    worst = np.where(impulse[::-1] > 0, 32767, -32768)
    samples = np.concatenate([noise, worst, ~worst])
    (tmp_path / "samples.hex").write_text("".join(f"{x & 0xFFFF:x}\n" for x in samples))
    (tmp_path / "all.v").write_text(design.verilog() + BENCH.replace("COUNT", str(len(samples))))
    subprocess.run(["iverilog", "-o", "bench", "all.v"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True)
    outputs = np.array(printed.split(), int)

    assert np.array_equal(outputs, design.run(samples))
    exact = design.gain * signal.sosfilt(design.sos, samples)
    assert np.abs(exact).max() > 32768
    error = outputs - np.clip(exact, -32768, 32767)
    assert np.abs(error).max() < 2 and np.sqrt(np.mean(error**2)) <= 0.5


def test_a_missed_clock_or_a_larger_design_misses_its_target(script):
    measure, hand = script("measure"), {"logic_cells": 1000, "fmax_mhz": 60.0}
    smaller, larger, missed = (
        {"name": "filter", "ours": ours, "hand": hand}
        for ours in (
            {"logic_cells": 400, "fmax_mhz": 130.0},
            {"logic_cells": 1001, "fmax_mhz": 130.0},
            {"missed": "the clock was not met"},
        )
    )

    def met(part, *rows):
        return [is_met for *_, is_met in measure.verdicts(part, rows)]

    assert met("clock", smaller) == met("default", smaller) == [True, True]
    assert met("clock", smaller, larger) == [True, False]
    assert met("clock", smaller, missed) == [False, False]
    assert met("default", smaller, larger) == [False, True]
    assert met("default", smaller, missed) == met("fir", missed) == [False]
    page = measure.readme({"clock": [smaller, missed]})
    assert "400 / 1000" in page and "the clock was not met" in page and "not run" in page
