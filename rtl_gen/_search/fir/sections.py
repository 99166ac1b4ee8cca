"""Cheap coefficients for a three-point cascade.

A beam search fixes one section at a time to a cheap constant near its ideal value. The sections
that are still free then move to level the lobes again, which makes up for most of the error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rtl_gen._adders import adder_costs
from rtl_gen._adders.table import Integers
from rtl_gen._approximation.three_point import a2_of, roots_of
from rtl_gen._approximation.three_point_lobes import Weight, relevel
from rtl_gen._response.polynomials import Floats

# Sections that need no multiplier and fewer than the usual three adders, by a2.
SHORTCUTS = {0.0: 1, 0.5: 2, -1.0: 2}
_BITS_PER_ADDER = 3.5  # about the precision that one more adder buys
_WORK = 200_000  # beam width times sections cubed
_WIDEST_BEAM = 100
_SHORTER_TRIALS = 2
_PINNED_REACH = 0.1  # how far a zero of the power law may move, as a share of the gap to the next


@dataclass(frozen=True)
class Goal:
    """What the quantized sections must do."""

    edge: float
    """The stopband edge, as x = cos 2πw."""
    attenuation_db: float
    pinned: bool
    """Whether each zero must stay near its starting place."""
    weight: Weight | None = None
    passband_slack: Callable[[Floats], Floats] | None = None
    """For each row of roots, a margin that is negative if the passband is missed."""


@dataclass(frozen=True)
class Sections:
    a2: tuple[float, ...]
    adders: int

    @property
    def bits(self) -> int:
        """The fraction bits of the taps."""
        return max(((1 - a2) / 2).as_integer_ratio()[1].bit_length() - 1 for a2 in self.a2)


def cheapest_sections(
    roots: Floats, goal: Goal, fraction_bits: int, *, fewest_bits: bool = False
) -> Sections | None:
    """The cheapest sections found near `roots` whose taps have at most `fraction_bits`."""
    width = min(max(_WORK // len(roots) ** 3, 2), _WIDEST_BEAM)

    def search(mantissa_bits: int, bits: int) -> list[Sections]:
        ends = (-1, 0) if width > 2 else (-1,)
        beams = (_beam(np.sort(roots), goal, (mantissa_bits, bits), width, end) for end in ends)
        return [sections for sections in beams if sections]

    # The long table takes seconds to compute, and only a very small margin needs it.
    mantissa_bits = 16
    if not (latest := search(mantissa_bits, fraction_bits)) and fraction_bits > 12:
        latest = search(mantissa_bits := 20, fraction_bits)
    found = list(latest)
    # Shorter constants keep the beam varied, and so now and then come out cheaper too.
    for _ in range(fraction_bits if fewest_bits else _SHORTER_TRIALS * (width > 2)):
        if not latest or (bits := min(sections.bits for sections in latest) - 1) < 1:
            break
        found += (latest := search(mantissa_bits, bits))
    return min(found, key=lambda s: (s.bits * fewest_bits, s.adders, s.bits), default=None)


def _beam(
    roots: Floats, goal: Goal, bits: tuple[int, int], width: int, end: int
) -> Sections | None:
    """Fix the lowest free root each time if `end` is 0, or the highest if it is −1."""
    gaps = np.gradient(roots) if len(roots) > 1 else np.array([1 + goal.edge])
    free, a2, adders = roots[None], np.empty((1, 0)), np.zeros(1, np.int64)
    for gap in gaps if end == 0 else gaps[::-1]:
        reach = gap * (_PINNED_REACH if goal.pinned else 2)
        parent, value, cost = _candidates(free[:, end], reach, *bits)
        a2, adders = np.column_stack([a2[parent], value]), adders[parent] + cost
        free, fixed = np.delete(free[parent], end, axis=1), roots_of(a2)
        free, level = relevel(fixed, free, goal.edge, goal.weight, 0 if goal.pinned else 5)
        slack = -level - goal.attenuation_db
        if goal.passband_slack:
            slack = np.minimum(slack, goal.passband_slack(np.hstack([fixed, free])))
        valid = np.flatnonzero(slack > 0)
        if not len(valid):
            return None
        # Slack that is left makes each of the remaining sections cheaper.
        outlook = adders[valid] - free.shape[1] * np.log2(slack[valid]) / _BITS_PER_ADDER
        keep = valid[np.lexsort([-slack[valid], outlook])[:width]]
        if (safest := slack.argmax()) not in keep:
            keep = np.append(keep, safest)
        free, a2, adders = free[keep], a2[keep], adders[keep]
    return Sections(tuple(a2[0].tolist()), int(adders[0]))


@cache
def _constants_by_cost(bits: int) -> list[Integers]:
    """For each number of adders, the integers of either sign that take no more, ascending."""
    costs = adder_costs(bits)
    levels = (np.flatnonzero(costs <= cost) for cost in range(int(costs.max()) + 1))
    return [np.concatenate([-level[:0:-1], level]) for level in levels]


def _candidates(
    roots: Floats, reach: float, mantissa_bits: int, fraction_bits: int
) -> tuple[Integers, Floats, Integers]:
    """For each root and cost, the nearest a2 on either side: its row, its value and its adders."""
    ideal = a2_of(roots)
    columns = [(np.full(len(roots), a2), adders) for a2, adders in SHORTCUTS.items()]
    # A section can multiply by a2 or by 1 − a2. Its outer taps have one more bit than either.
    for offset, sign in ((0, 1), (1, -1)):
        constant = offset + sign * ideal
        scale = np.exp2(np.minimum(mantissa_bits - np.frexp(constant)[1], fraction_bits - 1))
        for cost, level in enumerate(_constants_by_cost(mantissa_bits)):
            above = np.searchsorted(level, constant * scale)
            for index in (above - 1, above):
                columns.append((offset + sign * level.take(index, mode="clip") / scale, 3 + cost))
    columns.sort(key=lambda column: column[1])
    values, costs = np.array([value for value, _ in columns]), np.array([c for _, c in columns])
    with np.errstate(divide="ignore"):
        error = roots_of(values) - roots
    usable = (values <= 0.5) & (np.abs(error) <= reach)
    usable &= np.ldexp(1 - values, fraction_bits - 1) % 1 == 0
    keep = np.zeros(values.shape, bool)
    for side in (error >= 0, error < 0):
        distance = np.where(side & usable, np.abs(error), math.inf)
        cheaper = np.pad(distance[:-1], ((1, 0), (0, 0)), constant_values=math.inf)
        keep |= distance < np.minimum.accumulate(cheaper)
    column, row = np.nonzero(keep)
    return row, values[column, row], costs[column]
