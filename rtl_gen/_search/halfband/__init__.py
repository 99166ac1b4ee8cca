"""Multiplierless coefficients for half-band filters."""

from .catalogue import ThirdOrderHalfband, third_order_catalogue
from .problem import HalfbandCoefficients
from .search import search_halfband

__all__ = ["HalfbandCoefficients", "ThirdOrderHalfband", "search_halfband", "third_order_catalogue"]
