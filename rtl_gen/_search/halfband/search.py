"""The half-band search."""

from dataclasses import replace

from rtl_gen._approximation.halfband import elliptic_attenuation_db, least_order
from rtl_gen._errors import RequirementError

from .problem import HalfbandCoefficients, Problem, rank
from .sweep import initial_parameter_search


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
    """Coefficients that hold `attenuation_db` from `stopband` up."""
    problem = Problem(
        stopband,
        attenuation_db,
        coefficient_bits or 32,
        max_pole_radius or 1.0,
        max_delay_spread or float("inf"),
    )
    least = max(least_order(stopband, attenuation_db), 3)
    orders = [order] if order else [least, least + 2]
    found = [d for n in orders if n >= least and (d := initial_parameter_search(problem, n))]
    if not found:
        raise RequirementError(
            f"order {orders[0]} reaches at most {elliptic_attenuation_db(stopband, orders[0]):.2f}"
            f" dB; {attenuation_db:g} dB needs order {least} and enough coefficient bits"
        )
    return replace(min(found, key=rank), searched="rounded elliptic designs; not exhaustive")
