"""Measures a graph's noise by simulation, to confirm the estimate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtl_gen._graph import Format, Graph, Op
from rtl_gen._model import Model

_WINDOW_TICKS = 2048
_WINDOWS = 64
_FINER_INSIDE = 24
_FINER_OUTPUT = 10


class MeasuredNoise(NamedTuple):
    """RMS errors in output LSBs, for white noise at a quarter of full scale."""

    overall: float
    worst_window: float


def measure_noise(graph: Graph) -> MeasuredNoise:
    """Compare the graph with a copy of it that has many more bits everywhere."""
    half = 1 << graph.format(0).width - 1
    top = max(1, half // 4)
    count = _WINDOWS * _WINDOW_TICKS // graph.interpolation
    x = np.random.RandomState(0).randint(-top, top, count, np.int64)
    y = Model(graph).process(x)
    # The finer output may not fit in 64 bits, but the difference, taken modulo 2**64, does.
    error = ((y << _FINER_OUTPUT) - Model(_finer(graph)).process(x)) / (1 << _FINER_OUTPUT)
    saturated = y == (1 << graph.format(graph.outputs[0]).width - 1) - 1
    squares = np.where(saturated, np.maximum(error, 0), error).reshape(len(y), -1) ** 2
    windows = np.array([window.mean(axis=0) for window in np.array_split(squares, _WINDOWS)])
    return MeasuredNoise(float(squares.mean(axis=0).max() ** 0.5), float(windows.max() ** 0.5))


def _finer(graph: Graph) -> Graph:
    nodes = []
    for index, node in enumerate(graph.nodes):
        extra = _FINER_OUTPUT if node.op is Op.OUTPUT else _FINER_INSIDE * (index > 0)
        width, fraction = graph.format(index)
        nodes.append(replace(node, format=Format(width + extra, fraction + extra)))
    return Graph(tuple(nodes))
