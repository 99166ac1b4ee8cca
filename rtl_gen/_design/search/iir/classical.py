"""Searches cascades and lattices for band limits, from the classical filters that meet them.

A higher order than the least leaves more margin, and margin buys shorter coefficients. So several
orders compete at once, and higher ones follow only if none of those has a design.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from rtl_gen._design.approximation import allpass
from rtl_gen._design.approximation.curves import Figure as AnyFigure
from rtl_gen._design.approximation.equaliser import QUICK, THOROUGH
from rtl_gen._design.approximation.extremes import require_order
from rtl_gen._design.approximation.optimum import Optimum, optimise
from rtl_gen._design.approximation.order_choice import choose
from rtl_gen._design.approximation.prototype_map import PrototypeMap
from rtl_gen._design.approximation.region import Point, Region
from rtl_gen._design.requirements import requirements_of
from rtl_gen._design.search.iir.candidates import Candidate, checked, plainly_rounded
from rtl_gen._design.search.iir.classical_seeds import (
    cascade_at,
    in_blocks,
    lattice_at,
    without_last_zeros,
)
from rtl_gen._design.search.iir.classical_shape import shaping_for
from rtl_gen._design.search.iir.figures import Figure, figure_to_minimise
from rtl_gen._design.search.iir.grid_model import WorkMeter
from rtl_gen._design.search.iir.layout import Layout
from rtl_gen._design.search.iir.objectives import Search
from rtl_gen._design.search.iir.search import Found, best_layouts, budget_for, layouts_of
from rtl_gen._design.search.iir.start import Start, with_poles_moved_in
from rtl_gen._design.search.iir.sweep import sweep
from rtl_gen._design.search.iir.tables import Shaping
from rtl_gen._errors import RequirementError
from rtl_gen._signal_flow.response import TransferFunction
from rtl_gen._spec import Spec
from rtl_gen._spec.goals import coefficient_goal
from rtl_gen._spec.plain import MOST_POLES

_log = logging.getLogger(__name__)

# The orders that compete. Minimising a figure, and fitting an equaliser, take longer for each.
_ORDERS_AT_ONCE, _ORDERS_FOR_A_FIGURE, _ORDERS_WITH_AN_EQUALISER = 4, 3, 1
_EXTRA_ORDERS = 8  # above the least, when limits rule out the first ones
_LATER_BUDGET_SHARE = 0.5  # for each group of orders after the first
_MOST_BUDGETS = 4  # after which no further group is tried

# The random points of a sweep. Those for a figure are fewer in proportion above the order given.
_POINTS, _POINTS_FOR_A_FIGURE, _ORDER_WITH_ALL_POINTS = 16, 200, 4
_ROUNDED_CHECKED = 3  # of a sweep's best

_MOST_POLES_FOR_THOROUGH = 14  # fits of an equaliser
_MOST_EQUALISER_ORDER = 32
# Added in turn to the least order of an equaliser, which may leave no margin for rounding.
_SPARE_EQUALISER_ORDERS = (0, 2)


def search_classical(spec: Spec, *, lattice: bool) -> Found:
    """The best quantized cascades, or lattices, found for a specification's band limits.

    Raises `RequirementError`, with the best value found of the limit that fails, if there is none.
    """
    search = _ClassicalSearch(spec, lattice)
    if found := search.run():
        return found
    may_add_equaliser = spec.max_delay_spread and "equalizer_order" not in spec.to_dict()
    if may_add_equaliser and not search.is_feasible:
        least = _least_equalised(spec)
        if isinstance(least, str):
            raise RequirementError(least)
        for spare in _SPARE_EQUALISER_ORDERS:
            order = min(len(least.equaliser) + spare, _MOST_EQUALISER_ORDER)
            equalised = spec.replace(equalizer_order=order)
            if found := _ClassicalSearch(equalised, lattice, least.region.order).run():
                return found
    raise RequirementError(search.why_not())


class _ClassicalSearch:
    """One structure's search over the orders. `is_feasible` says if any unquantized filter did."""

    def __init__(self, spec: Spec, lattice: bool, lowest_order: int = 1) -> None:
        self._spec, self._is_lattice, self._meter = spec, lattice, WorkMeter()
        self._structure = "lattice" if lattice else "cascade"
        self._mapping = PrototypeMap.from_spec(spec).recentred()
        self._requirements = replace(requirements_of(spec), ripple_db=self._mapping.ripple_db)
        self._figure = figure_to_minimise(spec)
        self._orders = self._possible_orders(lowest_order)
        self._budget = budget_for(self._middle(self._region(self._orders[0])))
        self._unquantized: dict[int, TransferFunction] = {}
        self._least_spread = math.inf  # that any start reached
        self._equalised_spread = 0.0  # of the last unquantized filter with an equaliser
        self.is_feasible = False

    def run(self) -> Found | None:
        """Take the orders in groups, until one has a design."""
        for number, group in enumerate(self._groups_of_orders()):
            _log.info("  %ss of %s", self._structure, _listed(group))
            budget = self._budget * _LATER_BUDGET_SHARE if number else self._budget
            layouts = self._search_orders(group, budget)
            tried = [order for order in self._orders if order <= group[-1]]
            if layouts:
                searched = (
                    f"{self._spec.approximation} {self._structure}s of {_listed(tried)}: a sweep "
                    "of the initial parameters, then a beam search over the coefficients"
                )
                return Found(layouts, searched, self._unquantized)
            if self._meter.work > _MOST_BUDGETS * self._budget:
                self._orders = tried
                break
        return None

    def why_not(self) -> str:
        """After a vain `run`: the limit that failed, the best value found for it, and the cure."""
        spec = self._spec
        failure = f"no {self._structure} of {_listed(self._orders)} was found"
        cure = "raise it, or raise or remove order" if spec.order else "raise it"
        if self.is_feasible and spec.coefficient_bits:
            unlimited = spec.replace(coefficient_bits=None, minimize="coefficient-bits")
            if found := _ClassicalSearch(unlimited, self._is_lattice).run():
                return (
                    f"{failure} with coefficient_bits = {spec.coefficient_bits}: the fewest found "
                    f"are {found.layouts[0].bits}; {cure}"
                )
        if spec.max_delay_spread and spec.max_delay_spread < self._least_spread < math.inf:
            return (
                f"{failure} with max_delay_spread = {spec.max_delay_spread:g}: the least found is "
                f"{self._least_spread:.4g}; {cure}, or raise equalizer_order"
            )
        if spec.max_pole_radius and not self.is_feasible:
            sampled_orders = self._orders[::-_ORDERS_AT_ONCE]
            least, order = min((self._least_radius(order), order) for order in sampled_orders)
            if least > spec.max_pole_radius:
                return (
                    f"{failure} with max_pole_radius = {spec.max_pole_radius:g}: the least found "
                    f"is {least:.6g}, at order {order}; {cure}"
                )
        cure = "raise or remove order" if spec.order else "widen the bands or relax the limits"
        return f"{failure} that still meets the requirements after rounding; {cure}"

    def _possible_orders(self, lowest: int) -> list[int]:
        spec, mapping = self._spec, self._mapping
        least = spec.order or max(mapping.least_order(spec.approximation), lowest)
        require_order(mapping, spec.approximation, least)
        if self._is_lattice and least % 2 == 0 and spec.order:
            raise RequirementError(
                f"order = {spec.order}: two allpass branches make odd orders only; use "
                f'order = {spec.order + 1} or structure = "cascade"'
            )
        limit = MOST_POLES // 2 if mapping.is_band_filter else MOST_POLES
        highest = min(spec.order or least + _EXTRA_ORDERS, limit)
        if self._is_lattice and least % 2 == 0:
            least += 1
        if least > highest:
            cure = "widen the transition band, relax the levels"
            if spec.approximation != "elliptic":
                cure += ', or use approximation = "elliptic"'
            raise RequirementError(
                f"this {spec.approximation} {self._structure} needs order {least}, and the limit "
                f"for a {mapping.band} is {limit}; {cure}"
            )
        return list(range(least, highest + 1, 2 if self._is_lattice else 1))

    def _groups_of_orders(self) -> Iterator[list[int]]:
        span = _ORDERS_FOR_A_FIGURE if self._figure else _ORDERS_AT_ONCE
        if self._spec.equalizer_order:
            span = _ORDERS_WITH_AN_EQUALISER
        for low in range(self._orders[0], self._orders[-1] + 1, span):
            if group := [order for order in self._orders if low <= order < low + span]:
                yield group

    def _search_orders(self, orders: list[int], budget: float) -> list[Layout]:
        starts: list[Start] = []
        known: list[Candidate] = []
        for region in map(self._region, orders):
            shaping = shaping_for(region)
            if self._spec.equalizer_order:
                seeds = self._equalised_seeds(region, shaping)
            else:
                seeds, rounded = self._swept_seeds(region, shaping)
                known += rounded
            starts += self._starts(seeds, shaping, self._budget / len(orders))
        if starts:
            self.is_feasible = True
        search = Search(self._meter, budget, self._requirements.max_delay_spread, known)
        layouts = best_layouts(self._spec, starts, search, self._equalised_spread)
        if layouts or self._spec.equalizer_order:
            return layouts
        # A specification can sit so near to its order's limit that the grid sees no margin.
        middle = self._middle(self._region(orders[0]))
        return layouts_of(plainly_rounded(self._requirements, middle))

    def _swept_seeds(
        self, region: Region, shaping: Shaping
    ) -> tuple[list[Layout], list[Candidate]]:
        """The seeds of one order, and the best design, if any, that rounding alone gives."""
        requirements, figure = self._requirements, self._figure
        if figure is None and requirements.max_delay_spread:
            figure = "delay-spread"
        count = _POINTS
        if figure:
            order = max(region.order, _ORDER_WITH_ALL_POINTS)
            count = _POINTS_FOR_A_FIGURE * _ORDER_WITH_ALL_POINTS // order
        layout_at = partial(self._layout_at, region)
        swept = sweep(region, layout_at, requirements, shaping, figure, count, self._meter)
        self._unquantized[region.order] = region.transfer(region.middle())
        seeds = [*swept.seeds[:1], self._middle_within_radius(region, shaping)]
        for layout in swept.rounded[:_ROUNDED_CHECKED]:
            if candidate := checked(requirements, layout):
                return seeds, [candidate]
        return seeds, []

    def _middle_within_radius(self, region: Region, shaping: Shaping) -> Layout:
        """The filter in the middle of the region, with its poles moved within any limit."""
        middle, radius = self._middle(region), self._requirements.max_pole_radius
        if not radius or middle.transfer().max_pole_radius <= radius:
            return middle
        # The limit moves only second-order sections, so blocks are multiplied out afterwards.
        requirements = replace(self._requirements, max_delay_spread=None)
        sections = self._sections_at(region, region.middle())
        moved = with_poles_moved_in(requirements, shaping, sections, self._meter)
        return in_blocks(moved) if self._spec.section_order == 4 else moved

    def _equalised_seeds(self, region: Region, shaping: Shaping) -> list[Layout]:
        """The best classical filter with its equaliser; and that, centred for its magnitude alone.

        The second leads to other optima.
        """
        spec = self._spec
        figure: Figure = "phase-error" if spec.minimize == "phase-error" else "delay-spread"
        optimum = _equalised_optimum(region, figure, spec.equalizer_order, spec.max_pole_radius)
        equaliser = allpass.sections(np.array(optimum.equaliser))
        (classical,) = region.transfer(optimum.point).branches
        self._unquantized[region.order] = TransferFunction(((*classical, *equaliser),))
        self._equalised_spread = optimum.value
        seed = self._layout_at(region, optimum.point).with_equaliser(equaliser)
        magnitude_only = replace(self._requirements, max_delay_spread=None)
        centred = Start.from_seed(magnitude_only, shaping, seed, None, self._meter)
        return [seed, centred.layout] if centred else [seed]

    def _starts(self, seeds: list[Layout], shaping: Shaping, work: float) -> list[Start]:
        """The starts that the seeds and their variants lead to, within any limit on the spread."""
        requirements, starts = self._requirements, []
        for layout in (variant for seed in seeds for variant in self._variants(seed)):
            loose = Start.from_seed(requirements, shaping, layout, self._figure, self._meter)
            if loose is None:
                continue
            start, spread = loose.within_spread(requirements.max_delay_spread, work / len(seeds))
            self._least_spread = min(self._least_spread, spread)
            if start:
                starts.append(start)
        return starts

    def _variants(self, seed: Layout) -> Iterator[Layout]:
        """The seed; and an elliptic cascade without the zeros that may do least for it."""
        yield seed
        spec = self._spec
        saves_adders = coefficient_goal(spec) == "adders"
        if not self._is_lattice and spec.approximation == "elliptic" and saves_adders:
            yield without_last_zeros(seed)

    def _least_radius(self, order: int) -> float:
        region = self._region(order)
        requirements = replace(self._requirements, max_delay_spread=None, max_pole_radius=None)
        sections = self._sections_at(region, region.middle())
        moved = with_poles_moved_in(requirements, shaping_for(region), sections, self._meter)
        return moved.transfer().max_pole_radius

    def _region(self, order: int) -> Region:
        return Region(self._mapping, self._spec.approximation, order)

    def _middle(self, region: Region) -> Layout:
        return self._layout_at(region, region.middle())

    def _layout_at(self, region: Region, point: Point) -> Layout:
        sections = self._sections_at(region, point)
        return in_blocks(sections) if self._spec.section_order == 4 else sections

    def _sections_at(self, region: Region, point: Point) -> Layout:
        return lattice_at(region, point) if self._is_lattice else cascade_at(region, point)


# These two are cached because the cascade's search and the lattice's ask for the same.


@lru_cache(maxsize=8)
def _least_equalised(spec: Spec) -> Optimum | str:
    """The filter and equaliser of least order that keep the delay spread, or why none do."""
    try:
        return choose(spec, PrototypeMap.from_spec(spec).recentred())
    except RequirementError as error:
        return str(error)


@lru_cache(maxsize=16)
def _equalised_optimum(
    region: Region, figure: Figure, equaliser_order: int, radius: float | None
) -> Optimum:
    limits: dict[AnyFigure, float] = {"pole-radius": radius} if radius else {}
    filter_poles = 2 * region.order if region.mapping.is_band_filter else region.order
    effort = THOROUGH if filter_poles + equaliser_order <= _MOST_POLES_FOR_THOROUGH else QUICK
    return optimise(region, figure, equaliser_order, limits, effort)


def _listed(orders: list[int]) -> str:
    if len(orders) == 1:
        return f"order {orders[0]}"
    return f"orders {', '.join(map(str, orders[:-1]))} and {orders[-1]}"
