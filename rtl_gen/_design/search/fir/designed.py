"""An FIR filter from the requirements: the least order, and then a few higher ones.

The least order leaves little margin, so its taps need long words. A few more taps give margin that
shortens all of them, which can save more adders than the new taps take.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from rtl_gen._design.approximation import fir
from rtl_gen._design.requirements import Requirements
from rtl_gen._design.search.fir.grid import BandGrid, Grid
from rtl_gen._design.search.fir.rounding import quantize
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._errors import InputError, RequirementError
from rtl_gen._signal_flow.response.polynomials import Floats
from rtl_gen._spec import MAX_TAPS

_log = logging.getLogger(__name__)

# The orders that are tried above the least, as shares of it.
_SPARE_SHARES = (0.02, 0.05, 0.1)
_SPARE_SHARES_WHEN_STUCK = (0.2, 0.35, 0.6, 1.0)
_SHORT_ORDER = 100  # below it those shares are only a few taps, and rounding is quick
_ESTIMATE_ERROR = 1.25  # Kaiser's estimate is not this much too high
_HALF_BAND_STEP = 4  # a half-band's order is 2, 6, 10, …
_FINALISTS = 3  # candidates whose adders are counted in full

# The unquantized filter of one kind that has the most margin at an order, if there is one.
_Family = Callable[[int], Grid | None]


def design_taps(
    requirements: Requirements,
    *,
    order: int | None = None,
    minimize: str = "adders",
    is_quick: bool = False,
) -> tuple[Taps, list[int]]:
    """The best quantized linear-phase filter found for the requirements.

    Parameters
    ----------
    requirements
        They need passbands, stopbands, a ripple and an attenuation.
    order
        The number of taps less one. By default it is searched.
    minimize
        "coefficient-bits" puts short taps before few adders.
    is_quick
        Round one order, with a little margin, and any half-band, in place of several.

    Returns
    -------
    taps : Taps
        They have been checked at the true extrema.
    orders : list of int
        The orders that were tried.

    Raises
    ------
    InputError
        If the requirements are not complete, or no filter of this order has these bands.
    RequirementError
        If the order is too low, more than `MAX_TAPS` are needed, or no quantized filter is found.
    """
    if not requirements.is_complete:
        raise InputError(
            'structure = "fir" needs taps, or passband, stopband, ripple_db and attenuation_db'
        )
    unquantized, bits = _Unquantized(requirements), requirements.coefficient_bits
    tried: list[int] = []
    candidates: list[Taps] = []
    for grids in [unquantized.at_order(order)] if order else unquantized.rounds(is_quick):
        for number, grid in enumerate(grids, 1):
            _log.info("  rounding design %d of %d, with %d taps", number, len(grids), grid.length)
            tried.append(grid.length - 1)
            found = quantize(grid, requirements.gain_error_db, bits, reshape=True)
            candidates += found if order else [taps.trimmed() for taps in found]
        if best := best_taps(candidates, requirements, minimize):
            return best, sorted(set(tried))
    cure = "raise coefficient_bits" if bits else "ease the limits"
    if order:
        cure += ", or raise order"
    raise RequirementError(
        f"an FIR filter of order {min(tried)} meets the limits, but no quantized one up to order "
        f"{max(tried)} was found that does; {cure}"
    )


def unquantized_taps(requirements: Requirements, order: int) -> tuple[float, ...]:
    """The design of this order that has the most margin, with a passband peak of 1."""
    grid = _Unquantized(requirements).general(order)
    assert grid, "the windowed design always exists"
    return tuple(grid.all_taps(grid.free / grid.gain_of(grid.free)).tolist())


def best_taps(candidates: Iterable[Taps], requirements: Requirements, minimize: str) -> Taps | None:
    """The best found among the candidates that meet the requirements at the true extrema.

    They are sorted by an estimate of their adders, and only the first few are counted in full.
    """

    def bits_if_wanted(taps: Taps) -> int:
        return taps.bits if minimize == "coefficient-bits" else 0

    def estimated_rank(taps: Taps) -> tuple[int, ...]:
        return bits_if_wanted(taps), taps.adders, taps.bits

    def rank(taps: Taps) -> tuple[int, ...]:
        return bits_if_wanted(taps), *taps.rank

    finalists: list[Taps] = []
    for taps in sorted(candidates, key=estimated_rank):
        if not taps.shortfalls(requirements):
            finalists.append(taps)
        if len(finalists) == _FINALISTS:
            break
    return min(finalists, key=rank, default=None)


class _Unquantized:
    """The unquantized filters that meet the requirements, each designed only once."""

    def __init__(self, requirements: Requirements) -> None:
        self._requirements = requirements
        self._order_step = 2 if fir.needs_even_order(requirements) else 1
        self.general = self._family(
            lambda order: [
                *fir.equiripple_designs(requirements, order),
                fir.windowed_design(requirements, order),
            ]
        )
        self._half_band = self._family(lambda order: fir.half_band_designs(requirements, order))

    def _family(self, designs: Callable[[int], Iterable[Floats]]) -> _Family:
        @cache
        def with_most_margin(order: int) -> Grid | None:
            grids = (BandGrid(self._requirements, taps) for taps in designs(order))
            return min(grids, key=lambda grid: grid.usage, default=None)

        return with_most_margin

    def at_order(self, order: int) -> list[Grid]:
        """Those of one order. If there is none, the error says which order would do."""
        if order % self._order_step:
            raise InputError(f"order = {order}: a linear-phase band-stop needs an even order")
        if grids := _meeting([self.general(order), self._half_band(order)]):
            return grids
        least, grid = self._least_order(), self.general(order)
        assert grid, "the windowed design always exists"
        reached = self._requirements.measure(Taps.of(grid.all_taps(grid.free)).transfer)
        raise RequirementError(
            f"an FIR filter of order {order} reaches {reached.ripple_db:.3g} dB of ripple and "
            f"{reached.attenuation_db:.1f} dB of attenuation; set order to {least} or remove it"
        )

    def rounds(self, is_quick: bool) -> Iterator[list[Grid]]:
        """Those to quantize, in groups. A later group is for when all before it have failed."""
        least = self._least_order()
        if is_quick:
            yield self._above(least, _SPARE_SHARES[1:2], []) + self._half_bands(least)[:1]
        extra_taps = [0, self._order_step, 2]
        if least < _SHORT_ORDER and self._order_step == 1:
            extra_taps += [3, 4]
        yield self._above(least, _SPARE_SHARES, extra_taps) + self._half_bands(least)
        for share in _SPARE_SHARES_WHEN_STUCK:
            yield self._above(least, [share], [])

    def _above(self, least: int, shares: Sequence[float], extra_taps: list[int]) -> list[Grid]:
        step = self._order_step
        extras = {*extra_taps, *(step * round(share * least / step) for share in shares)}
        orders = (min(least + extra, MAX_TAPS - step) for extra in sorted(extras))
        return _meeting(map(self.general, orders))

    def _half_bands(self, least: int) -> list[Grid]:
        """The two shortest. One up to twice as long as `least` can still have fewer products."""
        start = least + (2 - least) % _HALF_BAND_STEP
        orders = range(start, min(2 * least + _HALF_BAND_STEP, MAX_TAPS), _HALF_BAND_STEP)
        first = _first_meeting(orders, self._half_band, guess=start)
        if first is None:
            return []
        shortest = (order for order in (first, first + _HALF_BAND_STEP) if order < MAX_TAPS)
        return _meeting(map(self._half_band, shortest))

    def _least_order(self) -> int:
        """Even and odd orders are searched apart, as the margin grows steadily only within each."""
        estimate, least = fir.estimated_order(self._requirements), None
        if estimate <= _ESTIMATE_ERROR * MAX_TAPS:
            _log.info("  finding the least order, about %d", estimate)
            least = _first_meeting(range(2, MAX_TAPS, 2), self.general, guess=estimate)
            if self._order_step == 1:
                end = least or MAX_TAPS
                least = _first_meeting(range(1, end, 2), self.general, guess=end) or least
        if least is None:
            raise RequirementError(
                f"these limits need about {max(estimate, MAX_TAPS) + 1} taps, and the limit is "
                f"{MAX_TAPS}. Widen the transition, ease ripple_db or attenuation_db, or choose a "
                "recursive structure"
            )
        return least


def _meeting(grids: Iterable[Grid | None]) -> list[Grid]:
    """The different ones that are within the limits."""
    return [grid for grid in dict.fromkeys(grids) if grid and grid.usage < 1]


def _first_meeting(orders: range, family: _Family, guess: int) -> int | None:
    """The first order that meets the limits, by doubling steps from a guess and bisection."""
    failing, meeting, stride = -1, len(orders), 1  # indices into `orders`
    index = min(max((guess - orders.start) // orders.step, 0), len(orders) - 1)
    while meeting - failing > 1:
        if _meeting([family(orders[index])]):
            meeting, index = index, index - stride
        else:
            failing, index = index, index + stride
        stride *= 2
        if not failing < index < meeting:
            index = (failing + meeting) // 2
    return orders[meeting] if meeting < len(orders) else None
