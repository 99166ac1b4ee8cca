import pickle
import re

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtl_gen import InputError, Spec, load_spec
from rtl_gen._spec.file import to_toml
from rtl_gen._spec.names import KEYWORDS

LOWPASS = {"passband": 0.1, "stopband": 0.15, "ripple_db": 1, "attenuation_db": 60}
FILE = """\
name = "anti_alias"   # Größe
sample_rate = "48 kHz"

[filter]
band = "highpass"
passband = "7.2 kHz"
stopband = "4.8 kHz"
ripple_db = 0.5
attenuation_db = 60
"""


def load(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "spec.toml").write_bytes(text.encode(encoding))
    return load_spec(path)


def test_a_file_is_read_with_its_defaults(tmp_path):
    spec = load(tmp_path, FILE)
    assert (spec.name, spec.passbands, spec.stopbands) == (
        "anti_alias",
        ((0.15, 0.5),),
        ((0, 0.1),),
    )
    assert (spec.input_bits, spec.output_bits, spec.noise_lsb, spec.target) == (
        16,
        16,
        0.5,
        "ice40",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end, tmp_path):
    assert load(tmp_path, FILE.replace("\n", line_end), encoding) == load(tmp_path, FILE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"highpass"', '"High-Pass"'),
        ('"highpass"', "high-pass"),
        ('"highpass"', "“highpass”"),
        ("[filter]\nband", "[Filter]\nBand"),
        *(
            ('"4.8 kHz"', new)
            for new in ("4800", "4.8k", "4.8 kHz  # edge", '"4,8 kHz"', "4,8 kHz")
        ),
        ("= 60", '= "60 dB"'),
        ("= 60", "= 60 dB"),
        ("= 0.5", "= 0,5"),
        ("= 0.5", "= .5"),
    ],
)
def test_spellings(old, new, tmp_path):
    assert old in FILE
    assert load(tmp_path, FILE.replace(old, new)) == load(tmp_path, FILE)


def test_a_list_of_unquoted_edges(tmp_path):
    text = FILE.replace("highpass", "bandpass").replace('"7.2 kHz"', "[2k, 3 kHz]")
    assert load(tmp_path, text.replace('"4.8 kHz"', "[1000, 4k]")).passband == (2000, 3000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[filter]", "[filtre]", "did you mean filter"),
        ("[filter]", "[filter", "not valid TOML.*line 4"),
        ("[filter]", "ripple_db = 2\n[filter]", "ripple_db is given twice"),
        ('"4.8 kHz"', "4,800", "thousands or decimals"),
    ],
)
def test_a_wrong_file_names_the_cause(old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"spec.toml: .*{message}"):
        load(tmp_path, FILE.replace(old, new))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"atenuation_db": 3}, "atenuation_db is not a key; did you mean attenuation_db"),
        ({"band": "lopass"}, "did you mean lowpass"),
        ({"attenuation_db": -60}, "attenuation_db = -60: .*positive number"),
        ({"attenuation_db": None}, "lacks attenuation_db"),
        ({"ripple_db": float("nan")}, "ripple_db = nan: must be a finite"),
        ({"passband": float("inf")}, "passband = inf: must be a finite"),
        ({"stopband": 0.6}, "fractions of Nyquist"),
        ({"stopband": "6 kHz"}, "add sample_rate"),
        ({"sample_rate": 0.2}, "below half of sample_rate"),
        ({"stopband": 0.05}, "passband must lie below stopband"),
        ({"band": "bandpass"}, "takes two edges"),
        (
            {"band": "bandpass", "passband": [0.1, 0.2], "stopband": [0.12, 0.3]},
            r"passband = \[0.1, 0.2\] and stopband = \[0.12, 0.3\].*enclose",
        ),
        ({"structure": "halfband"}, "stopband = 0.15: for a half-band it must lie above 0.25"),
        ({"input_bits": 65}, "input_bits = 65: must be a whole number from 1 to 64"),
        ({"input_bits": True}, "input_bits = True"),
        ({"channels": 1.5}, "channels"),
        ({"decimate": 2000, "interpolate": 3}, "at most 1024"),
        ({"clock": 100}, '"100 MHz"'),
        ({"taps": [1] * 2000}, "limit of 1024 taps"),
        ({"taps": [1, float("nan")]}, "NaN"),
        ({"taps": [1], "sos": [1, 0, 0, 1, 0, 0]}, "keep one"),
        ({"sos": [[1, 2, 3]]}, "rows of six"),
    ],
)
def test_a_wrong_value_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        Spec(**LOWPASS | keys)


def test_one_edge_implies_the_other():
    assert Spec(stopband=0.27, attenuation_db=47).passbands == ((0, 0.23),)
    assert Spec(band="highpass", passband=0.3, attenuation_db=47).stopbands == ((0, 0.2),)
    aliases = Spec(passband=0.0625, attenuation_db=47, decimate=4).stopbands
    assert aliases == ((0.1875, 0.3125), (0.4375, 0.5))


@given(st.text() | st.sampled_from(sorted(KEYWORDS)))
def test_any_name_becomes_a_legal_one_that_stays(name):
    legal = Spec(name=name, **LOWPASS).name
    assert re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", legal)
    assert legal not in KEYWORDS
    assert Spec(name=legal, **LOWPASS).name == legal


@pytest.mark.parametrize(
    "keys",
    [
        LOWPASS,
        {"taps": [0.1]},
        {"taps": [1, 2e-30, 3]},
        {"sos": signal.butter(2, 0.2, output="sos")},
    ],
)
def test_a_specification_survives_saving(keys, tmp_path):
    spec = Spec(name="saved", clock="1.5 GHz", **keys)
    assert load(tmp_path, to_toml(spec)) == Spec(**spec.to_dict()) == spec
    assert pickle.loads(pickle.dumps(spec)).replace(clock=None).clock is None


@pytest.mark.parametrize("as_array", ["repr", "raw"])
def test_an_fxp_gives_the_values_that_it_stands_for(as_array):
    taps = Fxp([0.75, 1.5, 0.75], True, 8, 6, scale=3, array_op_method=as_array)
    assert Spec(taps=taps).taps == (0.75, 1.5, 0.75)


def test_coefficients_in_every_form(tmp_path):
    sos = signal.ellip(4, 1, 40, 0.3, output="sos")
    np.savetxt(tmp_path / "é f.txt", sos)
    np.save(tmp_path / "f.npy", sos)
    np.savetxt(tmp_path / "f.csv", sos, "%.17g", ",", header="b0,b1,b2,a0,a1,a2", comments="")
    np.savetxt(
        tmp_path / "g.csv", sos[:, ::-1], "%.17g", ";", header="A2;A1;A0;B2;B1;B0", comments=""
    )
    for name in ("é f.txt", "f.npy", "f.csv", "g.csv"):
        assert np.array_equal(load(tmp_path, f'[filter]\ncoefficients = "{name}"').sos, sos)
    for form in ({"zpk": signal.sos2zpk(sos)}, {"ba": signal.sos2tf(sos)}):
        assert np.allclose(signal.sosfreqz(Spec(**form).sos)[1], signal.sosfreqz(sos)[1])


@pytest.mark.parametrize(
    "text",
    [
        "; a comment\nradix = 10;\ncoefdata = -3,\n 100,\n 7;\n",
        "Radix=16; Coefficient_Width=12; CoefData=FFD 064 007; the end",
        "radix=2;\ncoefdata=11111101,01100100,00000111;",
    ],
)
def test_xilinx_coe(text, tmp_path):
    (tmp_path / "taps.coe").write_text(text)
    assert Spec(taps=tmp_path / "taps.coe").taps == (-3, 100, 7)


@pytest.mark.parametrize(
    "text",
    [
        'input_rate = "1e-320 MHz"\noutput_rate = "48 kHz"',
        'sample_rate = 1e-320\nclock = "50 MHz"\nclocks_per_sample = "auto"',
        f"{'x' * 5000} = 1",
        f"[{'x' * 5000}]",
        "self = 1",
        f'coefficients = "taps.txt"\nselect = "{"x" * 5000}"',
        f'passband = "{chr(0xFEFF) * 500}"',
    ],
    ids=lambda text: ascii(text[:16]),
)
def test_an_absurd_file_gets_a_short_refusal(text, tmp_path):
    (tmp_path / "taps.txt").write_text("1\n2\n1\n")
    (path := tmp_path / "spec.toml").write_text(text, "utf-8")
    with pytest.raises(InputError) as refusal:
        load_spec(path)
    assert len(str(refusal.value)) < 1000
