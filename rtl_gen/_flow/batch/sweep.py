"""One specification with some keys varied."""

import logging
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from rtl_gen._errors import InputError
from rtl_gen._flow.batch import TIMEOUT
from rtl_gen._flow.batch.batch import Batch, Request, notes_of
from rtl_gen._flow.batch.isolation import Result
from rtl_gen._flow.batch.store import synthesis_tools
from rtl_gen._flow.batch.tradeoff import FIGURES, Row, label, mark_pareto, write_files
from rtl_gen._flow.batch.variations import points
from rtl_gen._spec import Spec, SpecSource, as_spec

_log = logging.getLogger(__name__)

_STATUSES = {"failed": "refused", "error": "error"}
_MEASURED = ("logic_cells", "luts", "gate_equivalents", "flip_flops", "ram", "area", "fmax_mhz")


def sweep(
    spec: SpecSource,
    vary: Mapping[str, Iterable[object]],
    folder: str | os.PathLike[str] | None = None,
    *,
    synth: bool = True,
    executor: Executor | None = None,
    jobs: int | None = None,
    timeout: float = TIMEOUT,
    cache: str | os.PathLike[str] | None = None,
    fresh: bool = False,
) -> list[dict[str, Any]]:
    """Design and synthesise a specification for every combination of some values.

    Nothing is simulated, so `build` the design that you choose. Finished results are kept, so an
    interrupted sweep resumes.

    Parameters
    ----------
    spec : Spec, str or os.PathLike
        The specification, or the path of its file.
    vary : mapping
        For each key that varies, its values: `{"attenuation_db": [40, 50, 60]}`.
    folder : str or os.PathLike, optional
        A folder for sweep.csv, pareto.svg and pareto.png.
    synth : bool
        Measure size and Fmax. Without that the sweep is much quicker, and adders are the cost.
    executor : concurrent.futures.Executor, optional
        Runs the steps in place of this machine, such as on a Dask cluster.
    jobs : int, optional
        The steps that run at once on this machine; by default one for each core.
    timeout : float
        The seconds that one search or synthesis may take.
    cache : str or os.PathLike, optional
        The folder in which results are kept; by default one in the user's cache.
    fresh : bool
        Use no earlier results.

    Returns
    -------
    list of dict
        A row for each combination, the last key changing fastest. It has the varied `values`; a
        `status` ("ok", "refused" or "error") with its `message`; the design's `notes`; the figures
        that were achieved, such as `attenuation_db`, `adders`, `logic_cells`, `luts` and
        `fmax_mhz`; and `pareto`, which is true if no other row is better in one figure and as good
        in the rest. Size counts there in logic cells if every row has them, and otherwise in LUTs,
        cell area or gate equivalents.

    Raises
    ------
    InputError
        If the specification, a key, a value or an option is wrong. A combination that cannot be
        built raises nothing: it is a refused row.
    """
    base = as_spec(spec)
    chosen = points(base, vary)
    with Batch(executor, jobs, timeout, cache, fresh) as batch:
        if folder is not None:
            _prepare(Path(folder))
        run = _Sweep(batch, synth, len(chosen))
        _log.info("Sweeping %s (combinations: %d)", ", ".join(chosen[0].values), len(chosen))
        rows: list[Row] = []
        for values, varied in chosen:
            row: Row = {"values": values, "status": None, "message": None, "notes": []}
            rows.append(row)
            row |= dict.fromkeys(FIGURES)
            if isinstance(varied, str):
                run.finish(row, "refused", varied, cached=False)
            else:
                then = partial(run.designed, row, varied)
                batch.request(Request("design", {"spec": varied.to_dict()}, then))
    mark_pareto(rows)
    if folder is not None:
        write_files(Path(folder), base.name, rows)
    return rows


class _Sweep:
    """Fills in the rows as their results arrive, and requests the synthesis of each design."""

    def __init__(self, batch: Batch, synth: bool, total: int) -> None:
        self.batch, self.done, self.total = batch, 0, total
        self.tools = synthesis_tools() if synth else None

    def designed(self, row: Row, spec: Spec, _: None, result: Result) -> None:
        row["notes"] = notes_of(spec, result)
        if result["status"] != "passed":
            self.finish(row, _STATUSES[result["status"]], result["message"], result["cached"])
            return
        report = result["value"]["report"]
        found = report | report["achieved"] | report["cost"]
        row |= {key: found[key] for key in FIGURES if key in found}
        # Relative to a full-scale sine.
        noise = math.ldexp(row["noise_lsb"], 1 - spec.output_bits) * math.sqrt(2)
        row["noise_dbfs"] = 20 * math.log10(noise) if noise else None
        if self.tools is None:
            self.finish(row, "ok", None, result["cached"])
        else:
            if not result["cached"]:
                _log.info("  designed %s", label(row))
            arguments, then = {"built": result["value"]}, partial(self.synthesised, row)
            self.batch.request(Request("synthesise", arguments, then, tools=self.tools))

    def synthesised(self, row: Row, _: None, result: Result) -> None:
        if result["status"] != "passed":
            self.finish(row, _STATUSES[result["status"]], result["message"], result["cached"])
            return
        measured = result["value"]
        row |= {key: measured.get(key) for key in _MEASURED}
        # For example, it does not fit the device.
        failure = measured.get("failure")
        self.finish(row, "refused" if failure else "ok", failure, result["cached"])

    def finish(self, row: Row, status: str, message: str | None, cached: bool) -> None:
        row |= {"status": status, "message": message, "cached": cached}
        self.done += 1
        origin = " (cached)" if cached else ""
        _log.info("[%d/%d] %-7s %s%s", self.done, self.total, status, label(row), origin)


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        writable = os.access(folder, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise InputError(f"cannot write the sweep to {folder}; name a writable folder")
