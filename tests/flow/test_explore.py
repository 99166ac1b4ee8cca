import json

import numpy as np
import pytest
from scipy import signal

from rtl_gen import InputError, RequirementError, Spec, explore
from rtl_gen._cli.main import main

LOWPASS = Spec(passband=0.1, stopband=0.2, ripple_db=3, attenuation_db=45)
WIDE = Spec(passband=0.25, stopband=0.3, ripple_db=0.5, attenuation_db=32)
LEVELS = "ripple_db = 3\nattenuation_db = 50\n"
BANDPASS = (
    f'sample_rate = "1 kHz"\nband = "bandpass"\n{LEVELS}passband = [15, 35]\nstopband = [1, 50]'
)


@pytest.fixture
def command(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
        status = main(["explore", str(tmp_path / "spec.toml"), *options])
        return status, *capsys.readouterr()

    return run


def scipy_figures(design):
    """Ripple, attenuation and delay spread of a low-pass, measured by scipy alone."""
    passing, stopping = (
        np.linspace(*bands[0], 4000) for bands in (design.spec.passbands, design.spec.stopbands)
    )
    passed, stopped = (
        20
        * np.log10(
            np.abs(np.prod([signal.freqz(s.b, s.a, f, fs=1)[1] for s in design.sections], 0))
            + 1e-300
        )
        for f in (passing, stopping)
    )
    delay = sum(signal.group_delay((s.b, s.a), passing, fs=1)[1] for s in design.sections)
    return np.ptp(passed), passed.max() - stopped.max(), np.ptp(delay)


@pytest.mark.parametrize(
    ("spec", "target"),
    [
        (LOWPASS.replace(order=4, minimize="delay-spread"), 1.804),
        (WIDE.replace(order=5, equalizer_order=7), 0.049),
        (
            Spec(
                passband=0.025,
                stopband=0.05,
                ripple_db=0.376,
                attenuation_db=53.5,
                order=6,
                equalizer_order=6,
            ),
            0.008,
        ),
    ],
)
def test_delay_spread_targets_hold_under_scipy(spec, target):
    design = explore(spec)
    ripple, attenuation, spread = scipy_figures(design)
    assert ripple <= spec.ripple_db + 1e-9
    assert attenuation >= spec.attenuation_db - 1e-5
    assert spread <= target
    assert design.achieved.delay_spread == pytest.approx(spread, rel=1e-3)
    assert design.region.contains(**design.parameters)


def test_a_spread_limit_alone_divides_the_order():
    design = explore(WIDE.replace(max_delay_spread=0.052))
    assert (design.order, design.equalizer_order) == (5, 7)
    assert scipy_figures(design)[2] <= 0.052


def test_given_orders_are_kept_under_a_spread_limit():
    bare = explore(LOWPASS.replace(max_delay_spread=1.5, equalizer_order=0))
    assert (bare.order, bare.equalizer_order) == (5, 0)
    with pytest.raises(RequirementError, match=r"least found is 1\.803.*order or equalizer_order"):
        explore(LOWPASS.replace(max_delay_spread=1.5, equalizer_order=0, order=4))


def test_least_phase_error_within_a_spread_limit():
    spec = LOWPASS.replace(order=4, equalizer_order=0, minimize="phase-error", max_delay_spread=2.2)
    found = explore(spec).achieved
    assert 2.19 < found.delay_spread <= 2.2
    assert 6.45 < found.phase_error_deg < 7.7


def test_a_radius_limit_moves_the_design_or_is_refused():
    assert explore(LOWPASS).achieved.max_pole_radius > 0.9
    assert explore(LOWPASS.replace(max_pole_radius=0.9)).achieved.max_pole_radius <= 0.9
    found = explore(LOWPASS.replace(max_pole_radius=0.9, minimize="delay-spread")).achieved
    assert 0.899 < found.max_pole_radius <= 0.9
    with pytest.raises(RequirementError, match=r"max_pole_radius = 0\.5 was not reached"):
        explore(LOWPASS.replace(max_pole_radius=0.5, order=4))


def test_a_specification_at_its_extreme_can_still_be_equalised():
    spec = LOWPASS.replace(attenuation_db=explore(LOWPASS).extremes.attenuation_db)
    bare, equalised = explore(spec), explore(spec.replace(equalizer_order=2))
    assert bare.order == equalised.order == 4
    assert equalised.achieved.delay_spread < 0.8 * bare.achieved.delay_spread


@pytest.mark.parametrize(
    "change",
    [
        {"ripple_db": 1e-10},
        {"attenuation_db": 150},
        {"passband": 1e-4, "stopband": 2e-4},
        {"passband": 1e-4, "stopband": 2e-4, "attenuation_db": 150, "minimize": "delay-spread"},
    ],
)
def test_hard_numbers_are_met(change):
    spec = LOWPASS.replace(**change)
    design = explore(spec)
    assert not design.notes

    assert 0 < design.achieved.ripple_db <= min(spec.ripple_db + 5e-10, spec.ripple_db * 1.001)
    assert design.achieved.attenuation_db >= spec.attenuation_db - 1e-6


def test_what_double_precision_cannot_hold_is_noted():
    design = explore(LOWPASS.replace(ripple_db=1e-12, passband=1e-4, stopband=2e-4))
    assert design.achieved.ripple_db > 1e-12
    assert "double precision" in design.notes[0]


def test_one_edge_and_no_ripple_give_the_halfband():
    design = explore(Spec(structure="halfband", stopband=0.27, attenuation_db=47))
    assert design.order == 9
    assert [section.a[1] for section in design.sections] == pytest.approx([0] * 5, abs=1e-12)
    assert design.achieved.attenuation_db > 47


@pytest.mark.parametrize(
    "change",
    [
        {"passband": "1 MHz", "stopband": "2 MHz", "equalizer_order": 3},
        {"band": "bandpass", "passband": [900, 1100], "stopband": [700, 1500]},
    ],
)
def test_analog_sections_and_delays_match_scipy(change):
    design = explore(LOWPASS.replace(analog=True, **change))
    f = np.linspace(*design.spec.passbands[0], 20001)
    h = np.prod([signal.freqs(s.b, s.a, f)[1] for s in design.sections], axis=0)
    delay = -np.gradient(np.unwrap(np.angle(h)), 2 * np.pi * f, edge_order=2)
    assert np.ptp(20 * np.log10(np.abs(h))) == pytest.approx(design.achieved.ripple_db, rel=1e-6)
    assert np.abs(h).max() == pytest.approx(1)
    assert design.achieved.delay_spread == pytest.approx(np.ptp(delay), rel=1e-4, abs=0)
    assert design.to_json()["achieved"]["max_pole_radius"] is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"structure": "fir"}, "FIR"),
        ({"linear_phase": True}, "FIR"),
        ({"taps": [1, 2, 1]}, "coefficients are given"),
        ({"analog": True, "max_pole_radius": 0.9}, "no meaning"),
    ],
)
def test_what_cannot_be_explored_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        explore(LOWPASS.replace(**change))


def test_an_absurd_order_is_refused_at_once():
    with pytest.raises(RequirementError, match="widen the transition"):
        explore(LOWPASS.replace(approximation="butterworth", stopband=0.1000001))


def test_json_is_one_repeatable_document_in_the_specifications_units(command):
    status, out, _ = command(BANDPASS, "--json")
    document = json.loads(out)
    assert (status, document["order"], len(document["branches"][0])) == (0, 4, 4)
    assert document["extremes"]["edges"] == pytest.approx(
        [11.682, 8.264, 38.2765, 44.8354], abs=1e-3
    )
    assert document["achieved"]["attenuation_db"] == pytest.approx(57.443, abs=1e-3)
    compared = {(row["approximation"], row["order"]) for row in document["comparison"]}
    assert {("elliptic", 4), ("elliptic", 5), ("chebyshev2", 6)} <= compared
    assert command(BANDPASS, "--json")[1] == out


def test_text_shows_each_edge_beside_its_limit(command):
    status, out, _ = command(BANDPASS)
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["stopband", "edge", "50", "44.8354"] in rows
    assert any(row[:1] == ["butterworth"] for row in rows)


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ("passband = 0.2\nstopband = 0.1", 2, "passband = 0.2 and stopband = 0.1"),
        ("passband = 0.2\nstopband = 0.2", 2, "passband = 0.2 and stopband = 0.2"),
        ("passband = 0.2\nstopband = 0.6", 2, "stopband = 0.6"),
        ("passband = 0.1\nstopband = 0.2\norder = 3", 1, "works is 4"),
    ],
)
def test_exit_statuses(command, keys, status, words):
    found, out, err = command(LEVELS + keys, "--json")
    assert (found, out) == (status, "")
    assert words in err
