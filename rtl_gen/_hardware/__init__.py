"""From a graph with word lengths to Amaranth and Verilog.

graph → dataflow → stages → circuit → polarity → logic → component | verilog
"""

from rtl_gen._hardware.circuit import Circuit, CircuitOptions, limiting_loop, plan_circuit
from rtl_gen._hardware.component import FilterComponent
from rtl_gen._hardware.verilog import to_verilog

__all__ = [
    "Circuit",
    "CircuitOptions",
    "FilterComponent",
    "limiting_loop",
    "plan_circuit",
    "to_verilog",
]
