"""Fraction bits from the noise and error limits, then integer bits from the worst case."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtl_gen._analysis import Accuracy, Gains, accuracy, measure_gains, value_ranges
from rtl_gen._errors import RequirementError
from rtl_gen._graph import Format, Graph, Op
from rtl_gen._wordlength.fractions import Budget, FractionSearch
from rtl_gen._wordlength.noise import measure_noise

_ATTEMPTS = 8
# Keeps a limit strict, whatever the order in which the search and the analysis add.
_STRICT = 1 - 1e-9
# What chance alone adds to the RMS of white noise in the worst of the simulation's windows.
_WINDOW_CHANCE = 1.03


class DataLimits(NamedTuple):
    """The [data] table of a specification."""

    input_bits: int
    output_bits: int
    noise_lsb: float
    max_error_lsb: float | None


@dataclass(frozen=True)
class SizedGraph:
    """A graph with its word lengths, and what they guarantee."""

    graph: Graph
    accuracy: Accuracy
    measured_noise_lsb: float


@functools.lru_cache(maxsize=8)
def assign_word_lengths(graph: Graph, limits: DataLimits) -> SizedGraph:
    """Give every node a format, or raise `RequirementError` if no format keeps the limits.

    Each plan is simulated. Where correlated or slowly varying errors take it over the noise
    limit, the search runs again with less to spend.
    """
    gains = measure_gains(graph)
    search = FractionSearch(graph, gains, limits.input_bits, limits.output_bits)
    finest = search.finest()
    floor = accuracy(finest, gains)
    _check_attainable(floor, limits)
    lsb = math.ldexp(1, 1 - limits.output_bits)
    error_bound = (limits.max_error_lsb or math.inf) * lsb * _STRICT
    spare = limits.noise_lsb**2 - floor.noise_lsb**2
    for _ in range(_ATTEMPTS):
        budget = Budget((floor.noise_lsb**2 + spare) * lsb**2 * _STRICT, error_bound)
        sized = _with_widths(search.smallest(budget) or finest, gains)
        predicted, measured = accuracy(sized, gains), measure_noise(sized)
        worst = max(predicted.noise_lsb, measured.overall, measured.worst_window / _WINDOW_CHANCE)
        if worst <= limits.noise_lsb:
            break
        allowed = (limits.noise_lsb**2 - floor.noise_lsb**2) / (worst**2 - floor.noise_lsb**2)
        spare *= min(0.9, max(0.25, allowed))
    if (reached := max(predicted.noise_lsb, measured.overall)) > limits.noise_lsb:
        raise RequirementError(
            f"noise_lsb = {limits.noise_lsb:g} was not reached: the best found gives "
            f"{reached:.4f} LSB. Allow that much, or raise output_bits"
        )
    return SizedGraph(sized, predicted, measured.overall)


def _check_attainable(floor: Accuracy, limits: DataLimits) -> None:
    for key, asked, least in (
        ("noise_lsb", limits.noise_lsb, floor.noise_lsb),
        ("max_error_lsb", limits.max_error_lsb, floor.error_bound_lsb),
    ):
        if asked is not None and asked * _STRICT <= least:
            raise RequirementError(
                f"{key} = {asked:g} cannot be met: rounding the output alone gives {least:.4f} "
                f"LSB. {key} = {math.floor(least * 100 + 1) / 100:g} is attainable; for a finer "
                "output, raise output_bits"
            )


def _with_widths(graph: Graph, gains: Gains) -> Graph:
    nodes = list(graph.nodes)
    for index, (low, high) in enumerate(value_ranges(graph, gains)):
        width, (given, fraction) = max(high, ~low, 0).bit_length() + 1, graph.format(index)
        if nodes[index].op is Op.OUTPUT:
            nodes[index] = replace(nodes[index], headroom=max(0, width - given))
        else:
            nodes[index] = replace(nodes[index], format=Format(width, fraction))
    return Graph(tuple(nodes))
