"""Fixes the coefficients one by one at cheap values, and moves the others to make up for it.

A beam of partly fixed filters goes down the variables. They are ranked by the adders spent so far
and by the room left, since each halving of that costs the later coefficients a part of an adder.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rtl_gen._response.polynomials import Floats
from rtl_gen._search.iir.forms import (
    Form,
    constants,
    delayed,
    entry_adders,
    fixed_adders,
    forms_for,
    leads,
)
from rtl_gen._search.iir.layout import Layout, Part
from rtl_gen._search.iir.prices import extra_price, odd_of, price
from rtl_gen._search.iir.problem import Problem, State

_ADDERS_PER_BIT = 0.33
_TRIALS_PER_PLACE = 2.5
_VALUES_SEEN = 24  # at least, of each form, within a variable's reach
_STEPS = 10
_GRID_ERROR = 1.002
_DB_PER_NEPER = 20 / math.log(10)
_FINEST_BITS = 48

Costs = dict[Form, int]


class Leaf(NamedTuple):
    """A filter with every coefficient fixed, which meets the goal on the grid."""

    adders: int
    state: State


class _Node(NamedTuple):
    score: float
    spent: int  # on finished parts
    costs: Costs  # of the part in hand, in each form that is still in the running
    state: State


class _Move(NamedTuple):
    promise: float
    parent: int
    value: float
    costs: Costs


def descend(problem: Problem, root: State, width: int, *, thrift: float = 1.0) -> list[Leaf]:
    """The leaves that a beam of `width` reaches, cheapest first. Adders count `thrift` times."""
    layout, knee = problem.layout, min(0.005, max((1 - root.worst) / 4, 3e-5))
    unknown = layout.array()
    for polynomial, terms in layout.variables:
        unknown[polynomial, terms] = math.nan
    varied = {variable.polynomial // 2 for variable in layout.variables}
    known = [_known_costs(part, unknown[2 * n : 2 * n + 2]) for n, part in enumerate(layout.parts)]
    spent = bool(layout.sign) + sum(min(c.values()) for n, c in enumerate(known) if n not in varied)
    beam, in_hand = [_Node(0.0, spent, {}, root)], -1
    for index, (polynomial, _) in enumerate(layout.variables):
        if polynomial // 2 != in_hand:
            in_hand = polynomial // 2
            beam = [_Node(n.score, _adders(n), known[in_hand], n.state) for n in beam]
        beam = _Level(problem, index, unknown, thrift).advance(beam, width, knee)
    leaves = []
    for node in beam:
        gain = 1.0 if layout.sign else problem.goal.gain_for(node.state.log_peak * _DB_PER_NEPER)
        leaves.append(Leaf(_adders(node) + price(odd_of(gain)), node.state))
    return sorted(leaves, key=lambda leaf: (leaf.adders, leaf.state.worst))


def estimate_adders(layout: Layout) -> int:
    """The adders of a quantized layout, with each part in its cheapest form."""
    least = (min(form_costs(part).values()) for part in layout.parts)
    return bool(layout.sign) + price(odd_of(layout.gain)) + sum(least)


def form_costs(part: Part) -> Costs:
    """The adders of a quantized part in each form."""
    return _known_costs(part, Layout((part,), part.order).array())


def _adders(node: _Node) -> int:
    return node.spent + min(node.costs.values(), default=0)


def _constants(form: Form, part: Part, rows: Floats) -> dict[str, tuple[str, float]]:
    a, b = rows[:, : len(part.a)].tolist()
    return constants(form, delayed(b) if not part.free_b and leads(form, b) else b, a)


def _known_costs(part: Part, rows: Floats) -> Costs:
    """The adders in each form, if every constant that is NaN were a power of two."""
    costs = {}
    for form in forms_for(part.a, allpass=not part.b):
        costs[form], shared = fixed_adders(form, part.order), {}
        for name, (signal, value) in _constants(form, part, rows).items():
            costs[form] += entry_adders(form, name) * (value != 0)
            if not math.isnan(value):
                others = shared.get(signal, ())
                costs[form] += extra_price(odd_of(value), others)
                shared[signal] = (*others, odd_of(value))
    return costs


class _Level:
    """One variable. It marks itself as fixed in `unknown`."""

    def __init__(self, problem: Problem, index: int, unknown: Floats, thrift: float) -> None:
        self._problem, self._index, self._thrift = problem, index, thrift
        self._polynomial, self._terms = problem.layout.variables[index]
        self._part = problem.layout.parts[self._polynomial // 2]
        self._rows = slice(self._polynomial // 2 * 2, self._polynomial // 2 * 2 + 2)
        self._later = len(problem.layout.variables) - index - 1
        forms = forms_for(self._part.a, allpass=not self._part.b)
        before = {form: _constants(form, self._part, unknown[self._rows]) for form in forms}
        unknown[self._polynomial, self._terms] = 1
        # For each form, the constants that this variable settles, and those beside them.
        self._settles: dict[Form, list[tuple[str, list[str]]]] = {}
        for form, old in before.items():
            self._settles[form] = []
            for name, (signal, value) in _constants(form, self._part, unknown[self._rows]).items():
                if math.isnan(old[name][1]) and not math.isnan(value):
                    beside = [n for n, (s, v) in old.items() if s == signal and not math.isnan(v)]
                    twin = any(old[n][0] == signal for n, _ in self._settles[form])
                    self._settles[form].append(
                        (name, [name] if twin and len(self._terms) > 1 else beside)
                    )

    def advance(self, beam: list[_Node], width: int, knee: float) -> list[_Node]:
        problem = self._problem
        moves = [m for parent, node in enumerate(beam) for m in self._moves(parent, node)]
        moves.sort(key=lambda m: m.promise)
        allowed = [[-math.inf, math.inf] for _ in beam]
        children: list[_Node] = []
        trials = 0
        for _, parent, value, costs in moves:
            if not allowed[parent][0] < value < allowed[parent][1]:
                continue
            if len(children) >= width and trials >= _TRIALS_PER_PLACE * width:
                break
            if (trials := trials + 1) > 3 * _TRIALS_PER_PLACE * width:
                break
            start = beam[parent].state
            state = problem.fix(start, self._index, value, knee, _STEPS)
            if state.worst > _GRID_ERROR + (knee if self._later else 0):
                above = value > start.coefficients[self._polynomial, self._terms[0]]
                allowed[parent][int(above)] = value
                continue
            spent = beam[parent].spent
            score = self._thrift * (spent + min(costs.values())) - _ADDERS_PER_BIT * state.room
            children.append(_Node(score, spent, costs, state))
        children.sort(key=lambda node: node.score)
        return children[:width] if self._later else children

    @property
    def _unit(self) -> float:
        return float(self._problem.tables.basis[self._index, self._terms[0]])

    def _moves(self, parent: int, node: _Node) -> Iterator[_Move]:
        """On each side of the middle, the nearest values of each cost."""
        state = node.state
        middle = float(state.coefficients[self._polynomial, self._terms[0]])
        spread = math.sqrt(max(state.covariance[self._index], 1e-40)) * abs(self._unit)
        reach = spread * math.sqrt(len(state.errors))
        values = self._values(node, middle, reach)
        room = state.room - math.log2(spread / abs(self._unit))
        for side in (-1, 1):
            nearer: list[int] = []
            for value in sorted(
                (v for v in values if (v >= middle) == (side > 0)), reverse=side < 0
            ):
                cost = min(values[value].values())
                if sum(other <= cost for other in nearer) < (2 if self._later else 4):
                    nearer.append(cost)
                    lost = (1 + self._later) * ((value - middle) / reach) ** 2
                    promise = self._thrift * (node.spent + cost) - _ADDERS_PER_BIT * (room - lost)
                    yield _Move(promise, parent, value, values[value])

    def _values(self, node: _Node, middle: float, reach: float) -> dict[float, Costs]:
        """The values within reach that make a form's constant short, with what they cost."""
        most_bits = min(self._problem.goal.bits or _FINEST_BITS, _FINEST_BITS)
        step = math.ldexp(1.0, max(math.frexp(2 * reach / _VALUES_SEEN)[1] - 1, -most_bits))
        rows = node.state.coefficients[self._rows].copy()
        least = min(node.costs.values())
        values: dict[float, Costs] = {}
        for form, cost in node.costs.items():
            if cost > least + 2:
                continue
            rows[self._polynomial % 2, self._terms] = 0
            at_zero = _constants(form, self._part, rows)
            rows[self._polynomial % 2, self._terms] = 1
            at_one = _constants(form, self._part, rows)
            lines = [
                (
                    at_zero[name][1],
                    at_one[name][1] - at_zero[name][1],
                    None if beside == [name] else tuple(odd_of(at_zero[n][1]) for n in beside),
                    entry_adders(form, name),
                )
                for name, beside in self._settles[form]
            ]
            origin = -lines[0][0] * lines[0][1] if lines and abs(lines[0][1]) == 1 else 0.0
            low, high = (middle - reach - origin) / step, (middle + reach - origin) / step
            self._problem.meter.work += 1500 * int(high - low + 8)
            for count in range(math.floor(low), math.ceil(high) + 1):
                value, total = origin + count * step, cost
                for offset, slope, others, entry in lines:
                    if not (constant := offset + slope * value):
                        total -= entry
                    elif others is not None:
                        total += extra_price(odd_of(constant), others)
                values.setdefault(value, {})[form] = total
        return values
