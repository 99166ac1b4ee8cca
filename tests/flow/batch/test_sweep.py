import csv
import logging
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtl_gen
from rtl_gen._cli.main import main
from rtl_gen._flow.batch.sweep import sweep
from rtl_gen._flow.batch.tradeoff import FIGURES, front, mark_pareto, table, write_files
from rtl_gen._flow.batch.variations import parse_variations, points

SPEC = rtl_gen.Spec(name="base", stopband=0.3, attenuation_db=40)


def test_the_command_gives_a_table_csv_and_a_plot(designed, capsys):
    Path("base.toml").write_text("stopband = 0.3\nattenuation_db = 40\n")
    vary = ["--vary", "attenuation_db=40,60,250", "--vary", "hardware.channels=1,2"]
    assert main(["sweep", "base.toml", *vary, "--cache", "cache"]) == 0
    assert "attenuation_db=250, channels=2: at most 200 dB" in capsys.readouterr().out
    with Path("base_sweep/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    columns = ("attenuation_db", "achieved_attenuation_db", "luts", "pareto", "status")
    assert [tuple(row[key] for key in columns) for row in rows[:5]] == [
        ("40", "41.0", "200", "True", "ok"),
        ("40", "41.0", "300", "False", "ok"),
        ("60", "61.0", "300", "True", "ok"),
        ("60", "61.0", "400", "False", "ok"),
        ("250", "", "", "False", "refused"),
    ]
    assert "Pareto front" in Path("base_sweep/pareto.svg").read_text()


def test_an_interrupted_sweep_resumes(designed, monkeypatch):
    def interrupt(message, *_):
        if message.startswith("["):  # The first row is finished.
            raise KeyboardInterrupt

    vary, options = {"name": ["a", "b", "c"]}, {"synth": False, "jobs": 1, "cache": "cache"}
    with monkeypatch.context() as patch:
        patch.setattr(logging.getLogger("rtl_gen._flow.batch.sweep"), "info", interrupt)
        with pytest.raises(KeyboardInterrupt):
            sweep(SPEC, vary, **options)
    assert "c" not in designed()
    assert [row["status"] for row in sweep(SPEC, vary, **options)] == ["ok"] * 3
    assert designed() == ["b", "c"]


def test_a_row_holds_the_figures_of_the_design():
    spec = rtl_gen.Spec(taps=[0.25, 0.625, 0.25])
    (row,) = sweep(spec, {"input_bits": [10]}, synth=False, cache="cache")
    report = rtl_gen.design(spec.replace(input_bits=10)).report
    assert row["noise_lsb"] == report["achieved"]["noise_lsb"]
    assert row["adders"] == report["cost"]["adders"]
    # An ideal 10-bit quantizer is 6.02 · 10 + 1.76 dB below a full-scale sine.
    assert -62.1 < row["noise_dbfs"] < -57


def test_a_row_and_a_case_say_how_the_coefficient_file_was_read():
    Path("taps.txt").write_text("0.25\n0.5\n0.25\n")
    Path("own.toml").write_text('coefficients = "taps.txt"\ninput_bits = 4\n')
    notes = rtl_gen.design("own.toml").report["notes"]
    assert notes[0].startswith("Read taps.txt as")
    (row,) = sweep("own.toml", {"input_bits": [4]}, synth=False, cache="cache")
    (case,) = rtl_gen.regress("own.toml", simulators="amaranth", cache="cache")["cases"]
    assert row["notes"] == case["notes"] == notes


@pytest.mark.parametrize(
    ("size", "lesser"),
    [
        ("logic_cells", "luts"),
        ("luts", "flip_flops"),
        ("area", "gate_equivalents"),
        ("gate_equivalents", "flip_flops"),
    ],
)
def test_the_best_measure_of_size_decides_the_front(size, lesser):
    alike = dict.fromkeys(FIGURES) | {
        "status": "ok",
        "message": None,
        "adders": 9,
        "noise_dbfs": -90,
    }
    rows = [
        alike | {"values": {"order": 9}, size: 500, lesser: 360},
        alike | {"values": {"order": 11}, size: 580, lesser: 350},
    ]
    mark_pareto(rows)
    assert [row["pareto"] for row in rows] == [True, False]
    heading, _ = FIGURES[size]
    assert heading in table(rows)
    write_files(Path(), "base", rows)
    assert heading in Path("pareto.svg").read_text()
    assert ",adders,logic_cells,luts," in Path("sweep.csv").read_text()


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_the_front_is_the_staircase_of_best_points(pairs):
    rows = [{"luts": luts, "fmax_mhz": fmax} for luts, fmax in pairs]
    steps, fastest = set(), -1
    for luts, fmax in sorted(pairs, key=lambda pair: (pair[0], -pair[1])):
        if fmax > fastest:
            steps, fastest = steps | {(luts, fmax)}, fmax
    assert {tuple(row.values()) for row in front(rows, ["luts", "fmax_mhz"])} == steps


def test_values_may_be_ranges_pairs_and_have_units():
    vary = parse_variations(["ripple_db=0.1:0.3:0.1", "passband=[0.2, 0.3],0.1", "clock=50 MHz"])
    found = points(SPEC, vary)
    assert [point.values["ripple_db"] for point in found[::2]] == [0.1, 0.2, 0.3]
    assert "takes one edge" in found[0].spec
    assert (found[1].spec.passband, found[1].spec.clock) == ((0.1,), 50e6)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ("atenuation_db=40", "did you mean attenuation_db"),
        ("attenuation_db", "write KEY=A,B,C"),
        ("attenuation_db=40,,50", "write KEY=A,B,C"),
        ("attenuation_db=40,lots", "must be a number"),
        ("attenuation_db=60:40", "ascending"),
        ("channels=1 channels=2", "varied twice"),
        ("channels=1:200 input_bits=2:64", "12,600 designs"),
        ("stopband=0.6,0.7", "no combination"),
    ],
)
def test_bad_variations_are_refused(texts, message):
    with pytest.raises(rtl_gen.InputError, match=message):
        points(SPEC, parse_variations(texts.split()))
