"""Rate change for any structure: an FIR in polyphase form, and the others at the higher rate."""

import math
from dataclasses import replace
from fractions import Fraction

from rtl_gen._design.structures.realisation import Coefficient, Realisation
from rtl_gen._signal_flow.graph import EVERY_TICK, Builder, Graph, Ticks
from rtl_gen._signal_flow.graph.fir_forms import fir_graph
from rtl_gen._signal_flow.graph.products import multiply, product_adders
from rtl_gen._spec import Spec
from rtl_gen._spec.rates import filter_rate, smaller_term
from rtl_gen._spec.rules import edges_mirror


def at_one_rate(spec: Spec) -> Spec:
    """The filter alone, with any edge that the rate change implied written out."""
    if spec.decimate == spec.interpolate == 1:
        return spec
    rate = filter_rate(spec)
    # With no sample_rate, frequencies are fractions of the faster port's rate, and a ratio filters
    # at a multiple of that.
    unit, scale = (rate, 1) if spec.sample_rate else (1, rate)
    keys: dict[str, object] = {
        key: tuple(edge / scale for edge in getattr(spec, key)) or None
        for key in ("passband", "stopband", "cutoff")
    }
    if edges_mirror(spec):
        # A low band ends at its edge, and a high band starts there.
        end = int(spec.band != "highpass")
        keys["passband"] = keys["passband"] or spec.passbands[0][end] * unit
        keys["stopband"] = keys["stopband"] or spec.stopbands[0][1 - end] * unit
    if smaller_term(spec) > 1:
        keys["clocks_per_sample"] = None
    return spec.replace(
        **dict.fromkeys(("decimate", "interpolate", "input_rate", "output_rate")),
        sample_rate=spec.sample_rate and rate,
        frequency=spec.frequency and spec.frequency / scale,
        **keys,
    )


def with_rate_change(
    filter_: Realisation, spec: Spec, *, make_up_amplitude: bool = True
) -> Realisation:
    """Put zeros between the inputs of a filter, or keep only some of its outputs.

    Parameters
    ----------
    filter_
        The filter, at the higher rate.
    spec
        Gives `interpolate` or `decimate`.
    make_up_amplitude
        Whether an interpolator multiplies by its factor, since the zeros divide the amplitude by
        it. False for a filter whose gain is the factor already.
    """
    up, down = spec.interpolate, spec.decimate
    if up == down == 1:
        return filter_
    gain = Fraction(up if make_up_amplitude else 1)
    if filter_.structure == "fir":
        graph = _polyphase(filter_, gain, up, down)
    else:
        graph = _at_higher_rate(filter_.graph.stages[0], gain, up, down)
    constants = [Coefficient("interpolation_gain", gain)] if gain != 1 else []
    return replace(
        filter_,
        graph=graph,
        # A polyphase filter shares other products than the one that was searched.
        optimal=filter_.optimal and filter_.structure != "fir",
        responses=tuple(response.scaled(int(gain)) for response in filter_.responses),
        unquantized=filter_.unquantized and filter_.unquantized.scaled(int(gain)),
        coefficients=(*filter_.coefficients, *constants),
        coefficient_adders=filter_.coefficient_adders + product_adders([gain]),
    )


def _at_higher_rate(graph: Graph, gain: Fraction, up: int, down: int) -> Graph:
    builder = Builder(up)
    x = builder.input
    if up > 1:
        (louder,) = multiply(x, [gain], "gain")
        x = builder.interleave([louder, *[builder.zero] * (up - 1)], EVERY_TICK).named("stuffed")
    outputs = [y.on(Ticks(down)) for y in builder.embed(graph, x)]
    return builder.finish(*outputs, ports=[graph.nodes[index].port for index in graph.outputs])


def _polyphase(filter_: Realisation, gain: Fraction, up: int, down: int) -> Graph:
    """An FIR filter's first section holds its taps, and any others are constants."""
    taps, *constants = filter_.responses[0].sections
    gain *= math.prod(Fraction(section.b[0]) for section in constants)
    return fir_graph(list(map(Fraction, taps.b)), gain, up, down)
