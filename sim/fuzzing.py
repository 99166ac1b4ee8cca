"""Give damaged files to each of rtl-gen's readers. Each must give a result or a refusal, quickly.

Exits 1 on any other exception, a warning from a library, or too much time or memory. The files that
fail are left in the folder of the results.
"""

import argparse
import functools
import itertools
import json
import logging
import random
import resource
import shutil
import traceback
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import campaign
import damage
import fuzz_seeds
import numpy as np
from campaign import FAILED, Campaign, Result, table

import rtl_gen
from rtl_gen import tones
from rtl_gen._files.bit_streams import BitStream
from rtl_gen._files.packed_bits import PACKINGS
from rtl_gen._files.samples import SampleFile
from rtl_gen._flow.folder import BuildFolder, report_files
from rtl_gen._report.page import report_page
from rtl_gen._report.summary import summary

CAMPAIGN = Campaign("fuzzing", "Fuzzing of the readers", count=320, cpu_limit=120)
_FILES_AN_ITEM, _FOLDERS_AN_ITEM = 250, 50
_MOST_SECONDS, _MOST_GROWTH_KB, _MOST_MESSAGE = 5, 300_000, 1000
# An allocation beyond this fails, and does not take the machine with it.
_MOST_BYTES = 6 << 30
_HINTS = [
    *[{}] * 8,
    *({"format": name} for name in ("sos", "cmsis", "ba", "taps", "hex", "binary", "float")),
    *({"select": choice} for choice in (1, 9, "b", [1, 2])),
    *({"coefficient_width": bits} for bits in (1, 16, 64)),
    {"post_shift": 31},
]

Reading = Callable[[], None]
"""Reads a damaged file that has been written, and checks what it gets."""


def _written(seeds: fuzz_seeds.Seeds, folder: Path, chance: random.Random, text: float) -> Path:
    """`text` is the share of the files that are damaged as text."""
    name, data = chance.choice(seeds)
    if chance.random() < text:
        data = damage.as_text(data, chance, [other for _, other in seeds])
    else:
        data = damage.as_bytes(data, chance)
    (folder / name).write_bytes(data)
    return folder / name


def _check_spec(spec: rtl_gen.Spec) -> None:
    assert rtl_gen.Spec(**spec.to_dict()) == spec


def _specification(folder: Path, chance: random.Random) -> Reading:
    (folder / "taps.txt").write_text("1\n2\n1\n")
    path = _written(fuzz_seeds.specifications(), folder, chance, text=0.9)
    return lambda: _check_spec(rtl_gen.load_spec(path))


def _coefficients(folder: Path, chance: random.Random) -> Reading:
    path = _written(fuzz_seeds.coefficients(), folder, chance, text=0.8)
    keys = {chance.choice(("coefficients", "coefficients", "sos", "taps")): path}
    return lambda: _check_spec(rtl_gen.Spec(**keys, **chance.choice(_HINTS)))


def _samples(folder: Path, chance: random.Random) -> Reading:
    path = _written(fuzz_seeds.samples(), folder, chance, text=0.5)
    bits, is_signed = chance.choice((8, 16, 16, 32, 63)), chance.random() < 0.8
    least = -(1 << bits - 1) if is_signed else 0

    def read() -> None:
        for block in SampleFile(path, bits, is_signed):
            assert least <= int(block.min()) <= int(block.max()) < least + (1 << bits)

    return read


def _bit_stream(folder: Path, chance: random.Random) -> Reading:
    path = _written(fuzz_seeds.bit_streams(), folder, chance, text=0.5)
    order = chance.choice((None, chance.choice(list(PACKINGS))))

    def read() -> None:
        for block in BitStream(path, chance.choice((1, 1, 2, 3)), order):
            assert np.isin(block, (0, 1)).all()

    return read


def _damaged_build(name: str, folder: Path, chance: random.Random) -> BuildFolder:
    builds = fuzz_seeds.build_folders()
    files = dict(chance.choice(builds))
    if chance.random() < 0.8:
        files[name] = damage.as_json(files[name], chance)
    else:
        files[name] = damage.as_text(files[name], chance, [build[name] for build in builds])
    for each, data in files.items():
        (folder / each).write_bytes(data)
    return BuildFolder(folder)


def _stored_design(folder: Path, chance: random.Random) -> Reading:
    _damaged_build("design.json", folder, chance)

    def read() -> None:
        design = rtl_gen.load_design(folder)
        assert str(design) and design.verilog() and json.dumps(design.report, allow_nan=False)
        design.model().process(np.ones((16, design.spec.channels), int))
        design.response([0.1])

    return read


def _stored_report(folder: Path, chance: random.Random) -> Reading:
    build = _damaged_build("report.json", folder, chance)

    def read() -> None:
        """As `verify` and `synth` do."""
        record, report = build.record(), build.report()
        assert build.contract().longest_pause > 0 and report_files(report) and summary(report)
        assert report_page(report, record.spec, record.hardware, defaultdict(str))

    return read


def _audio(seeds: Callable[[], fuzz_seeds.Seeds], folder: Path, chance: random.Random) -> Reading:
    path = _written(seeds(), folder, chance, text=0.1)

    def read() -> None:
        assert all(0 <= event.start <= event.end for event in tones.decode(path))

    return read


READERS: dict[str, Callable[[Path, random.Random], Reading]] = {
    "specifications": _specification,
    "coefficient files": _coefficients,
    "sample files": _samples,
    "1-bit streams": _bit_stream,
    "stored designs": _stored_design,
    "stored reports": _stored_report,
    "the receiver's audio": functools.partial(_audio, fuzz_seeds.recordings),
    "packet captures": functools.partial(_audio, fuzz_seeds.packet_captures),
}


def outcome(read: Reading) -> tuple[str, float]:
    """Whether it was "read" or "refused", or else what went wrong; and the seconds."""
    started, memory = campaign.processor_seconds(), _peak_memory()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            read()
            result = "read"
        except rtl_gen.InputError as error:
            is_clear = len(str(error)) < _MOST_MESSAGE
            result = "refused" if is_clear else f"a message that is too long: {error!s:.200}"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = next((f for f in reversed(frames) if "rtl_gen" in f.filename), frames[-1])
            result = f"{error!r:.120} at {Path(last.filename).name}:{last.lineno}"
    if (seconds := campaign.processor_seconds() - started) > _MOST_SECONDS:
        result = f"it took over {_MOST_SECONDS} s"
    if _peak_memory() - memory > _MOST_GROWTH_KB:
        result = f"it took over {_MOST_GROWTH_KB // 1000} MB"
    return result, seconds


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def fuzzed(reader: str, seed: str, count: int, place: Path) -> Result:
    counts: Counter[str] = Counter()
    findings, longest = [], 0.0
    for case in range(count):
        # If the worker is ended, the folder that is left shows the file.
        (folder := place / str(case)).mkdir(parents=True, exist_ok=True)
        result, seconds = outcome(READERS[reader](folder, random.Random(f"{seed} {case}")))
        longest = max(longest, seconds)
        if result in ("read", "refused"):
            counts[result] += 1
            shutil.rmtree(folder)
        else:
            findings.append(f"{place.name}/{case}: {result}")
    if not findings:
        shutil.rmtree(place)
    return {
        "status": FAILED if findings else "passed",
        "note": "\n".join(findings),
        "counts": dict(counts, failed=len(findings)),
        "longest": round(longest, 2),
    }


def _reader(number: int) -> str:
    return list(READERS)[number % len(READERS)]


@functools.cache
def _prepare() -> None:
    """Loading the receiver and the libraries takes time and memory that no file is to blame for."""
    logging.getLogger("rtl_gen").setLevel(logging.ERROR)
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    tones.Receiver().feed(np.zeros(800))


def trial(number: int, options: argparse.Namespace) -> Result:
    _prepare()
    place = options.folder / f"fuzzing_{options.seed}" / str(number)
    reader = _reader(number)
    count = _FOLDERS_AN_ITEM if reader.startswith("stored") else _FILES_AN_ITEM
    return fuzzed(reader, f"{options.seed} {number}", count, place)


def _tables(results: list[Result]) -> Iterator[str]:
    def row(name: str, own: list[Result]) -> list[object]:
        counts = sum((Counter(result.get("counts", {FAILED: 1})) for result in own), Counter())
        longest = max((result.get("longest", result["seconds"]) for result in own), default=0)
        figures = counts.total(), counts["read"], counts["refused"], counts[FAILED]
        return [name, *(f"{figure:,}" for figure in figures), f"{longest:.1f}"]

    rows = [row(name, [r for r in results if _reader(r["number"]) == name]) for name in READERS]
    headings = ["Reader", "Damaged files", "Read", "Refused", "Failed", "Longest, s"]
    yield table(headings, [*rows, row("**all**", results)])
    notes = (result["note"].splitlines() for result in results if result["status"] == FAILED)
    if findings := list(itertools.chain(*notes)):
        yield "\n".join(["## Failures", "", *(f"    {finding}" for finding in findings)])


def main(arguments: list[str] | None = None) -> int:
    options = CAMPAIGN.parser(__doc__).parse_args(arguments)
    results = CAMPAIGN.run(trial, options)
    CAMPAIGN.publish(list(_tables(results)), results, options)
    return int(any(result["status"] == FAILED for result in results))


if __name__ == "__main__":
    campaign.exit_with(main)
