"""Any FIR filter, in transposed form.

All taps multiply the same sample, so one adder graph serves them all, and equal or mirrored taps
share one product. The sums run along the delay line, one adder between registers.
"""

from dataclasses import replace

from rtl_gen._design.approximation.fir import needs_even_order
from rtl_gen._design.requirements import requirements_of
from rtl_gen._design.search.fir.designed import design_taps, unquantized_taps
from rtl_gen._design.search.fir.given import quantize_given
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._design.structures.realisation import Coefficient, Realisation
from rtl_gen._errors import InputError
from rtl_gen._signal_flow.graph.fir_forms import fir_graph
from rtl_gen._signal_flow.graph.products import product_adders
from rtl_gen._signal_flow.response import Section, TransferFunction
from rtl_gen._spec import Spec
from rtl_gen._spec.goals import coefficient_goal

# For the fewest adders, filters are searched up to this much longer than the shortest.
_LONGEST_SHARE, _SPARE_TAPS = 1.1, 4


def suits(spec: Spec) -> bool:
    """Whether `auto` tries a general FIR."""
    has_both_bands = bool(spec.passbands and spec.stopbands and spec.ripple_db)
    return bool(spec.taps) or (spec.linear_phase and has_both_bands)


def realise(spec: Spec) -> Realisation:
    """The user's `taps`, or the cheapest equiripple filter found for the requirements."""
    if spec.band == "split":
        raise InputError('band = "split" needs structure = "halfband" or "lattice", not an FIR')
    optimal = False
    if spec.taps:
        taps, searched, notes = quantize_given(spec)
    else:
        (taps, searched, optimal), notes = _designed(spec), ()
    coefficients = [Coefficient(f"h{index}", value) for index, value in enumerate(taps.values)]
    if taps.gain != 1:
        coefficients.append(Coefficient("gain", taps.gain))
    return Realisation(
        structure="fir",
        order=len(taps.values) - 1,
        graph=fir_graph(taps.values, taps.gain),
        responses=(taps.transfer,),
        coefficients=tuple(coefficients),
        coefficient_adders=product_adders(taps.values) + product_adders([taps.gain]),
        coefficient_bits=taps.bits,
        searched=searched,
        optimal=optimal,
        notes=notes,
        unquantized=TransferFunction(((Section(taps.ideal),),)) if taps.ideal else None,
    )


def _designed(spec: Spec) -> tuple[Taps, str, bool]:
    """The taps, what was searched, and whether they are optimal in it.

    Rounded equiripple taps come first, and then a search for better ones if the goal is size.
    """
    # Importing Numba is slow, and `auto` imports this module for every design.
    from rtl_gen._design.search.fir.fewest import search

    requirements = requirements_of(spec)
    known, orders = design_taps(requirements, order=spec.order, minimize=spec.minimize)
    is_thorough = spec.minimize == "adders" and spec.structure == "fir"
    effort = search.THOROUGH if is_thorough else search.MODEST
    lengths = _lengths(spec, known, least_order=min(orders))
    if coefficient_goal(spec) != "adders" or max(lengths) > effort.most_taps:
        return known, f"gains and word lengths at orders {', '.join(map(str, orders))}", False
    taps, searched, optimal = search.fewest_adders(
        requirements, known, lengths, effort, trims=not spec.order
    )
    if not taps.ideal:
        taps = replace(taps, ideal=unquantized_taps(requirements, max(taps.length - 1, 1)))
    return taps, searched, optimal


def _lengths(spec: Spec, known: Taps, least_order: int) -> list[int]:
    """The longest filters to search, of odd and of even length."""
    if spec.order:
        return [spec.order + 1]
    longest = known.length
    # A zero saves an adder but still takes a register, so more taps seldom take less area.
    if spec.minimize == "adders":
        longest = max(longest, round((least_order + 1) * _LONGEST_SHARE) + _SPARE_TAPS)
    only_odd = needs_even_order(requirements_of(spec))
    return [length for length in (longest - 1, longest) if length % 2 or (length and not only_odd)]
