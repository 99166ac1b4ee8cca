"""From seeds of any origin to the best quantized designs, by the specification's objective."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rtl_gen._search.iir.beam import estimate_adders
from rtl_gen._search.iir.goal import Design, Figure, Goal
from rtl_gen._search.iir.layout import Layout
from rtl_gen._search.iir.objectives import FINALISTS, Search
from rtl_gen._search.iir.problem import Meter
from rtl_gen._search.iir.start import Start
from rtl_gen._search.iir.sweep import MOST_BITS

_WORK_PER_VARIABLE = 150e6
_MOST_WORK = 6e9
_SAME_FIGURE = 1 + 1e-6
_FIGURES: dict[str, Figure] = {"delay-spread": "delay-spread", "phase-error": "phase-error"}


class Found(NamedTuple):
    """Designs that are equally good by the objective, or nearly so for adders; never empty."""

    designs: list[Design]
    searched: str
    notes: tuple[str, ...] = ()


def figure_of(minimize: str) -> Figure | None:
    return _FIGURES.get(minimize)


def budget_for(layout: Layout) -> float:
    """The work that a search gets: longer filters have more to gain."""
    return min(_WORK_PER_VARIABLE * len(layout.variables), _MOST_WORK)


def within_spread(start: Start, spread: float | None, work: float) -> tuple[Start | None, float]:
    """The start under a limit on the delay spread if it gets there, and the spread reached."""
    if not spread:
        return start, 0.0
    last = start.tightened("delay-spread", spread, work)[-1]
    reached = last.figure("delay-spread")
    if reached < spread != last.goal.spread:
        return last.limited("delay-spread", spread), reached
    return (last if reached < spread else None), reached


def best_designs(
    starts: Sequence[Start], known: Iterable[Design], minimize: str, meter: Meter, budget: float
) -> list[Design]:
    """Search from `starts`, and rank what that finds together with the `known` designs."""
    search, figure = Search(meter, budget, list(known)), figure_of(minimize)
    if figure:
        search.least_figure(starts, figure)
    elif minimize == "coefficient-bits":
        search.fewest_bits(starts)
    else:
        search.fewest_adders(starts)
    designs = search.designs
    for start in starts:
        designs = designs or plainly_rounded(start.goal, start.layout)
    if designs and figure:
        least = min(design.figure(figure) for design in designs)
        designs = [design for design in designs if design.figure(figure) <= least * _SAME_FIGURE]
    elif designs and minimize == "coefficient-bits":
        least = min(design.layout.bits for design in designs)
        designs = [design for design in designs if design.layout.bits == least]
    ranked = sorted(dict.fromkeys(designs), key=lambda design: design.adders)
    return [design for design in ranked if design.adders <= ranked[0].adders + 1][:FINALISTS]


def checked(goal: Goal, layout: Layout) -> list[Design]:
    """The design of a quantized layout if it meets the goal, or else nothing."""
    design = goal.accept(layout, 0)
    return [design._replace(adders=estimate_adders(design.layout))] if design else []


def plainly_rounded(goal: Goal, layout: Layout) -> list[Design]:
    """The last resort: the layout at the fewest bits that meet the goal."""
    for bits in range(1, min(goal.bits or MOST_BITS, MOST_BITS) + 1):
        if designs := checked(goal, layout.rounded(bits)):
            return designs
    return []
