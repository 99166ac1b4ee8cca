import re
import subprocess

import numpy as np
import pytest

from rtl_gen import tones
from rtl_gen._errors import InputError
from rtl_gen.tones._detection.algorithm import algorithm_for
from rtl_gen.tones._detection.verdict import REASONS
from rtl_gen.tones._dsp.native import Kernel
from rtl_gen.tones._receiver import to_words
from rtl_gen.tones._systems import SYSTEMS

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]
TRAPS = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
STAGGERED = """
#include <stdio.h>
#include "rx.h"
int main(void)
{
    static rx_channel channels[32];
    rx_report report;
    short sample;
    for (unsigned k = 0; k < 32; k++)
        rx_init(&channels[k], k);
    for (long n = 0; fread(&sample, sizeof sample, 1, stdin); n++)
        for (int k = 0; k < 32; k++)
            if (rx_sample(&channels[k], sample, &report) & RX_BEGAN)
                printf("%d %s %ld\\n", k, report.began, n + 1);
    return 0;
}
"""


@pytest.fixture
def run_c(need, tmp_path):
    def run(sources, words):
        need("gcc")
        subprocess.run(["gcc", *STRICT, *TRAPS, *sources, "-o", "rx"], cwd=tmp_path, check=True)
        data = words.astype("<i2").tobytes()
        done = subprocess.run([tmp_path / "rx"], input=data, capture_output=True, check=True)
        return [line.split() for line in done.stdout.decode().splitlines()]

    return run


def torture(system):
    """Symbols on either side of every limit, and signals that drive the filters to full scale."""
    random, symbols = np.random.default_rng(0), list(SYSTEMS[system].symbols)
    spans = {"level_dbm0": (-45, 8), "twist_db": (-12, 12), "high_percent": (-2.5, 2.5)}
    spans |= {"on_ms": (15, 70), "off_ms": (10, 50), "hole_ms": (0, 6), "snr_db": (5, 40)}
    parts = [
        tones.generate(
            random.choice(symbols, 3), system, **{n: random.uniform(*s) for n, s in spans.items()}
        )
        for _ in range(80)
    ]
    parts += [
        np.sign(np.sin(2 * np.pi * hz / 8000 * np.arange(800))) for hz in SYSTEMS[system].tones
    ]
    parts += [random.choice([-1.0, 1.0], 4000), np.full(400, -1.0), np.tile([1.0, -1.0], 200)]
    words = to_words(np.concatenate([*parts, tones.generate(symbols, system, off_ms=0)]))
    return words[: len(words) // 32 * 32]


def model_lines(algorithm, words):
    """What the example program prints, from the integers in the compiled model."""
    kernel = Kernel(algorithm.program, algorithm.ranges, fixed=True)
    samples = np.zeros((len(words) + algorithm.drain, kernel.lanes), np.int16)
    samples[: len(words), 0] = words
    for row in kernel.run(kernel.new_state(1), samples, 6).tolist():
        report = dict(zip(kernel.columns, row, strict=True))
        for bit, kind in ((2, "ended"), (4, "rejected")):
            if report["news"] & bit:
                tone = {name.removeprefix(f"{kind}_"): n for name, n in report.items()}
                yield [
                    algorithm.symbols[tone["pair"]],
                    str(32 * (tone["frame"] + 1 - tone["age"]) - algorithm.start_lag),
                    str(32 * (tone["frame"] + 1 - tone["gap"]) - algorithm.end_lag),
                    *(
                        str(tone[f"{t}_{n}"])
                        for n in ("power", "detuning")
                        for t in ("low", "high")
                    ),
                    REASONS[tone["reason"]] if kind == "rejected" else "accepted",
                ]


@pytest.mark.parametrize(
    ("system", "detector", "profile"),
    [(system, detector, "standard") for system in SYSTEMS for detector in ("bandpass", "notch")]
    + [("dtmf", "bandpass", "acoustic")],
)
def test_the_c_finds_the_models_events_bit_for_bit(run_c, tmp_path, system, detector, profile):
    tones.export(tmp_path, system, name="rx", detector=detector, profile=profile)
    words = torture(system)
    lines = run_c(["rx.c", "rx_example.c"], words)
    assert lines == list(model_lines(algorithm_for(system, detector, profile, None), words))
    receiver = tones.Receiver(system, detector=detector, profile=profile)
    events = receiver.feed(words) + receiver.finish()
    accepted = [(line[0], int(line[1]) / 8000) for line in lines if line[-1] == "accepted"]
    assert accepted == [(event.symbol, event.start) for event in events]
    assert 50 < len(accepted) < len(lines) - 20


def test_staggered_channels_decide_in_turn_as_if_their_input_were_delayed(run_c, tmp_path):
    tones.export(tmp_path, name="rx")
    (tmp_path / "main.c").write_text(STAGGERED)
    words = to_words(tones.generate("2#"))
    began = {(int(k), symbol, int(n)) for k, symbol, n in run_c(["rx.c", "main.c"], words)}
    receiver = tones.Receiver(channels=32)
    delayed = np.column_stack([np.roll(words, k) for k in range(32)])
    events = receiver.feed(delayed) + receiver.finish()
    assert began == {(e.channel, e.symbol, round(e.recognised * 8000) - e.channel) for e in events}
    assert len({n % 32 for _, _, n in began}) == 32


def test_the_c_needs_no_heap_no_floats_and_no_bytes(tmp_path):
    header, source, _ = tones.export(tmp_path / "new" / "folder", "r2-forward")
    assert source.name == "r2_forward_receiver.c"
    code = re.sub(r"/\*.*?\*/", "", header.read_text() + source.read_text(), flags=re.S)
    assert not re.search(r"float|double|alloc|int8_t|int64|long|sizeof|\d\.\d", code)
    assert re.findall(r"#include <(.*)>", code) == ["stdint.h"]


def test_export_replaces_only_its_own_files(tmp_path):
    first = [path.read_bytes() for path in tones.export(tmp_path, name="rx")]
    assert [path.read_bytes() for path in tones.export(tmp_path, name="rx")] == first
    (tmp_path / "rx.c").write_text("int mine;")
    with pytest.raises(InputError, match="was not written by rtl-gen"):
        tones.export(tmp_path, "r1", name="rx")
    assert (tmp_path / "rx.c").read_text() == "int mine;"
    assert (tmp_path / "rx.h").read_bytes() == first[0]


@pytest.mark.parametrize("name", ["", "2rx", "../rx", "rx */", "ré"])
def test_a_name_must_suit_c(tmp_path, name):
    with pytest.raises(InputError, match="cannot start C identifiers"):
        tones.export(tmp_path, name=name)
