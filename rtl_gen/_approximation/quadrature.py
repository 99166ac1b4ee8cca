"""The seven-point quadrature rules that Zakharov compares as filters."""

import numpy as np

from rtl_gen._errors import InputError
from rtl_gen._response.polynomials import Floats

# From one end to the middle. Each rule is symmetric.
_WEIGHTS = {
    "trapezoid": (1, 2, 2, 2),
    "simpson": (1, 4, 2, 4),
    "newton-cotes": (41, 216, 27, 272),
    "weddle": (1, 5, 1, 6),
    "uniform-suppression": (1177, 1288, 1636, 1798),
}


def quadrature_rule(name: str) -> Floats:
    """The seven taps of a rule. They sum to 1, so six steps times the output is the integral.

    The names are "trapezoid", "simpson", "newton-cotes", "weddle" and "uniform-suppression".
    """
    if name not in _WEIGHTS:
        raise InputError(f"{name!r} is not a quadrature rule; choose from {', '.join(_WEIGHTS)}")
    weights = np.array(_WEIGHTS[name] + _WEIGHTS[name][-2::-1], float)
    return np.asarray(weights / weights.sum())
