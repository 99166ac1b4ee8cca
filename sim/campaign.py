"""What the campaigns share: their options, their worker processes, and their results.

A campaign is a list of numbered items, each of which follows from the seed and its number alone.
Every result is appended to a file at once, so a run that is interrupted goes on where it stopped.
"""

import argparse
import faulthandler
import json
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import textwrap
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from rtl_gen import MissingToolError, RtlGenError
from rtl_gen._flow.batch.store import fingerprint
from rtl_gen._report.tables import markdown_row, markdown_table
from rtl_gen._toolchain.verification.simulators import Simulator, find_simulator

Result = dict[str, Any]
"""It has a `status`, and may have a `note`. The runner adds `number`, `seconds` and `code`."""
Work = Callable[[int, argparse.Namespace], Result]

FAILED = "failed"
DEFAULT_SEED = 1
HERE = Path(__file__).parent
_STACK_LINES = 14


class Campaign(NamedTuple):
    name: str
    """That of its script, and of its table."""
    title: str
    count: int
    """The items of a full run."""
    cpu_limit: int
    """The seconds that one item may take."""

    def parser(self, description: str | None) -> argparse.ArgumentParser:
        parser = argparse.ArgumentParser(description=description)
        add = parser.add_argument
        add("--seed", type=int, default=DEFAULT_SEED, help="for all that the campaign draws")
        add("--count", type=int, default=self.count, help=f"items (default: {self.count})")
        add("--only", type=int, nargs="+", metavar="N", help="repeat these items, and keep nothing")
        add("--jobs", type=int, default=1, help="processes (default: 1)")
        add("--shard", type=_shard, default=(1, 1), metavar="K/N", help="do every N-th item")
        add("--cpu-limit", type=int, default=self.cpu_limit, help="seconds for one item")
        add("--folder", type=Path, default=HERE.parent / "build" / "campaigns", help="for results")
        add("--keep", action="store_true", help="keep what passed before rtl-gen was changed")
        add("--table", type=Path, help=f"default: sim/{self.name}.md, with the default seed only")
        return parser

    def run(self, work: Work, options: argparse.Namespace) -> list[Result]:
        """The results so far in order, with those of earlier runs and of other shards."""
        if options.only:
            results = list(_in_workers(work, options.only, options))
            print(*(json.dumps(result, indent=1).replace("\\n", "\n") for result in results))
            return results
        options.folder.mkdir(parents=True, exist_ok=True)
        path = options.folder / f"{self.name}_{options.seed}.jsonl"
        done, (shard, shards) = _stored(path, options), options.shard
        numbers = [n for n in range(shard - 1, options.count, shards) if n not in done]
        started = time.monotonic()
        for finished, result in enumerate(_in_workers(work, numbers, options), 1):
            with path.open("a", encoding="utf-8") as file:
                # The line before may have been cut off by an interruption.
                file.write(f"\n{json.dumps(result)}")
            minutes = (time.monotonic() - started) / finished * (len(numbers) - finished) / 60
            print(
                f"[{finished}/{len(numbers)}, {minutes:.0f} min to go] {result['number']}: "
                f"{result['status']} in {result['seconds']:.1f} s  {last_line(result)}",
                file=sys.stderr,
                flush=True,
            )
        return [result for _, result in sorted(_stored(path, options).items())]

    def publish(self, body: list[str], results: list[Result], options: argparse.Namespace) -> None:
        """Print the table and write it. Its opening tells a full run from any other."""
        if options.only:
            return
        command = f"python sim/{self.name}.py"
        command += f" --seed {options.seed}" if options.seed != DEFAULT_SEED else ""
        command += f" --count {options.count}" if options.count != self.count else ""
        minutes = sum(result["seconds"] for result in results) / 60
        opening = f"Written by `{command}`, in {minutes:.1f} minutes of processor time."
        if len(results) < self.count or options.seed != DEFAULT_SEED:
            opening += " **This is a trial run, and not the campaign.**"
        if (versions := len({result["code"] for result in results})) > 1:
            opening += f" The results come from {versions} versions of the code: what had passed"
            opening += " was not run again after a change."
        opening += " [The manual](../docs/verification.md) has the method."
        text = "\n".join([f"# {self.title}", "", paragraph(opening), *body]).rstrip() + "\n"
        print(text)
        beside = HERE / f"{self.name}.md" if options.seed == DEFAULT_SEED else None
        if table := options.table or beside:
            table.write_text(text, encoding="utf-8")


def paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join([markdown_table(headings), *map(markdown_row, rows), ""])


def last_line(result: Result) -> str:
    """Of its note. That of a traceback names the exception."""
    return str(result.get("note") or "").strip().rpartition("\n")[2][:200]


def processor_seconds() -> float:
    """Of this process, and of the tools that it has waited for."""
    return sum(os.times()[:4])


def verilog_simulator(name: str | None) -> Simulator:
    if simulator := find_simulator(name):
        return simulator
    raise MissingToolError("a campaign needs Verilator or Icarus; apt install g++ iverilog")


def exit_with(main: Callable[[], int]) -> None:
    try:
        sys.exit(main())
    except RtlGenError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command goes on from here")


def _shard(text: str) -> tuple[int, int]:
    shard, shards = map(int, text.split("/"))
    if not 1 <= shard <= shards:
        raise ValueError(text)
    return shard, shards


def _stored(path: Path, options: argparse.Namespace) -> dict[int, Result]:
    results = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        try:
            result = json.loads(line)
        except ValueError:
            continue
        is_kept = options.keep and result["status"] == "passed"
        if result["number"] < options.count and (result["code"] == fingerprint() or is_kept):
            results[result["number"]] = result
    return results


def _in_workers(work: Work, numbers: list[int], options: argparse.Namespace) -> Iterator[Result]:
    """A worker serves many items, since loading the compiled searches takes seconds."""
    code, pending = fingerprint(), numbers[::-1]
    busy: dict[Connection, _Worker] = {}
    idle: list[_Worker] = []
    try:
        while pending or busy:
            while pending and len(busy) < options.jobs:
                worker = idle.pop() if idle else _Worker(work, options)
                worker.begin(pending.pop())
                busy[worker.pipe] = worker
            for pipe in wait(list(busy)):
                worker = busy.pop(pipe)
                result = worker.result()
                if worker.process.is_alive():
                    idle.append(worker)
                yield result | {"number": worker.number, "code": code}
    finally:
        for worker in [*busy.values(), *idle]:
            worker.stop()


class _Worker:
    """A process that the system ends when an item takes too long, even within compiled code."""

    def __init__(self, work: Work, options: argparse.Namespace) -> None:
        context, self._limit = multiprocessing.get_context("spawn"), options.cpu_limit
        self._scratch = tempfile.TemporaryDirectory(prefix="rtl-gen-", ignore_cleanup_errors=True)
        self._stack = Path(self._scratch.name, "stack.txt")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, options, far_end, self._stack))
        self.process.start()
        far_end.close()

    def begin(self, number: int) -> None:
        self.number = number
        self.pipe.send(number)

    def result(self) -> Result:
        try:
            result: Result = self.pipe.recv()
            return result
        except (EOFError, ConnectionError):
            self.process.join()
        stack = self._stack.read_text().splitlines()[:_STACK_LINES] if self._stack.exists() else []
        self.stop()
        is_late = self.process.exitcode == -signal.SIGXCPU
        cause = f"it crashed with status {self.process.exitcode}"
        if is_late:
            cause = f"it ran for over {self._limit} s of processor time"
        note = "\n".join([*stack, cause])
        return {"status": FAILED, "note": note, "seconds": self._limit if is_late else 0}

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self._scratch.cleanup()


def _serve(work: Work, options: argparse.Namespace, pipe: Connection, stack: Path) -> None:
    # Then even a worker that is ended leaves no files.
    tempfile.tempdir = str(stack.parent)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    most = resource.getrlimit(resource.RLIMIT_CPU)[1]
    with stack.open("w") as file:
        faulthandler.enable(file, all_threads=False)
        faulthandler.register(signal.SIGXCPU, file, all_threads=False, chain=True)
        while True:
            try:
                number = pipe.recv()
            except (EOFError, KeyboardInterrupt):
                return
            deadline = int(time.process_time()) + 1 + options.cpu_limit
            resource.setrlimit(resource.RLIMIT_CPU, (deadline, most))
            started = processor_seconds()
            try:
                result = work(number, options)
            except Exception:
                result = {"status": FAILED, "note": traceback.format_exc()}
            pipe.send(result | {"seconds": round(processor_seconds() - started, 2)})
