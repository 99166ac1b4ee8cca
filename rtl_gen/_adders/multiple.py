"""One shared network for several constants."""

from collections.abc import Iterable
from functools import lru_cache

from .csd import odd_part
from .network import AdderGraph, connect, steps_to
from .single import single_graph


def adder_graph(constants: Iterable[int]) -> AdderGraph:
    """A network that holds the odd part of every constant. Signs, shifts and zeros are free."""
    return _shared(tuple(sorted({odd_part(constant) for constant in constants} - {0, 1})))


@lru_cache(maxsize=1 << 16)
def _shared(targets: tuple[int, ...]) -> AdderGraph:
    if len(targets) == 1:
        return single_graph(targets[0])
    known = {1}
    for target in targets:
        known |= {target} if any(steps_to(target, known)) else set(single_graph(target).depths)
    return connect(known, targets)
