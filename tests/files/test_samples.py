import numpy as np
import pytest
import soundfile

from rtl_gen import InputError
from rtl_gen._files.atomic import replacing
from rtl_gen._files.sample_writer import write_samples
from rtl_gen._files.samples import SampleFile
from rtl_gen._files.tables import read_rows


def read(path, bits=16):
    return np.concatenate(list(SampleFile(path, bits)))


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-2\n1.25,3\n",
        "Run 7\n\nleft,right\n0.5,-2,\n,,\n1.25,3,\n",
        "a;b\n0,5;-2\n1,25;3\n",
        "0,5\t-2\n1,25\t3\n",
        '"0.5","-2"\n"1.25","3"',
        '"0,5","-2"\n"1,25","3"',
        "# saved by numpy\n5.0e-01 −2.0e+00\n1.25 +3 % a remark\n",
    ],
)
def test_dialects(text, tmp_path):
    (path := tmp_path / "table.csv").write_text(text, encoding="utf-16")
    assert list(read_rows(path)) == [[0.5, -2], [1.25, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\noops\n", "line 3: 'oops' is not a number"),
        ("1x\n2\n", "line 1: '1x' is not a number"),
        ("O.25\n0.5\n", "line 1: 'O.25' is not a number"),
        ("l024\n5\n", "line 1: 'l024' is not a number"),
        ("x = [12\n5\n", "line 1: 'x' is not a number"),
        ("FC00\n0000\n", "line 1: 'FC00' is not a number"),
        ("tap\nn/a\n2\n", "line 2: 'n/a' is not a number"),
        ("1\n#DIV/0!\n2\n", "line 2: '#DIV/0!' is not a number"),
        ("a,b\nabout 1,2\n3,4\n", "line 2: 'about 1' is not a number"),
        ("1,fine\n2,fine\n", "line 1: 'fine' is not a number"),
        ('"2,000",1\n"1,500",2\n', "could mark thousands or decimals"),
        ("1,2\n3\n", "line 2: 1 values where earlier rows have 2"),
        ("1\nnan\n", "line 2: nan is not a finite"),
        ("1\n40000\n", "sample 1, 40000, is outside the 16-bit range"),
        ("0.5\n17\n", "fractions and values up to 17"),
        ("heading\n", "holds no samples"),
    ],
)
def test_wrong_text_is_refused(text, message, tmp_path):
    (path := tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(path)


def test_a_line_with_a_number_is_not_passed_over_in_silence(tmp_path, caplog):
    (path := tmp_path / "x.csv").write_text("fs=8000\nRun 7\nch1\n1\n# 2\n3\n# the end\n")
    assert read(path).tolist() == [[1], [3]]
    assert [message.split(", ")[1][:6] for message in caplog.messages] == [
        "line 1",
        "line 2",
        "line 5",
    ]


@pytest.mark.parametrize("name", ["x.wav", "x.npy", "x.xlsx"])
def test_a_file_of_another_kind_is_refused(name, tmp_path):
    (path := tmp_path / name).write_text("not samples")
    with pytest.raises(InputError, match=name):
        read(path)


@pytest.mark.parametrize("suffix", [".wav", ".csv", ".txt", ".npy"])
@pytest.mark.parametrize("bits", [5, 16, 24, 32])
def test_what_is_written_is_read_back(suffix, bits, tmp_path):
    x = np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (1200, 3))
    path = tmp_path / f"été 1{suffix}"
    assert write_samples(path, np.split(x, [0, 7, 1100]), bits, 8000) == 1200
    assert np.array_equal(read(path, bits), x)


def test_full_scale_is_kept(tmp_path):
    signal = np.array([-1, 0.5, 1])
    soundfile.write(tmp_path / "x.wav", signal, 8000, "FLOAT")
    np.save(tmp_path / "x.npy", signal)
    np.savetxt(tmp_path / "row.txt", [signal])
    for name in ("x.wav", "x.npy", "row.txt"):
        assert read(tmp_path / name, 8).ravel().tolist() == [-128, 64, 127]


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "y.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), replacing(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "earlier")]


def test_a_full_disk_names_the_file(tmp_path, need):
    need("/dev/full")
    (tmp_path / "out.wav").symlink_to("/dev/full")
    with pytest.raises(InputError, match=r"out\.wav: No space left"):
        write_samples(tmp_path / "out.wav", [np.zeros(100_000, np.int64)], 16, 48000)


@pytest.mark.parametrize(("rate", "channels"), [(2**31, 1), (400_000_000, 8)])
def test_a_rate_beyond_a_wav_header_is_refused(rate, channels, tmp_path):
    with pytest.raises(InputError, match=r"write \.npy"):
        write_samples(tmp_path / "out.wav", [np.zeros((4, channels), np.int64)], 16, rate)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_audio_far_beyond_full_scale_is_clipped(tmp_path):
    soundfile.write(tmp_path / "x.wav", [1e308, -1e308, 0.5], 8000, "DOUBLE")
    assert read(tmp_path / "x.wav").ravel().tolist() == [32767, -32768, 16384]
