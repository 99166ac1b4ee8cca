"""Each system's limits, as stimuli to be tried."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rtl_gen.tones._conformance.trials import Stimulus
from rtl_gen.tones._signals import Background
from rtl_gen.tones._systems import System

REJECT, ACCEPT = 0, 1


@dataclass(frozen=True)
class Check:
    """At `limit`, the stimulus must give its symbol `times` times.

    The value at which that just holds is sought between `easy` and `hard`.
    """

    name: str
    unit: str
    times: int
    stimulus: Callable[[float], Stimulus]
    easy: float
    limit: float
    hard: float


def checks_for(system: System) -> list[Check]:
    if system.name == "dtmf":
        return _dtmf(system)
    return _r1(system) if system.name == "r1" else _r2(system)


def _shared(system: System, usual: Stimulus, loudest: float, snr_db: float) -> list[Check]:
    limits, (on,) = system.limits, usual.pattern_ms
    short = replace(usual, pattern_ms=(limits.accept_ms,))
    long, loud = replace(usual, pattern_ms=(200,)), replace(usual, level_dbm0=loudest)

    def detuned(amount: float) -> Stimulus:
        if limits.tolerance_percent:
            return replace(short, percent=amount, hz=limits.tolerance_hz)
        return replace(short, hz=amount)

    tolerance = limits.tolerance_percent or limits.tolerance_hz
    unit = f"% + {limits.tolerance_hz:g} Hz" if limits.tolerance_percent else "Hz"
    worst = detuned(tolerance)
    return [
        Check("accept: both tones detuned", unit, ACCEPT, detuned, 0, tolerance, 5 * tolerance),
        *(
            Check(
                f"accept: {tone} tone louder{also}",
                "dB",
                ACCEPT,
                lambda db, base=base, sign=sign: replace(base, twist_db=sign * db),  # type: ignore[misc]
                0,
                limit,
                30,
            )
            for also, base in (("", short), (", both detuned", worst))
            for tone, sign, limit in (
                ("low", -1, limits.low_louder_db),
                ("high", 1, limits.high_louder_db),
            )
        ),
        _vary("accept: loud", ACCEPT, short, "level_dbm0", -15, loudest, 12),
        _vary("accept: quiet, detuned", ACCEPT, worst, "level_dbm0", -15, limits.accept_dbm0, -70),
        _vary("reject: quiet", REJECT, long, "level_dbm0", -70, limits.reject_dbm0, -15),
        _timed("accept: short", ACCEPT, usual, lambda ms: (ms,), 100, limits.accept_ms, 0),
        _timed("reject: short", REJECT, loud, lambda ms: (ms,), 0, limits.reject_ms, 60),
        _timed("recognise: pause", 2, loud, lambda ms: (on, ms, on), 100, limits.pause_ms, 0),
        _timed("bridge: interruption", 1, usual, lambda ms: (on, ms, on), 0, limits.bridge_ms, 60),
        _over("accept: signal to noise", "dB", usual, lambda db: Background(db), 40, snr_db, 0),
    ]


def _dtmf(system: System) -> list[Check]:
    usual, long = Stimulus(), Stimulus(pattern_ms=(200,))
    quiet = Stimulus(level_dbm0=-25)
    return [
        *_shared(system, usual, 0, 15),
        _vary(
            "reject: one tone detuned", REJECT, replace(long, detuned="one"), "percent", 4.5, 3.5, 0
        ),
        _vary("reject: high tone louder", REJECT, long, "twist_db", 30, 8, 0),
        _timed("accept: cycle, 40 ms on", 5, usual, lambda ms: (40, ms - 40) * 5, 150, 93, 40),
        _vary("accept: third tone", ACCEPT, usual, "third_db", -40, -16, 0),
        _over(
            "accept: dial tone above -15 dBm0",
            "dB",
            Stimulus(level_dbm0=-15),
            lambda db: Background(dial_tone_dbm0=db - 15),
            0,
            12,
            30,
        ),
        _over(
            "accept: dial tone above -25 dBm0",
            "dB",
            quiet,
            lambda db: Background(dial_tone_dbm0=db - 25),
            0,
            22,
            40,
        ),
        _over("accept: hum", "dBm0", quiet, lambda db: Background(hum_dbm0=db), -40, -10, 6),
        _over("accept: DC offset", "%", quiet, lambda dc: Background(dc=dc / 100), 0, 25, 100),
    ]


def _r2(system: System) -> list[Check]:
    usual, long = Stimulus(pattern_ms=(80,)), Stimulus(level_dbm0=-5, pattern_ms=(200,))
    return [
        *_shared(system, usual, -5, 18),
        _vary("reject: one tone detuned", REJECT, replace(long, detuned="one"), "hz", 60, 60, 0),
        _vary("reject: high tone louder", REJECT, long, "twist_db", 40, 20, 0),
        Check(
            "reject: low tone louder",
            "dB",
            REJECT,
            lambda db: replace(long, twist_db=-db),
            40,
            20,
            0,
        ),
        _vary("accept: one tone late", ACCEPT, usual, "skew_ms", 0, 1, 80),
    ]


def _r1(system: System) -> list[Check]:
    usual = Stimulus(level_dbm0=-7, pattern_ms=(68,))
    start = replace(usual, symbols=("KP",))
    quiet = Stimulus(level_dbm0=-23)
    return [
        *_shared(system, usual, 0, 20),
        _timed("accept: short KP", ACCEPT, start, lambda ms: (ms,), 100, 55, 0),
        _timed("accept: cycle, half on", 5, usual, lambda ms: (ms / 2,) * 10, 200, 100, 20),
        _vary("accept: one tone late", ACCEPT, usual, "skew_ms", 0, 8, 68),
        _vary("reject: third tone", REJECT, replace(usual, level_dbm0=-10), "third_db", 0, 0, -30),
        _over("accept: signal to noise, quiet", "dB", quiet, lambda db: Background(db), 40, 20, 0),
    ]


_UNITS = {"level_dbm0": "dBm0", "percent": "%", "hz": "Hz", "skew_ms": "ms"}


def _vary(name: str, times: int, base: Stimulus, field: str, *span: float) -> Check:
    def stimulus(number: float) -> Stimulus:
        return replace(base, **{field: number})  # type: ignore[arg-type]

    return Check(name, _UNITS.get(field, "dB"), times, stimulus, *span)


def _timed(
    name: str,
    times: int,
    base: Stimulus,
    pattern: Callable[[float], tuple[float, ...]],
    *span: float,
) -> Check:
    return Check(name, "ms", times, lambda ms: replace(base, pattern_ms=pattern(ms)), *span)


def _over(
    name: str, unit: str, base: Stimulus, background: Callable[[float], Background], *span: float
) -> Check:
    return Check(name, unit, ACCEPT, lambda n: replace(base, background=background(n)), *span)
