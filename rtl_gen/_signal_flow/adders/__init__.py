"""Multiplication by constants as shifts and adds.

`single` and its `table` serve one constant, and `multiple` several that share a network. Both
return the graphs of `network`. `bounds` says what no network can do.
"""

from .csd import csd_adders, csd_digits, odd_part
from .multiple import adder_graph, quick_adder_count
from .network import AdderGraph, Step
from .single import adder_cost
from .table import MAX_TABLE_BITS, adder_costs

__all__ = [
    "MAX_TABLE_BITS",
    "AdderGraph",
    "Step",
    "adder_cost",
    "adder_costs",
    "adder_graph",
    "csd_adders",
    "csd_digits",
    "odd_part",
    "quick_adder_count",
]
