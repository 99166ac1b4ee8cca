"""The signalling systems: their tones, their symbols and their standards' limits."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from rtl_gen._errors import InputError
from rtl_gen.tones._limits import Limits

SAMPLE_RATE = 8000
FULL_SCALE = 32768
FULL_SCALE_DBM0 = 3.14  # a sine that just reaches full scale, as in G.711's A-law
PROFILES = ("standard", "acoustic")


def amplitude(level_dbm0: float) -> float:
    """The peak of a sine, as a fraction of full scale."""
    return math.pow(10, (level_dbm0 - FULL_SCALE_DBM0) / 20)


class Margins(NamedTuple):
    """How far the thresholds lie beyond the limits of detuning and twist."""

    percent: float
    hz: float
    twist_db: float
    widest_hz: float  # the tolerance beyond which a tone falls off its filter


@dataclass(frozen=True, eq=False)
class System:
    """`tones` ascend; `symbols` maps each name to the indices of its low and its high tone."""

    name: str
    tones: tuple[int, ...]
    symbols: Mapping[str, tuple[int, int]]
    limits: Limits
    margins: Margins
    low_group: int = 0  # how many tones form the low group; 0 for a two-of-six code

    def frequencies(self, symbol: str) -> tuple[int, int]:
        if symbol not in self.symbols:
            raise InputError(f"{self.name} has no symbol {symbol!r}; use {' '.join(self.symbols)}")
        low, high = self.symbols[symbol]
        return self.tones[low], self.tones[high]


def _two_of_six(
    name: str, tones: range, symbols: list[str], limits: Limits, margins: Margins
) -> System:
    ascending = tuple(sorted(tones))
    pairs = [sorted((tones[i], tones[j])) for j in range(6) for i in range(j)]
    indices = [(ascending.index(low), ascending.index(high)) for low, high in pairs]
    return System(name, ascending, dict(zip(symbols, indices, strict=True)), limits, margins)


_R2_SYMBOLS = [str(number) for number in range(1, 16)]
_R2_LIMITS = Limits(
    tolerance_percent=0,
    tolerance_hz=10,
    low_louder_db=7,
    high_louder_db=7,
    accept_dbm0=-35,
    reject_dbm0=-38.5,
    reject_ms=7,
    pause_ms=33,  # ours, like accept_ms: the standard limits only operate plus release
    bridge_ms=7,
    snr_db=12,
    speech_guard=False,
)
_R2_MARGINS = Margins(percent=0, hz=18, twist_db=3, widest_hz=40)
_R1_LIMITS = Limits(
    tolerance_hz=10,
    low_louder_db=6,
    high_louder_db=6,
    reject_dbm0=-35,
    accept_ms=30,
    reject_ms=10,
    pause_ms=25,
    snr_db=12,
    speech_guard=False,
)
SYSTEMS = {
    system.name: system
    for system in (
        System(
            "dtmf",
            (697, 770, 852, 941, 1209, 1336, 1477, 1633),
            dict(zip("123A456B789C*0#D", product(range(4), range(4, 8)), strict=True)),
            Limits(),
            Margins(percent=0.5, hz=0, twist_db=2, widest_hz=60),
            low_group=4,
        ),
        _two_of_six("r2-forward", range(1380, 1981, 120), _R2_SYMBOLS, _R2_LIMITS, _R2_MARGINS),
        _two_of_six("r2-backward", range(1140, 539, -120), _R2_SYMBOLS, _R2_LIMITS, _R2_MARGINS),
        _two_of_six(
            "r1",
            range(700, 1701, 200),
            [*"1234567890", "ST3P", "STP", "KP", "ST2P", "ST"],
            _R1_LIMITS,
            Margins(percent=0, hz=14, twist_db=3, widest_hz=60),
        ),
    )
}


def require_choice(what: str, name: object, choices: Collection[str]) -> None:
    if not isinstance(name, str) or name not in choices:
        raise InputError(f"there is no {what} {name!r}; choose one of {', '.join(choices)}")


def system_named(name: str) -> System:
    require_choice("system", name, SYSTEMS)
    return SYSTEMS[name]


def profile_limits(system: System, profile: str) -> Limits:
    require_choice("profile", profile, PROFILES)
    if profile == "standard":
        return system.limits
    relaxed = replace(
        system.limits,
        low_louder_db=14,
        high_louder_db=14,
        accept_dbm0=-50,
        reject_dbm0=-64,
        snr_db=6,
        speech_guard=False,
        echo_db=6,
    )
    # DTMF's groups are far enough apart for more twist, and its timing has room to ride out echoes.
    if system.low_group:
        return replace(relaxed, high_louder_db=22, reject_ms=30, bridge_ms=20)
    return relaxed
