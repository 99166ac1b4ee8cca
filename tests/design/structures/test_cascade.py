"""Cascades and lattices from specification to model, held to scipy."""

import numpy as np
import pytest
from scipy import signal
from support.references import exact_output

import rtl_gen
from rtl_gen._design.search.iir import classical, search
from rtl_gen._design.structures import cascade, lattice

LOWPASS = {"passband": 0.1, "stopband": 0.2, "ripple_db": 3, "attenuation_db": 45}
BANDPASS = LOWPASS | {"band": "bandpass", "passband": [0.2, 0.3], "stopband": [0.08, 0.42]}
ELLIPTIC = signal.ellip(4, 1, 48, 0.1, output="sos", fs=1)


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(search, "_WORK_PER_VARIABLE", 2e6)
    monkeypatch.setattr(classical, "_POINTS", 2)
    monkeypatch.setattr(classical, "_POINTS_FOR_A_FIGURE", 10)
    monkeypatch.setattr(classical, "_MOST_POLES_FOR_THOROUGH", 0)


def design(**keys):
    return rtl_gen.design(rtl_gen.Spec(**{"structure": "cascade"} | keys))


def response(report, f, key="branches"):
    return sum(
        np.prod([signal.freqz(s["b"], s["a"], f, fs=1)[1] for s in branch], axis=0)
        for branch in report[key]
    )


def decibels(report, bands):
    f = np.concatenate([np.linspace(*band, 3000) for band in bands])
    return 20 * np.log10(np.abs(response(report, f)) + 1e-30)


def delay_spread(report):
    f = np.linspace(*report["requirements"]["passbands"][0], 3000)
    return np.ptp(np.diff(np.unwrap(np.angle(response(report, f)))) / np.diff(2 * np.pi * f))


def check_requirements(report):
    need = report["requirements"]
    passed = decibels(report, need["passbands"])
    assert np.ptp(passed) <= need["ripple_db"]
    assert passed.max() - decibels(report, need["stopbands"]).max() >= need["attenuation_db"]
    assert abs(passed.max()) <= need["gain_error_db"]
    assert decibels(report, [(0, 0.5)]).max() <= passed.max() + need["ripple_db"] + 1e-3


def check_model(made):
    report, half = made.report, 2 ** (made.spec.input_bits - 1)
    noise = np.random.default_rng(1).integers(-half // 4, half // 4, 20_000)
    x = np.concatenate([noise, [-half] * 400, [half - 1] * 400])
    error = made.model().process(x) - exact_output(report, x)
    assert np.abs(error).max() <= report["achieved"]["error_bound_lsb"]
    measured = np.sqrt(np.mean(error[: len(noise)] ** 2))
    assert measured == pytest.approx(report["achieved"]["noise_lsb"], abs=0.1)
    assert measured <= 1.05 * made.spec.noise_lsb


def rows_of(report):
    (sections,) = report["branches"]
    return np.array([[*s["b"], 0, 0][:3] + [*s["a"], 0, 0][:3] for s in sections])


@pytest.mark.parametrize(
    "keys",
    [
        LOWPASS | {"structure": "auto", "input_bits": 8},
        LOWPASS | {"approximation": "butterworth", "order": 7, "input_bits": 32},
        LOWPASS | {"ripple_db": 0.001, "attenuation_db": 120, "stopband": 0.4, "order": 6},
        LOWPASS | {"passband": 0.002, "stopband": 0.006, "structure": "lattice", "order": 5},
        LOWPASS | {"band": "highpass", "passband": 0.47, "stopband": 0.42, "order": 4},
        LOWPASS | {"stopband": 0.45, "attenuation_db": 15, "order": 1, "gain_error_db": 0.001},
        BANDPASS | {"approximation": "chebyshev1", "structure": "lattice", "order": 3},
        BANDPASS | {"section_order": 4, "order": 3},
        {"band": "bandstop", "passband": [45, 55], "stopband": [49.5, 50.5], "sample_rate": 1000}
        | {"ripple_db": 1, "attenuation_db": 30, "approximation": "chebyshev2", "order": 2},
    ],
    ids=lambda keys: str({k: v for k, v in keys.items() if LOWPASS.get(k) != v}),
)
def test_designs_meet_their_requirements_and_their_error_bounds(keys):
    made = design(**keys)
    check_requirements(made.report)
    check_model(made)
    longest = max(len(s["a"]) for branch in made.report["branches"] for s in branch)
    assert (longest == 5) == ("section_order" in keys)


def test_far_fewer_adders_than_a_hand_design_and_the_same_every_time(published):
    known = published("area")["designs"][0]
    first, second = (cascade.realise(rtl_gen.Spec(**known["filter"], order=5)) for _ in range(2))
    assert first == second
    assert first.graph.adders <= 0.75 * known["by_hand"]["adders"]


def test_a_butterworth_passband_stays_flat():
    keys = LOWPASS | {"approximation": "butterworth", "structure": "lattice", "order": 7}
    assert np.ptp(decibels(design(**keys).report, [(0, 0.05)])) <= 0.26 * LOWPASS["ripple_db"]


def test_split_outputs_are_power_complementary():
    report = design(**LOWPASS, structure="lattice", band="split", order=5).report
    f = np.linspace(0, 0.5, 200)
    power = sum(np.abs(response(report, f, key)) ** 2 for key in ("branches", "high_branches"))
    assert power == pytest.approx(1)
    check_requirements(report)


def test_silence_decays_to_zero_with_an_error_below_one_lsb():
    made = design(**LOWPASS, order=4, max_error_lsb=1)
    burst = np.random.default_rng(1).integers(-32768, 32768, 200)
    assert not made.model().process(np.concatenate([burst, np.zeros(1000, int)]))[-300:].any()


def test_an_equaliser_is_built_and_its_spread_is_reported():
    made = design(**LOWPASS, equalizer_order=2)
    assert delay_spread(made.report) == pytest.approx(made.report["achieved"]["delay_spread"], 1e-2)
    assert delay_spread(made.report) < 1
    assert any(np.allclose(row[:3] / row[2], row[:2:-1]) for row in rows_of(made.report) if row[2])
    check_requirements(made.report)
    check_model(made)


def test_a_limit_on_the_spread_alone_brings_an_equaliser_when_it_needs_one():
    realisation = cascade.realise(rtl_gen.Spec(**LOWPASS, order=4, max_delay_spread=0.3))
    report = {"branches": realisation.responses[0].to_json()}
    assert delay_spread(report | {"requirements": {"passbands": [(0, 0.1)]}}) <= 0.3
    assert any(name.startswith("eq") for name, _ in realisation.coefficients)


def test_limits_on_spread_radius_and_bits_hold_together():
    limits = {"max_delay_spread": 2.5, "max_pole_radius": 0.88, "coefficient_bits": 4}
    report = design(**LOWPASS, **limits, order=5).report
    rows = rows_of(report)
    assert delay_spread(report) <= 2.5
    assert max(np.abs(np.roots(row[3:])).max() for row in rows) <= 0.88
    assert not (np.hstack([rows[:, :3] / rows[:, :1], rows[:, 3:]]) * 16 % 1).any()
    check_requirements(report)


def test_each_objective_wins_at_its_own_figure():
    names = ("adders", "coefficient-bits", "phase-error")
    reports = [design(**LOWPASS, order=4, minimize=name).report for name in names]
    figures = [
        (r["cost"]["adders"], r["cost"]["coefficient_bits"], r["achieved"]["phase_error_deg"])
        for r in reports
    ]
    assert np.diagonal(figures).tolist() == np.min(figures, axis=0).tolist()


@pytest.mark.parametrize(
    ("family", "keys", "message"),
    [
        (cascade, {"order": 3}, "least elliptic order that works is 4"),
        (cascade, {"order": 4, "coefficient_bits": 1}, r"the fewest found are \d"),
        (cascade, {"order": 4, "max_pole_radius": 0.5}, r"least found is 0\.[6-9]"),
        (cascade, {"order": 4, "equalizer_order": 0, "max_delay_spread": 0.01}, "least found is"),
        (cascade, {"stopband": 0.101, "approximation": "butterworth"}, "the limit .* is 48"),
        (cascade, {"band": "split"}, "one output"),
        (cascade, {"section_order": 4}, "band-pass and band-stop"),
        (lattice, {"order": 4}, "odd orders only"),
    ],
    ids=str,
)
def test_refusals_say_what_is_attainable(family, keys, message):
    with pytest.raises(rtl_gen.RtlGenError, match=message):
        family.realise(rtl_gen.Spec(**LOWPASS | keys))


def test_own_short_fractions_are_kept_exactly():
    sos = [[3 / 4096, 5 / 4096, -1 / 4096, 1, -1.4375, 0.5625], [0, 1, 0.5, 1, 0.25, 0]]
    made = design(sos=sos, input_bits=8)
    assert rows_of(made.report).tolist() == sos
    assert "kept exactly" in " ".join(made.report["notes"])


def test_own_sections_that_meet_the_requirements_only_get_a_gain(published):
    known = published("quantized_cascade")["designs"][1]
    report = design(**known["filter"], sos=known["sos"]).report
    rows = rows_of(report)
    rows[0, :3] /= rows[0, 0]
    assert rows.tolist() == known["sos"]
    check_requirements(report)


@pytest.mark.parametrize("bits", [8, None])
def test_own_design_is_rounded_and_the_deviation_reported(bits):
    made = design(sos=ELLIPTIC, coefficient_bits=bits)
    f = np.linspace(0, 0.5, 5000)
    gap = np.abs(response(made.report, f)) - np.abs(signal.sosfreqz(ELLIPTIC, f, fs=1)[1])
    (note,) = (note for note in made.report["notes"] if "deviation" in note)
    assert float(note.split("at most ")[1].split()[0]) == pytest.approx(np.abs(gap).max(), 0.01)
    if bits:
        assert (
            rows_of(made.report)[:, 3:].tolist() == (np.round(ELLIPTIC[:, 3:] * 256) / 256).tolist()
        )
    else:
        assert np.abs(gap).max() <= 1e-4
    check_model(made)


def test_own_design_with_requirements_gets_cheaper_coefficients():
    report = design(**LOWPASS | {"ripple_db": 1, "attenuation_db": 48}, sos=ELLIPTIC).report
    check_requirements(report)
    assert (
        report["cost"]["adders"] < design(sos=ELLIPTIC, coefficient_bits=8).report["cost"]["adders"]
    )


def test_own_design_stays_near_between_the_bands():
    sos = signal.cheby1(5, 1, 0.1, output="sos", fs=1)
    report = design(**LOWPASS | {"stopband": 0.3, "ripple_db": 1}, sos=sos).report
    f = np.linspace(0.1, 0.3, 500)
    gap = np.abs(response(report, f)) - np.abs(signal.sosfreqz(sos, f, fs=1)[1])
    assert np.abs(gap).max() <= 0.115
    check_requirements(report)


def test_an_order_with_almost_no_margin_falls_back_on_long_coefficients():
    keys = LOWPASS | {"order": 3, "attenuation_db": 20}
    most = rtl_gen.explore(rtl_gen.Spec(**keys)).extremes.attenuation_db
    check_requirements(design(**keys | {"attenuation_db": most - 1e-4}).report)


def test_own_design_can_be_equalised():
    plain, flat = (design(sos=ELLIPTIC, passband=0.08, equalizer_order=n).report for n in (0, 3))
    assert delay_spread(flat) < delay_spread(plain) / 2
    f = np.linspace(0, 0.5, 100)
    assert np.abs(response(flat, f)) == pytest.approx(np.abs(response(plain, f)))


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"sos": [[1, 0, 0, 1, 0.5, 0], [1, 2, 1, 1, -2, 1]]}, "Input", "section 2 is unstable"),
        ({"sos": [[1, -1, 0, 1, -(1 - 1e-9), 0]]}, "Input", "too near to the unit circle"),
        ({"sos": [[1, 0, 0, 1, -1.99, 0.995]], "coefficient_bits": 4}, "Requirement", "section 1"),
        (LOWPASS | {"sos": ELLIPTIC, "attenuation_db": 80}, "Requirement", "attenuation is 48"),
        ({"sos": ELLIPTIC, "equalizer_order": 2}, "Input", "needs passband"),
    ],
)
def test_own_designs_that_cannot_work_are_refused(keys, error, message):
    with pytest.raises(getattr(rtl_gen, f"{error}Error"), match=message):
        design(**keys)
