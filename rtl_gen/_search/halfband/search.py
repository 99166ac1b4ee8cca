"""The search for one half-band filter."""

import math
from dataclasses import replace

from rtl_gen._errors import InputError, RequirementError

from .objectives import FIGURES, minimized
from .problem import MAX_BITS, HalfbandCoefficients, Problem
from .refusal import check_attainable, explain
from .sweep import variants, vary_coefficients

_METHODS = ("exact", "initial-parameter")
_SWEPT_ORDERS = 2


def search_halfband(
    stopband: float,
    attenuation_db: float,
    *,
    order: int | None = None,
    coefficient_bits: int | None = None,
    max_pole_radius: float | None = None,
    max_delay_spread: float | None = None,
    minimize: str = "adders",
    method: str = "exact",
) -> HalfbandCoefficients:
    """Coefficients whose low-pass holds `attenuation_db` from `stopband` up.

    `stopband` is a fraction of the sample rate, between 0.25 and 0.5. By default the result has
    the fewest adders of any odd order up to 61, and then the most attenuation. The method
    "initial-parameter" only rounds elliptic designs. Raises `RequirementError`, with what is
    attainable, when nothing meets the limits.
    """
    if not 0.25 < stopband < 0.5:
        raise InputError(f"a half-band's stopband must be between 0.25 and 0.5, not {stopband}")
    if order is not None and (order < 1 or order % 2 != 1):
        raise InputError(f"a half-band's order must be odd and positive, not {order}")
    check_positive(
        attenuation_db=attenuation_db,
        coefficient_bits=coefficient_bits,
        max_pole_radius=max_pole_radius,
        max_delay_spread=max_delay_spread,
    )
    for key, value, known in (("minimize", minimize, tuple(FIGURES)), ("method", method, _METHODS)):
        if value not in known:
            raise InputError(f"{key} must be one of {', '.join(known)}, not {value!r}")
    problem = Problem(
        stopband,
        attenuation_db,
        min(coefficient_bits or MAX_BITS, MAX_BITS),
        order,
        max_pole_radius or 1.0,
        max_delay_spread or math.inf,
    )
    check_attainable(problem)
    if problem.orders[0] == 1:
        # No coefficient, one adder and a constant delay: best by every objective.
        searched = "order 1 is enough, and has no coefficient"
        return replace(problem.design([]), optimal=True, searched=searched)
    if method == "initial-parameter":
        return _swept(problem, minimize)
    if found := minimized(problem, minimize):
        return found
    raise explain(problem)


def check_positive(**values: float | None) -> None:
    """Refuses any of these that is given and not a positive number."""
    for key, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{key} must be a positive number, not {value}")


def _swept(problem: Problem, minimize: str) -> HalfbandCoefficients:
    """The paper's search, at the least order that gives a design."""
    for order in problem.orders[:_SWEPT_ORDERS]:
        if found := variants(problem, order):
            best = min(found, key=FIGURES[minimize])
            if minimize == "adders":
                best = vary_coefficients(problem, best)
            return replace(
                best, searched=f"not exhaustive: rounded elliptic designs of order {order}"
            )
    raise RequirementError(
        f"no rounded elliptic design has {problem.attenuation_db:g} dB within the limits:"
        ' use the method "exact", which also says what is attainable'
    )
