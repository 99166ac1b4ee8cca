import numpy as np
import pytest
from scipy import signal
from support.references import exact_output

import rtl_gen
from rtl_gen import InputError, RequirementError, Spec
from rtl_gen._design.requirements import requirements_of
from rtl_gen._design.search.fir.designed import design_taps
from rtl_gen._design.structures.fir import realise

LIMITS = {"passband": 0.15, "stopband": 0.25, "ripple_db": 0.5, "attenuation_db": 35}
WINDOWED = signal.firwin(31, 0.4)


def spec(**keys):
    return Spec(structure="fir", **keys)


def taps_of(made):
    taps, *gain = made.responses[0].sections
    return np.array(taps.b) * (gain[0].b[0] if gain else 1)


def assert_meets(taps, wanted):
    def levels(bands):
        f = np.concatenate([np.linspace(*band, 3001) for band in bands])
        return 20 * np.log10(np.abs(signal.freqz(taps, 1, f, fs=1)[1]) + 1e-300)

    peak = levels(wanted.passbands).max()
    assert abs(peak) <= wanted.gain_error_db
    assert peak - levels(wanted.passbands).min() <= wanted.ripple_db
    assert peak - levels(wanted.stopbands).max() >= wanted.attenuation_db
    assert levels([(0, 0.5)]).max() <= peak + wanted.ripple_db + 1e-3


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"gain_error_db": 0.001, "order": 20, "coefficient_bits": 16},
        {"band": "highpass", "passband": 0.35, "order": 19},
        {"band": "bandpass", "passband": [0.25, 0.3], "stopband": [0.02, 0.36], "order": 34},
        {"band": "bandstop", "passband": [0.05, 0.42], "stopband": [0.2, 0.3], "order": 16},
    ],
    ids=str,
)
def test_a_designed_filter_meets_its_limits_and_follows_scipy(keys):
    wanted = spec(**LIMITS | keys)
    made = rtl_gen.design(wanted)
    taps, report = taps_of(made._record), made.report
    assert_meets(taps, wanted)
    assert np.array_equal(np.abs(taps), np.abs(taps[::-1]))
    assert len(taps) - 1 == report["achieved"]["order"] == keys.get("order", len(taps) - 1)
    assert report["cost"]["adders"] == report["cost"]["coefficient_adders"] + sum(taps != 0) - 1
    x = np.concatenate([np.random.default_rng(1).integers(-32768, 32768, 2000), [-32768] * 100])
    error = made.model().process(x) - exact_output(report, x)
    assert np.abs(error).max() <= report["achieved"]["error_bound_lsb"]


def test_the_search_beats_plain_rounding():
    wanted = spec(**LIMITS | {"attenuation_db": 45}, order=22)
    ideal = signal.remez(23, [0, 0.15, 0.25, 0.5], [1, 0], weight=[1, 5])
    for bits in range(6, 16):
        rounded = np.round(ideal * 2**bits) / 2**bits
        try:
            plain = realise(wanted.replace(taps=rounded))
            break
        except RequirementError:
            continue
    searched = realise(wanted)
    assert searched.graph.adders < plain.graph.adders
    assert np.abs(searched.unquantized.at(np.linspace(0, 0.15, 999))).max() == pytest.approx(
        1, 1e-3
    )


def test_the_default_search_saves_adders_without_more_taps():
    wanted = spec(**LIMITS | {"stopband": 0.2})
    rounded, _ = design_taps(requirements_of(wanted))
    made = realise(wanted)
    assert made.graph.adders < rounded.rank.adders
    assert made.order < rounded.length
    assert not made.optimal


def test_only_a_finished_search_at_one_rate_is_called_optimal():
    wanted = spec(passband=0.05, stopband=0.3, ripple_db=1, attenuation_db=25, minimize="adders")
    cost = rtl_gen.design(wanted).report["cost"]
    assert cost["optimal"]
    assert "symmetric filters of odd length up to" in cost["searched"]
    assert "±0.1 dB" in cost["searched"]
    assert not rtl_gen.design(wanted.replace(decimate=2)).report["cost"]["optimal"]


def test_mirrored_edges_give_a_half_band():
    taps = taps_of(realise(spec(passband=0.2, stopband=0.3, ripple_db=0.02, attenuation_db=55)))
    assert np.count_nonzero(taps) <= (len(taps) + 3) // 2


@pytest.mark.parametrize("taps", [[1], [0, 0, -1, 0], [3, -7, 0, 21, -7, 3], [0.375, -1, 2**-24]])
def test_binary_fractions_are_kept_and_convolved_exactly(taps):
    made = rtl_gen.design(Spec(taps=taps, input_bits=8, output_bits=40, max_error_lsb=1))
    assert made.report["branches"] == [[{"b": taps, "a": [1]}]]
    x = np.random.default_rng(1).integers(-3, 4, 200)
    assert np.array_equal(made.model().process(x), np.convolve(x, taps)[:200] * 2**32)


def test_mirrored_taps_are_computed_once():
    assert realise(spec(taps=[11, 43, 0, -43, -11])).graph.adders == 3 + 3


def test_taps_without_bands_are_rounded_but_not_rescaled():
    made = realise(spec(taps=0.3 * WINDOWED))
    assert np.abs(np.fft.rfft(taps_of(made) - 0.3 * WINDOWED, 4096)).max() <= 0.31 * 2**-15
    assert "rounding" in made.notes[0]
    assert made.unquantized.sections[0].b == pytest.approx(0.3 * WINDOWED)
    coarse = realise(spec(taps=WINDOWED, coefficient_bits=8))
    assert np.array_equal(taps_of(coarse), np.round(WINDOWED * 256) / 256)


def test_integer_taps_with_bands_keep_their_values_and_get_a_gain():
    whole = np.round(WINDOWED * 3000)
    made = realise(spec(taps=whole, **LIMITS))
    assert_meets(taps_of(made), spec(**LIMITS))
    assert np.array_equal(made.responses[0].sections[0].b, whole / 4096)


@pytest.mark.parametrize("taps", [5 * WINDOWED, np.convolve(WINDOWED, [1, 0.02])])
def test_given_taps_spend_their_margin_on_fewer_adders(taps):
    made = realise(spec(taps=taps, **LIMITS))
    assert_meets(taps_of(made), spec(**LIMITS))
    assert made.coefficient_adders < realise(spec(taps=taps)).coefficient_adders / 2
    rounded = np.array(made.responses[0].sections[0].b)
    scale = rounded @ taps / (taps @ taps)
    assert np.abs(rounded - scale * taps).max() < 2.0**-made.coefficient_bits


def test_auto_takes_an_fir_only_for_linear_phase():
    assert (
        rtl_gen.design(Spec(**LIMITS, linear_phase=True)).report["achieved"]["delay_spread"] < 1e-6
    )


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({**LIMITS, "order": 8}, RequirementError, r"order 8 reaches.*set order to 1\d"),
        ({**LIMITS, "stopband": 0.1501}, RequirementError, "limit is 1024"),
        ({**LIMITS, "coefficient_bits": 2}, RequirementError, "raise coefficient_bits"),
        ({**LIMITS, "taps": WINDOWED, "attenuation_db": 90}, RequirementError, "before rounding"),
        ({"taps": [0.001], "coefficient_bits": 4}, RequirementError, "rounds to zero"),
        ({"taps": [1, -1], "stopband": 0.3}, RequirementError, "pass nothing"),
        ({"taps": np.ones(1025)}, InputError, "limit of 1024"),
        ({"taps": [1, 2], "order": 5}, InputError, "2 taps"),
        ({"taps": [1, 2], "linear_phase": True}, InputError, "symmetric"),
        ({"taps": [1e30]}, InputError, "scale the taps"),
        ({**LIMITS, "band": "split"}, InputError, "halfband"),
    ],
)
def test_what_cannot_be_done_is_said(keys, error, message):
    with pytest.raises(error, match=message):
        realise(spec(**keys))
