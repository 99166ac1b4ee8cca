"""How a proof gives up: with a reason, or when it has done all the work that it may."""

import contextlib
import logging
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rtl_gen._toolchain.tools.background import stop_if_cancelled

_log = logging.getLogger(__name__)

_WORK_BETWEEN_LOOKS = 1_000_000
_SECONDS_BETWEEN_REMINDERS = 20

Path = tuple["Path", int, int] | None
"""The clocks since reset: those before the last, then its input's valid and its output's ready."""


class Lead(NamedTuple):
    """A run that probably shows a fault. Only a simulation of it makes that a refutation."""

    handshakes: list[tuple[int, int]]
    """The input's valid and the output's ready on each clock after reset."""
    inputs: Mapping[int, int]
    """Words for the input port, by their number. The others may be anything."""
    is_about_reset: bool = False
    """A reset on one of these clocks may find the ports busy."""
    offers_early: bool = False
    """While the input is not valid, its port shows the next word, and not noise."""

    @classmethod
    def along(cls, path: Path, inputs: Mapping[int, int] | None = None) -> "Lead":
        handshakes = []
        while path:
            path, valid, ready = path
            handshakes.append((valid, ready))
        return cls(handshakes[::-1], inputs or {})


class NoProofError(Exception):
    """The claim may be true or false."""

    def __init__(self, reason: str, lead: Lead | None = None) -> None:
        super().__init__(reason)
        self.lead = lead


class OutOfWorkError(NoProofError):
    """The proof would take more work than it was allowed."""


class Effort:
    """Counts work in evaluations of a gate, so that a result does not depend on the machine."""

    def __init__(self, most: int) -> None:
        self.spent, self._most = 0, most
        self._next_look = min(most, _WORK_BETWEEN_LOOKS)
        self._started = self._reminded = time.monotonic()

    def spend(self, work: int) -> None:
        self.spent += work
        if self.spent <= self._next_look:
            return
        stop_if_cancelled()
        self.foresee(0)
        self._next_look = min(self._most, self.spent + _WORK_BETWEEN_LOOKS)
        if (now := time.monotonic()) - self._reminded > _SECONDS_BETWEEN_REMINDERS:
            _log.info("  still proving (%.0f s)", now - self._started)
            self._reminded = now

    def foresee(self, work: int) -> None:
        """Give up at once if so much more would be too much."""
        if self.spent + work > self._most:
            raise OutOfWorkError("the proof would take too long")

    @contextlib.contextmanager
    def at_most(self, work: int) -> Iterator[None]:
        """A tighter limit for one step."""
        most = self._most
        self._most = min(most, self.spent + work)
        self._next_look = min(self._next_look, self._most)
        try:
            yield
        finally:
            self._most = most
