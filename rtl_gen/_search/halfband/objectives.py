"""Minimising something other than adders, by tightening a limit until no design is found."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from rtl_gen._approximation.halfband import lowpass_transfer
from rtl_gen._response import measure

from .adders import cheap_design, fewest_adders, quick_design
from .problem import HalfbandCoefficients, Problem, usual_bits
from .tree import Progress, Tree

_log = logging.getLogger(__name__)

_ORDERS_COMPARED = 3
_WORK_PER_WORD_LENGTH = 500_000
_SPREAD_TOLERANCE = 0.005
_MOST_BISECTIONS = 12


def phase_error_deg(design: HalfbandCoefficients) -> float:
    """The largest deviation from linear phase in the passband."""
    passband = (0, 0.5 - design.stopband)
    return measure(lowpass_transfer(design.betas), [passband], []).phase_error_deg or 0.0


FIGURES: dict[str, Callable[[HalfbandCoefficients], float]] = {
    "adders": lambda design: design.adders,
    "coefficient-bits": lambda design: design.coefficient_bits,
    "delay-spread": lambda design: design.delay_spread,
    "phase-error": phase_error_deg,
}


def _orders(problem: Problem, start: HalfbandCoefficients) -> range:
    """More sections always give more freedom, so these objectives look at a few orders only."""
    orders = problem.orders
    return orders[: max(_ORDERS_COMPARED, orders.index(start.order) + 1)]


def _name(orders: range) -> str:
    return f"orders {orders[0]} to {orders[-1]}" if len(orders) > 1 else f"order {orders[0]}"


def fewest_bits(problem: Problem, start: HalfbandCoefficients) -> HalfbandCoefficients:
    """The shortest coefficients, then few adders."""
    orders, best, finished = _orders(problem, start), start, True
    while best.coefficient_bits > 0:
        shorter, progress = replace(problem, bits=best.coefficient_bits - 1), Progress()
        _log.info("half-band: trying coefficients of %d bits", shorter.bits)
        finished = True
        for order in orders:
            tree = Tree(shorter, order, progress)
            tree.beam(64)
            if progress.best is None:
                finished &= tree.exhaust(progress.work + _WORK_PER_WORD_LENGTH)
            if progress.best:
                break
        if progress.best is None:
            break
        best, finished = progress.best, True
    for order in orders:
        best = cheap_design(replace(problem, bits=best.coefficient_bits, order=order), best) or best
    searched = (
        f"{_name(orders)}: no distinct coefficients between 0 and 1 of fewer fraction bits will do"
        if finished
        else f"cut short: beam searches of shorter coefficients, over {_name(orders)}"
    )
    return replace(best, optimal=finished, searched=searched)


def _flatter(problem: Problem, start: HalfbandCoefficients) -> Iterator[HalfbandCoefficients]:
    """Designs of ever less delay spread, from a bisection of the limit on it."""
    yield start
    bits = max(min(problem.bits, usual_bits(problem.attenuation_db)), start.coefficient_bits)
    reached = start.delay_spread
    for order in _orders(problem, start):
        _log.info("half-band: lowering the delay spread at order %d", order)
        missed, limit = 0.0, reached * (1 - _SPREAD_TOLERANCE)
        for _ in range(_MOST_BISECTIONS):
            found = quick_design(replace(problem, bits=bits, order=order, max_delay_spread=limit))
            if found:
                yield found
            missed, reached = (missed, found.delay_spread) if found else (limit, reached)
            if reached - missed <= 1.01 * _SPREAD_TOLERANCE * reached:
                break
            limit = max((missed + reached) / 2, 0.8 * reached)


def flattest(problem: Problem, start: HalfbandCoefficients, minimize: str) -> HalfbandCoefficients:
    """The least delay spread or phase error found; the two fall together."""
    best = min(_flatter(problem, start), key=FIGURES[minimize])
    scope = _name(_orders(problem, start))
    searched = f"not exhaustive: beam searches under ever less delay spread, over {scope}"
    return replace(best, optimal=False, searched=searched)


def minimized(problem: Problem, minimize: str) -> HalfbandCoefficients | None:
    """The best design for any objective."""
    if minimize == "adders":
        return fewest_adders(problem)
    usual = replace(problem, bits=min(problem.bits, usual_bits(problem.attenuation_db)))
    start = quick_design(usual) or fewest_adders(problem)
    if start is None:
        return None
    if minimize == "coefficient-bits":
        return fewest_bits(problem, start)
    return flattest(problem, start, minimize)
