"""Multiplierless coefficients for half-band filters and for chains of them."""

from .catalogue import ThirdOrderHalfband, third_order_catalogue
from .chain import search_chain
from .problem import MAX_ORDER, HalfbandCoefficients
from .search import search_halfband

__all__ = [
    "MAX_ORDER",
    "HalfbandCoefficients",
    "ThirdOrderHalfband",
    "search_chain",
    "search_halfband",
    "third_order_catalogue",
]
