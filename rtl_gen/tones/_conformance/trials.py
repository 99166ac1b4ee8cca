"""Many independent trials of one stimulus, each in a channel of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtl_gen.tones._events import Event
from rtl_gen.tones._receiver import Receiver, to_words
from rtl_gen.tones._signals import Background, sine, through_room, twisted
from rtl_gen.tones._systems import SAMPLE_RATE, System, amplitude

_LEAD_MS, _JITTER_MS, _TAIL_MS = 20, 16, 20
_QUIET = Background()


@dataclass(frozen=True)
class Stimulus:
    """A pair of tones, switched on and off in turn for the times in `pattern_ms`.

    `detuned` is "both", "low", "high", or "one" for either at random; with `either_way` each goes
    up or down at random. `skew_ms` delays one tone, and `third_db` adds another of the system's.
    """

    level_dbm0: float = -10  # of the louder tone
    twist_db: float = 0  # positive when the high tone is louder
    percent: float = 0
    hz: float = 0
    detuned: str = "both"
    either_way: bool = True
    pattern_ms: tuple[float, ...] = (50,)
    skew_ms: float = 0
    third_db: float | None = None
    room: tuple[float, float] | None = None  # the echo's decay in ms, and its level in dB
    background: Background = _QUIET
    symbols: tuple[str, ...] = ()  # to draw from; all by default


@dataclass(frozen=True)
class Trials:
    samples: NDArray[np.int16]
    symbols: list[str]
    starts: list[float]


# From samples to the symbols in each channel.
Decoder: TypeAlias = Callable[[NDArray[np.int16]], Sequence[Sequence[str]]]


def render(system: System, stimulus: Stimulus, count: int, seed: int = 0) -> Trials:
    """The symbols take turns; phase, alignment and the sign of the detuning are random."""
    random = np.random.default_rng(seed)
    names = stimulus.symbols or tuple(system.symbols)
    symbols = [names[trial % len(names)] for trial in range(count)]
    nominal = np.array([system.frequencies(symbol) for symbol in symbols], float).T
    first = random.random(count) < 0.5
    moved = {"both": [[1], [1]], "low": [[1], [0]], "high": [[0], [1]], "one": [first, ~first]}
    signs = random.choice([-1, 1] if stimulus.either_way else [1], nominal.shape) * np.array(
        moved[stimulus.detuned]
    )
    frequencies = nominal + signs * (nominal * stimulus.percent / 100 + stimulus.hz)

    per_ms = SAMPLE_RATE // 1000
    edges = [round(ms * per_ms) for ms in accumulate(stimulus.pattern_ms, initial=0.0)]
    starts = random.integers(_LEAD_MS * per_ms, (_LEAD_MS + _JITTER_MS) * per_ms, count)
    skew = round(stimulus.skew_ms * per_ms)
    index = np.arange(edges[-1] + skew + (_LEAD_MS + _JITTER_MS + _TAIL_MS) * per_ms)
    is_on = np.searchsorted(edges, np.append(index, -1), side="right") % 2 == 1
    is_on[edges[-1] :] = False
    time, peaks = index / SAMPLE_RATE, twisted(stimulus.level_dbm0, stimulus.twist_db)
    parts = list(zip(frequencies, peaks, (skew * first, skew * ~first), strict=True))
    if stimulus.third_db is not None:
        others = [random.choice([t for t in system.tones if t not in pair]) for pair in nominal.T]
        third = amplitude(stimulus.level_dbm0 + stimulus.third_db)
        parts.append((np.array(others), third, np.zeros(count, int)))
    signal = np.zeros((len(index), count))
    for hz, peak, delay in parts:
        gate = is_on[np.maximum(index[:, None] - starts - delay, -1)]
        signal += sine(hz, peak, time, random) * gate
    if stimulus.room:
        signal = through_room(signal, *stimulus.room, random, SAMPLE_RATE)
    signal += stimulus.background.render((len(index), count), peaks, random)
    return Trials(to_words(signal), symbols, (starts / SAMPLE_RATE).tolist())


@dataclass(frozen=True)
class Model:
    """Our receiver as a Decoder."""

    system: str
    detector: str
    arithmetic: str
    profile: str = "standard"
    limits: tuple[tuple[str, float], ...] = ()

    def events(self, samples: NDArray[np.int16]) -> list[Event]:
        receiver = Receiver(
            self.system,
            samples.shape[1],
            detector=self.detector,
            arithmetic=self.arithmetic,
            profile=self.profile,
            limits=dict(self.limits),
        )
        return receiver.feed(samples) + receiver.finish()

    def __call__(self, samples: NDArray[np.int16]) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in range(samples.shape[1])]
        for event in self.events(samples):
            found[event.channel].append(event.symbol)
        return found


def count_right(decode: Decoder, trials: Trials, times: int) -> int:
    """In how many trials the symbol was read just so many times, and nothing else was."""
    found = decode(trials.samples)
    return sum(list(got) == [sent] * times for got, sent in zip(found, trials.symbols, strict=True))
