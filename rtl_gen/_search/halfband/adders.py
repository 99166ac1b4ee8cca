"""The fewest adders across orders: good designs first, then the proof."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

from rtl_gen._adders import MAX_TABLE_BITS
from rtl_gen._approximation.halfband import elliptic_attenuation_db

from .constants import constants_of
from .problem import HalfbandCoefficients, Problem, usual_bits
from .sweep import variants
from .tree import Progress, Tree, offer

_log = logging.getLogger(__name__)

_NARROW_BEAM = 24
_WIDE_BEAM = 400
_SPARE_ORDERS = 3  # orders tried after the last that brought an improvement
_SMALL_TREE = 60_000  # the work within which a tree of short coefficients is usually finished
_LEAST_PROVED_BITS = 12
_SHORT_TABLE_BITS = 18  # a longer table takes seconds to make


def _proof_work(order: int) -> int:
    """The work allowed for a proof. Above order 17 one seldom finishes, so little is spent."""
    return 700_000 if order <= 9 else 6_000_000 if order <= 17 else 2_000_000


def _trees(problem: Problem, progress: Progress) -> Iterator[tuple[int, Tree]]:
    """The trees that may hold an improvement, until several in a row have not given one."""
    idle = 0
    for order in problem.orders:
        before = progress.best
        if idle == _SPARE_ORDERS or (before and order >= before.adders):
            return
        tree = Tree(problem, order, progress)
        if not tree.is_empty:
            yield order, tree
            idle = idle + 1 if progress.best is before else 0


def quick_design(problem: Problem) -> HalfbandCoefficients | None:
    """Some design that meets the limits, at little cost in time."""
    progress = Progress()
    for _, tree in _trees(problem, progress):
        tree.beam(_NARROW_BEAM)
        if progress.best is None:
            tree.exhaust(progress.work + _SMALL_TREE)
        if progress.best:
            break
    return progress.best


def cheap_design(
    problem: Problem, start: HalfbandCoefficients | None = None
) -> HalfbandCoefficients | None:
    """The cheapest design that the sweep and the beams find."""
    progress = Progress(start)
    constants_of(problem.bits)  # the longest table first, so that the sweep needs no other
    for order in problem.orders[:2]:
        if progress.best is None:
            offer(problem, next(iter(variants(problem, order)), None), progress)
    for order, tree in _trees(problem, progress):
        tree.beam(_NARROW_BEAM)
        _report(order, progress)
    centre = progress.best.order if progress.best else problem.orders[0] + 2
    for order in sorted(problem.orders, key=lambda order: abs(order - centre))[:3]:
        # The work of a beam grows with the cube of the order.
        width = int(_WIDE_BEAM * min(1, 25 / order) ** 3)
        Tree(problem, order, progress).beam(width)
        _report(order, progress)
    if progress.best:
        Tree(problem, progress.best.order, progress, ties=True).beam(_NARROW_BEAM * 2)
    return progress.best


def fewest_adders(
    problem: Problem, start: HalfbandCoefficients | None = None
) -> HalfbandCoefficients | None:
    """The design with the fewest adders, then the most attenuation, proved where work allows."""
    usual = min(problem.bits, usual_bits(problem.attenuation_db))
    progress = Progress(cheap_design(replace(problem, bits=usual), start))
    for bits in _longer_words(problem, usual):
        progress.best = progress.best or cheap_design(replace(problem, bits=bits))
    work = _proof_work(problem.orders[0])
    if progress.best is None:
        for _, tree in _trees(replace(problem, bits=usual), progress):
            tree.exhaust(work)
    if progress.best is None:
        return None

    # A tree grows severalfold with each bit, so prove the shorter word lengths first.
    until, proved = progress.work + work, 0
    bits = max(progress.best.coefficient_bits, min(_LEAST_PROVED_BITS, problem.bits))
    longest = max(bits, problem.bits if problem.bits <= _SHORT_TABLE_BITS else usual)
    while proved < bits <= MAX_TABLE_BITS and _exhaust(problem, bits, progress, until, ties=False):
        proved, bits = bits, min(bits + 2, longest)
    scope = "every order" if problem.order is None else f"order {problem.order}"
    if not proved or progress.best.coefficient_bits > proved:
        searched = f"cut short: beam searches and part of the branch and bound, over {scope}"
        return replace(progress.best, optimal=False, searched=searched)
    searched = f"{scope}; all distinct coefficients between 0 and 1 of up to {proved} fraction bits"
    if not _exhaust(problem, proved, progress, progress.work + work // 3, ties=True):
        searched += "; among designs with as few adders, the search for attenuation was cut short"
    return replace(progress.best, optimal=True, searched=searched)


def _longer_words(problem: Problem, usual: int) -> list[int]:
    """The word lengths to fall back on: each halving of a thin margin takes one more bit."""
    margin_db = (
        elliptic_attenuation_db(problem.stopband, problem.orders[-1]) - problem.attenuation_db
    )
    extra = math.ceil(math.log2(1 + 6 / max(margin_db, 1e-9)))
    return sorted({min(usual + more, problem.bits) for more in (extra + 1, 2 * extra)} - {usual})


def _exhaust(problem: Problem, bits: int, progress: Progress, until: int, *, ties: bool) -> bool:
    """Whether every order that could improve on the best design was searched to the end."""
    _log.info("half-band: trying every %s of %d bits", "tie" if ties else "cheaper design", bits)
    for order in problem.orders:
        assert progress.best is not None
        if order > progress.best.adders:
            return True
        if not Tree(replace(problem, bits=bits), order, progress, ties=ties).exhaust(until):
            return False
    return problem.order is not None


def _report(order: int, progress: Progress) -> None:
    if best := progress.best:
        _log.info(
            "half-band: tried order %d; best %d adders at order %d", order, best.adders, best.order
        )
