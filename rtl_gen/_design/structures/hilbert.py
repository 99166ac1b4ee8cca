"""Hilbert pairs: two outputs, I and Q, such that I + jQ keeps only the positive frequencies.

Both kinds are a half-band low-pass moved up by a quarter of the sample rate, which turns z⁻¹ into
jz⁻¹. The low-pass is ½·(A₀(z²) + z⁻¹·A₁(z²)), so I is A₀(−z²) and Q is z⁻¹·A₁(−z²). The band of
such a pair is symmetric about a quarter of the sample rate, so any other band is widened.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rtl_gen._design.requirements import Requirements, requirements_of
from rtl_gen._design.search.fir.hilbert import design_transformer
from rtl_gen._design.search.fir.taps import Taps
from rtl_gen._design.search.halfband import search_halfband
from rtl_gen._design.structures.realisation import Coefficient, Realisation
from rtl_gen._errors import InputError, RequirementError
from rtl_gen._signal_flow.graph import Builder, Graph, Signal, Ticks
from rtl_gen._signal_flow.graph.products import multiply, product_adders
from rtl_gen._signal_flow.response import Measurement, Section, TransferFunction
from rtl_gen._signal_flow.response.analytic import measure_pair
from rtl_gen._spec import Spec
from rtl_gen._spec.goals import coefficient_goal

_PORTS = ("i", "q")
_EDGE_DECIMALS = 15  # so that the mirror image of 0.48 is exactly 0.02


def structure_for(spec: Spec) -> str:
    """Which kind of pair a specification asks for."""
    return "fir" if spec.linear_phase or spec.structure == "fir" else "halfband"


def realise(spec: Spec) -> Realisation:
    """The best pair found: an FIR if the specification asks for one, and else allpass branches."""
    limits = requirements_of(spec)
    ((low, high),) = limits.passbands
    mirrored = round(0.5 - high, _EDGE_DECIMALS)
    edge = min(low, mirrored)
    pair = (_fir_pair if structure_for(spec) == "fir" else _allpass_pair)(spec, limits, edge)
    if math.isclose(low, mirrored):
        return pair
    unit, name = (spec.sample_rate, " Hz") if spec.sample_rate else (1, "")
    note = (
        f"The outputs are in quadrature from {edge * unit:g} to {(0.5 - edge) * unit:g}{name}, "
        "since the band of such a pair is symmetric about a quarter of the sample rate."
    )
    searched = f"with the band widened to be symmetric: {pair.searched}"
    return replace(pair, optimal=False, searched=searched, notes=(note,))


def shortfalls(limits: Requirements, measured: Measurement) -> list[str]:
    """The limits that a pair misses. Its ripple goes on beyond the band, so peaks there pass."""
    return limits.shortfalls(replace(measured, peak_db=measured.gain_db))


def _allpass_pair(spec: Spec, limits: Requirements, edge: float) -> Realisation:
    assert limits.attenuation_db
    stop_edge = round(0.25 + edge, _EDGE_DECIMALS)
    lowpass = replace(
        limits,
        passbands=((0.0, round(0.5 - stop_edge, _EDGE_DECIMALS)),),
        stopbands=((stop_edge, 0.5),),
        # The powers at a frequency and at its negative sum to 1, so their ratio is a little less.
        attenuation_db=10 * math.log10(1 + 10 ** (limits.attenuation_db / 10)),
    )
    try:
        found = search_halfband(
            lowpass, order=spec.order, minimize=coefficient_goal(spec), method=spec.search
        )
    except (InputError, RequirementError) as error:
        raise type(error)(
            f"this Hilbert pair is made from a half-band filter whose transition spans 0.25 ± "
            f"{edge:g}, the passband's distance from 0 or from half the sample rate; {error}"
        ) from None
    allpass = [Section((float(beta), 0, -1), (1, 0, -float(beta))) for beta in found.betas]
    branches = (Section((1,)), *allpass[::2]), (Section((0, 1)), *allpass[1::2])
    return Realisation(
        structure="halfband",
        order=found.order,
        graph=allpass_graph(found.betas, spec.decimate),
        responses=tuple(TransferFunction((branch,)) for branch in branches),
        coefficients=tuple(Coefficient(f"beta{n}", beta) for n, beta in enumerate(found.betas, 1)),
        coefficient_adders=found.coefficient_adders,
        coefficient_bits=found.coefficient_bits,
        searched=found.searched,
        optimal=found.optimal,
    )


def allpass_graph(betas: Sequence[Fraction], decimate: int = 1) -> Graph:
    """The branches take the sections in turn. In a decimator each gets every other sample."""
    builder = Builder()
    x, outputs = builder.input, []
    for first in (0, 1):
        ticks = Ticks(decimate, first % decimate)
        y, y_old = x.on(ticks), x.delay(2).on(ticks)
        for index in range(first, len(betas), 2):
            y, y_old = _section(y, y_old, betas[index], f"ap{index + 1}", lag=2 // decimate)
        outputs.append(y)
    # Below order 5 the second branch has no section, and is the input itself.
    q = (outputs[1] if len(betas) > 1 else x).delay().on(Ticks(decimate))
    return builder.finish(outputs[0], q, ports=_PORTS)


def _section(
    x: Signal, x_old: Signal, beta: Fraction, name: str, lag: int
) -> tuple[Signal, Signal]:
    """y = β·(x + y_old) − x_old, and y_old, which is y `lag` samples ago."""
    state = x.builder.state(x)
    y_old = state.delay(lag - 1)
    (scaled,) = multiply((x + y_old).named(f"{name}_sum"), [beta], name)
    y = (scaled - x_old).named(name)
    x.builder.feed(state, y)
    return y, y_old


def _fir_pair(spec: Spec, limits: Requirements, edge: float) -> Realisation:
    def meets(taps: Taps) -> bool:
        return not shortfalls(limits, measure_pair(*_fir_responses(taps), limits.passbands[0]))

    taps, orders = design_transformer(edge, limits, spec.order, spec.minimize, meets)
    return Realisation(
        structure="fir",
        order=len(taps.values) - 1,
        graph=fir_graph(taps.values, spec.decimate),
        responses=_fir_responses(taps),
        coefficients=tuple(Coefficient(f"h{n}", tap) for n, tap in enumerate(taps.values) if tap),
        coefficient_adders=sum(
            product_adders([tap]) for tap in taps.values[: len(taps.values) // 2]
        ),
        coefficient_bits=taps.bits,
        searched=f"word lengths at orders {', '.join(map(str, orders))}",
    )


def _fir_responses(taps: Taps) -> tuple[TransferFunction, TransferFunction]:
    delay = Section((0,) * (len(taps.values) // 2) + (1,))
    return TransferFunction(((delay,),)), taps.transfer


def fir_graph(taps: Sequence[Fraction], decimate: int = 1) -> Graph:
    """I is the middle of the delay line. Q has antisymmetric taps, of which the odd ones are zero.

    Mirrored samples are subtracted first. A constant then cancels before anything is rounded, and
    the one delay line, of the input's width, serves both outputs.
    """
    builder, slow = Builder(), Ticks(decimate)
    middle, x = len(taps) // 2, builder.input

    def earlier(samples: int) -> Signal:
        """The input so many samples ago. The line runs at the output's rate."""
        steps, phase = divmod(samples, decimate)
        return x.delay(phase).on(slow).delay(steps)

    products = []
    for index in range(middle):
        if taps[index]:
            difference = (earlier(index) - earlier(len(taps) - 1 - index)).named(f"diff{index}")
            products += multiply(difference, [taps[index]], f"tap{index}")
    return builder.finish(earlier(middle), sum(products, builder.zero.on(slow)), ports=_PORTS)
