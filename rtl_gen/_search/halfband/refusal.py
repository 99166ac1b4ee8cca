"""Saying what is attainable when a half-band specification is not."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rtl_gen._approximation.halfband import elliptic_attenuation_db, least_order
from rtl_gen._errors import RequirementError

from .adders import quick_design
from .problem import MAX_ATTENUATION_DB, MAX_BITS, MAX_ORDER, Problem, usual_bits

_BISECTIONS = 7


def _floor(decibels: float) -> str:
    """Rounded down, so that the figure can be asked for."""
    return f"{math.floor(decibels * 100) / 100:.2f} dB"


def check_attainable(problem: Problem) -> None:
    """Refuses what even unquantized coefficients cannot do."""
    stopband, wanted = problem.stopband, f"{problem.attenuation_db:g} dB"
    if problem.attenuation_db > MAX_ATTENUATION_DB:
        raise RequirementError(
            f"a half-band filter is designed for at most {MAX_ATTENUATION_DB} dB, not {wanted}:"
            " lower attenuation_db, or raise ripple_db if that is what asks for so much"
        )
    if (problem.order or 1) > MAX_ORDER:
        raise RequirementError(
            f"the half-band search goes up to order {MAX_ORDER}, not {problem.order}: lower order"
        )
    if not problem.orders:
        order, needed = problem.order or MAX_ORDER, least_order(stopband, problem.attenuation_db)
        cure = (
            "raise order"
            if needed <= MAX_ORDER
            else f"the limit is {MAX_ORDER}, so widen the transition"
        )
        raise RequirementError(
            f"a half-band filter of order {order} reaches at most"
            f" {_floor(elliptic_attenuation_db(stopband, order))} from {stopband:g} of the sample"
            f" rate; {wanted} needs order {needed}: {cure} or lower attenuation_db"
        )


def explain(problem: Problem) -> RequirementError:
    """The error for limits within which nothing was found."""
    limits = [f"order {problem.order}"] if problem.order else []
    if problem.bits < MAX_BITS:
        limits.append(f"coefficient_bits {problem.bits}")
    if problem.max_pole_radius < 1:
        limits.append(f"max_pole_radius {problem.max_pole_radius:g}")
    if problem.max_delay_spread < math.inf:
        limits.append(f"max_delay_spread {problem.max_delay_spread:g}")
    quick = replace(problem, bits=min(problem.bits, usual_bits(problem.attenuation_db)))
    reached, cures = _most_attenuation(quick), " or ".join(_cures(quick))
    return RequirementError(
        f"found no half-band filter with {problem.attenuation_db:g} dB from {problem.stopband:g} of"
        f" the sample rate{' within ' if limits else ''}{', '.join(limits)}"
        + (f"; the best found has {_floor(reached)}" if reached else "")
        + (f"; {cures} would do" if cures else ": relax the limits or lower attenuation_db")
    )


def _most_attenuation(problem: Problem) -> float:
    reached, missed = 0.0, problem.attenuation_db
    for _ in range(_BISECTIONS):
        trial = (reached + missed) / 2
        if found := quick_design(replace(problem, attenuation_db=trial)):
            reached = found.attenuation_db
        missed = max(missed, reached) if found else trial
    return reached


def _cures(problem: Problem) -> Iterator[str]:
    """Each change of one limit that was seen to work."""
    if problem.order and (found := quick_design(replace(problem, order=None))):
        yield f"order {found.order}"
    for bits in range(problem.bits + 1, usual_bits(problem.attenuation_db) + 1):
        if quick_design(replace(problem, bits=bits)):
            yield f"coefficient_bits {bits}"
            break
    if problem.max_pole_radius < 1 and (found := quick_design(replace(problem, max_pole_radius=1))):
        radius = math.ceil(math.sqrt(max(found.betas)) * 1e4) / 1e4
        yield f"max_pole_radius {radius:g}"
    if problem.max_delay_spread < math.inf and (
        found := quick_design(replace(problem, max_delay_spread=math.inf))
    ):
        yield f"max_delay_spread {math.ceil(found.delay_spread * 1e3) / 1e3:g}"
