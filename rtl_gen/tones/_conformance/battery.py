"""Runs the checks, and finds how much margin each leaves."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from rtl_gen._errors import InputError
from rtl_gen.tones._conformance.checks import Check, checks_for
from rtl_gen.tones._conformance.trials import Model, Stimulus, count_right, render
from rtl_gen.tones._detection.algorithm import DETECTORS
from rtl_gen.tones._receiver import ARITHMETICS
from rtl_gen.tones._systems import SYSTEMS, System, system_named

_log = logging.getLogger(__name__)

DEFAULT_TRIALS = 240
_MOST_TRIALS = 10_000
_SEARCH_TRIALS = 48
_SEARCH_STEPS = 7
_R2_OPERATE_AND_RELEASE_MS = 80


@dataclass(frozen=True)
class Result:
    """`right` of `trials` were right at the limit, and the check has `passed` if all were.

    `measured` is the furthest value found at which a smaller batch was all right, if there is one.
    """

    system: str
    detector: str
    arithmetic: str
    check: str
    unit: str
    limit: float
    measured: float | None
    right: int
    trials: int
    passed: bool


def conformance(
    systems: str | Sequence[str] = tuple(SYSTEMS),
    *,
    detectors: str | Sequence[str] = tuple(DETECTORS),
    arithmetics: str | Sequence[str] = ARITHMETICS,
    profile: str = "standard",
    limits: Mapping[str, float] | None = None,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
) -> list[Result]:
    """Try every limit of the standards, at random phase and alignment.

    `profile` and `limits` set up the receiver under test; the standards stay as they are.
    """
    if not 1 <= trials <= _MOST_TRIALS or seed < 0:
        raise InputError(f"trials must be from 1 to {_MOST_TRIALS}, and the seed 0 or more")
    systems, detectors, arithmetics = (
        [names] if isinstance(names, str) else names for names in (systems, detectors, arithmetics)
    )
    changes = tuple((limits or {}).items())
    results: list[Result] = []
    for system in [system_named(name) for name in systems]:
        _log.info("testing %s", system.name)
        models = [
            Model(system.name, *pair, profile, changes) for pair in product(detectors, arithmetics)
        ]
        rows = [list(_run(system, check, models, trials, seed)) for check in checks_for(system)]
        if system.name.startswith("r2"):
            rows.append([_operate_and_release(system, model, trials, seed) for model in models])
        results += [result for column in zip(*rows, strict=True) for result in column]
    return results


def edge(holds: Callable[[float], bool], good: float, bad: float) -> float:
    """The value nearest to `bad` that bisection finds to hold, given that `good` does."""
    for _ in range(_SEARCH_STEPS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


def _run(
    system: System, check: Check, models: Sequence[Model], trials: int, seed: int
) -> Iterator[Result]:
    # The models mostly take the same path through the search, and can share its signals.
    signals = lru_cache(lambda number, count: render(system, check.stimulus(number), count, seed))
    for model in models:
        right = count_right(model, signals(check.limit, trials), check.times)
        batch = min(trials, _SEARCH_TRIALS) if right == trials else trials

        def holds(number: float, model: Model = model, batch: int = batch) -> bool:
            return count_right(model, signals(number, batch), check.times) == batch

        measured = None
        if right == trials:
            measured = round(edge(holds, check.limit, check.hard), 2)
        elif holds(check.easy):
            measured = round(edge(holds, check.easy, check.limit), 2)
        names = system.name, model.detector, model.arithmetic, check.name, check.unit
        yield Result(*names, check.limit, measured, right, trials, right == trials)


def _operate_and_release(system: System, model: Model, trials: int, seed: int) -> Result:
    length_ms, limits = 100, system.limits
    worst = Stimulus(limits.accept_dbm0, hz=limits.tolerance_hz, pattern_ms=(length_ms,))
    stimuli = worst, replace(worst, level_dbm0=-5, twist_db=limits.high_louder_db)
    delays: list[float] = []
    for stimulus in stimuli:
        sent = render(system, stimulus, trials, seed)
        events = {
            e.channel: e for e in model.events(sent.samples) if e.symbol == sent.symbols[e.channel]
        }
        delays += [
            1000 * (event.recognised + event.released - 2 * sent.starts[channel]) - length_ms
            for channel, event in events.items()
        ]
    right, count = sum(d <= _R2_OPERATE_AND_RELEASE_MS for d in delays), len(stimuli) * trials
    names = system.name, model.detector, model.arithmetic, "operate plus release", "ms"
    measured = round(max(delays), 2) if delays else None
    return Result(*names, _R2_OPERATE_AND_RELEASE_MS, measured, right, count, right == count)
