"""The build folder. It changes all at once, and only in the files that rtl-gen wrote."""

import hashlib
import json
import os
import signal
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from jinja2 import TemplateError

from rtl_gen._base.cache import load_matplotlib
from rtl_gen._errors import InputError
from rtl_gen._flow.integrity import checksum, examine
from rtl_gen._flow.record import DesignRecord, upgrade_design
from rtl_gen._flow.result import Design
from rtl_gen._hardware.contract import Contract
from rtl_gen._report.contents import FORMAT, contract_in
from rtl_gen._report.summary import summary
from rtl_gen._report.types import Report

PathLike = str | os.PathLike[str]

DESIGN_FILE, REPORT_FILE, PAGE_FILE = "design.json", "report.json", "report.html"
DESIGN_FORMAT = 2
"""Of design.json. Format 1 had no mute, and its Verilog could be ready during reset."""
_NEWEST_FORMATS = {DESIGN_FILE: DESIGN_FORMAT, REPORT_FILE: FORMAT}
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
    *(AssertionError, RecursionError, TemplateError),
)
_MOST_CLOCKS = 1 << 28


def load_design(folder: PathLike) -> Design:
    """Open a design that a build has stored, by this release or an earlier one.

    Parameters
    ----------
    folder : str or os.PathLike
        A build folder, or its design.json under any name.

    Returns
    -------
    Design
        The stored design. No search runs, so it gives the same output samples as when it was built.

    Raises
    ------
    InputError
        If there is no design, or its file is damaged or comes from a later release.
    """
    path = Path(folder)
    if path.is_file():
        return Design(BuildFolder(path.parent).record(path.name))
    return Design(BuildFolder(path).record())


class BuildFolder:
    """design.json holds the design, and lists the files that are ours with their hashes."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def record(self, name: str = DESIGN_FILE) -> DesignRecord:
        with self._reading(name) as data:
            if "design" not in data:
                raise InputError(f"it holds no design; name the {DESIGN_FILE} of a build")
            design = data["design"]
            if "checksum" in data and data["checksum"] != checksum(design):
                raise InputError(
                    "its design has been changed since it was built. Restore the file, or change "
                    "the specification and build that"
                )
            record = DesignRecord.from_json(
                upgrade_design(design) if data["format"] == 1 else design
            )
            if "checksum" not in data:
                examine(record)
            return record

    def contract(self) -> Contract:
        """That of the Verilog which was written here, perhaps by an earlier release."""
        with self._reading(DESIGN_FILE) as design, self._reading(REPORT_FILE) as report:
            return contract_in(report["cost"])._replace(idle_in_reset=design["format"] > 1)

    def report(self) -> Report:
        record = None if self.is_unchanged(REPORT_FILE) else self.record()
        with self._reading(REPORT_FILE) as data:
            if record:
                _examine_report(record, cast(Report, data))
            return cast(Report, data)

    def verilog(self, name: str) -> bytes:
        return self.source(f"{name}.v")

    def source(self, file: str) -> bytes:
        if not (path := self.path / file).is_file():
            raise InputError(f"{path} is missing; run rtl-gen build again")
        return path.read_bytes()

    def is_unchanged(self, name: str) -> bool:
        """Whether a file is still just as rtl-gen wrote it."""
        path = self.path / name
        return path.is_file() and sha256(path.read_bytes()) == self._listed().get(name)

    def check_writable(self, names: list[str]) -> None:
        """Refuse a place that cannot be written, or a file of the user's that would be lost."""
        ours = self._listed()
        for path in (self.path / name for name in [*names, DESIGN_FILE]):
            nearest = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
            if not nearest.is_dir():
                raise InputError(f"{nearest} is not a folder; choose another place for the build")
            if not os.access(nearest, os.W_OK):
                raise InputError(f"{nearest} is read-only; choose another place for the build")
            name = path.relative_to(self.path).as_posix()
            if os.path.lexists(path) and (path.is_dir() or name not in ours):
                raise InputError(
                    f"{path} was not written by rtl-gen, and would be overwritten; "
                    "move it, or choose another folder"
                )

    def replace(self, record: DesignRecord, files: Mapping[str, bytes]) -> None:
        """Put a new build here, and remove what is left of the old one."""
        design = record.to_json()
        stored = {"format": DESIGN_FORMAT, "design": design, "checksum": checksum(design)}
        self._commit(record, stored, files, stale=set(self._listed()))

    def update(self, files: Mapping[str, bytes], remove: tuple[str, ...] = ()) -> None:
        """Add results to the build that is here. Its design stays in the format that it has."""
        with self._reading(DESIGN_FILE) as data:
            stored = {key: value for key, value in data.items() if key != "files"}
        self._commit(self.record(), stored, files, stale=set(remove))

    def _commit(
        self,
        record: DesignRecord,
        stored: dict[str, Any],
        files: Mapping[str, bytes],
        stale: set[str],
    ) -> None:
        if REPORT_FILE in files:
            # The page is made here, so that it can never tell another story than the report.
            files = {**files, PAGE_FILE: _page(record, json.loads(files[REPORT_FILE]))}
        stale = stale - set(files)
        self.check_writable(list(files))
        # A file that the user has edited since is theirs now.
        unwanted = [name for name in stale if self.is_unchanged(name)]
        dropped = stale | {DESIGN_FILE}
        listed = {name: digest for name, digest in self._listed().items() if name not in dropped}
        listed |= {name: sha256(content) for name, content in files.items()}
        index = stored | {"files": dict(sorted(listed.items()))}
        self.path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rtl-gen-", dir=self.path) as scratch:
            staged: dict[str, Path] = {}
            for name, content in {DESIGN_FILE: json.dumps(index).encode(), **files}.items():
                staged[name] = Path(scratch, str(len(staged)))
                staged[name].write_bytes(content)
            with _uninterrupted():
                for name, path in staged.items():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    path.replace(self.path / name)
                for name in unwanted:
                    (self.path / name).unlink()

    def _listed(self) -> dict[str, str]:
        try:
            files = json.loads((self.path / DESIGN_FILE).read_bytes())["files"]
            inside = {
                name: digest
                for name, digest in files.items()
                if not Path(name).is_absolute() and ".." not in Path(name).parts
            }
        except (OSError, *_DAMAGE):
            return {}
        return inside | {DESIGN_FILE: ""}

    @contextmanager
    def _reading(self, name: str) -> Iterator[dict[str, Any]]:
        path = self.path / name
        if not path.is_file():
            raise InputError(
                f"{self.path} is not a build folder: it has no {name}. "
                "Make one with: rtl-gen build SPEC -o DIR"
            )
        try:
            data = json.loads(path.read_bytes())
            if (version := data["format"]) <= _NEWEST_FORMATS.get(name, DESIGN_FORMAT):
                yield data
                return
        except InputError as error:
            raise InputError(f"{path} cannot be used: {error}") from None
        except _DAMAGE as error:
            raise InputError(
                f"{path} is damaged ({error!r:.200}); build into a new folder"
            ) from None
        raise InputError(f"{path} has format {version}, from a later release; upgrade rtl-gen")


def report_files(report: Report) -> dict[str, bytes]:
    """A report, as a file for a `BuildFolder`."""
    return {REPORT_FILE: json.dumps(report, indent=1, allow_nan=False).encode() + b"\n"}


def _examine_report(record: DesignRecord, report: Report) -> None:
    """Return if all that `verify` and `synth` do with a report can be done with this one."""
    contract = contract_in(report["cost"])
    clocks = contract.latency, contract.clocks_per_sample - 1, contract.lag, contract.startup
    if not 0 <= min(clocks) <= max(clocks) < _MOST_CLOCKS:
        raise ValueError("its timing is wrong")
    load_matplotlib()
    from rtl_gen._report.page import report_page

    no_plots: dict[str, str] = defaultdict(str)
    report_page(report, record.spec, record.hardware, no_plots)
    _ = report_files(report), summary(report)


def _page(record: DesignRecord, report: Report) -> bytes:
    # The figures come first, because they load Matplotlib, which the page's module imports.
    figures = record.figures
    from rtl_gen._report.page import report_page

    return report_page(report, record.spec, record.hardware, figures).encode()


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and polite kills back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: caught.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in caught:
            signal.raise_signal(received)
