"""Cascades of three-point sections, and their correctors.

Every stage adds a multiple of a difference to one of its inputs, so its DC gain is exactly 1
whatever its coefficients are rounded to. A high-pass is the low-pass with every delay negated.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from rtl_gen._approximation.three_point import law_of
from rtl_gen._graph.builder import Builder, Signal
from rtl_gen._response import Section, TransferFunction
from rtl_gen._search.fir.cascade import Cascade, search_cascade
from rtl_gen._spec import Spec
from rtl_gen._structures.products import fraction_bits, multiply, product_adders
from rtl_gen._structures.realisation import Coefficient, Realisation

Mirror = Callable[[Signal], Signal]


def realise(spec: Spec) -> Realisation:
    """The cheapest three-point cascade found for `spec`."""
    cascade = search_cascade(spec)
    highpass = spec.band == "highpass"
    mirror: Mirror = Signal.__neg__ if highpass else lambda signal: signal
    graph = Builder()
    y, coefficients, adders = graph.input, [], 0
    for number, a2 in enumerate(map(Fraction, cascade.a2), 1):
        y = _section(y, a2, mirror, f"s{number}")
        coefficients.append(Coefficient(f"s{number}_a2", a2))
        adders += min(product_adders([a2]), product_adders([1 - a2]))
    if corrector := cascade.corrector:
        constants = [Fraction(value) for value in corrector.constants]
        for number in range(1, corrector.stages + 1):
            y = _corrector(y, corrector.kind, constants, mirror, f"c{number}")
        coefficients += [Coefficient(f"corrector_k{i}", k) for i, k in enumerate(constants)]
        separate = sum(product_adders([k]) for k in constants)
        shared = separate if corrector.kind == "inverse" else product_adders(constants)
        adders += corrector.stages * shared
    if cascade.gain != 1:
        (y,) = multiply(y, [cascade.gain], "gain")
        coefficients.append(Coefficient("gain", cascade.gain))
        adders += product_adders([cascade.gain])
    sections, ideal = (
        _mirrored(version) if highpass else version.sections
        for version in (cascade, replace(cascade, a2=cascade.ideal_a2))
    )
    return Realisation(
        structure="three-point",
        order=2 * len(cascade.a2),
        graph=graph.finish(y),
        responses=(TransferFunction((sections,)),),
        coefficients=tuple(coefficients),
        coefficient_adders=adders,
        coefficient_bits=fraction_bits(Fraction(v) for s in sections for v in s.b + s.a),
        searched=f"the fewest sections with {law_of(spec)} zeros, then a beam search for adders",
        notes=_notes(spec, cascade),
        unquantized=TransferFunction((ideal,)),
    )


def _section(x: Signal, a2: Fraction, mirror: Mirror, name: str) -> Signal:
    """a2 times the middle sample, plus 1 − a2 times the mean of its neighbours."""
    middle = x.delay()
    mean = mirror((x + middle.delay()).named(f"{name}_outer") >> 1)
    by_centre, by_outer = product_adders([a2]), product_adders([1 - a2])
    if by_centre == by_outer == 0:
        y = multiply(middle, [a2], name)[0] + multiply(mean, [1 - a2], name)[0]
    else:
        bend = (middle - mean).named(f"{name}_bend")
        base, constant = (mean, a2) if by_centre <= by_outer else (middle, a2 - 1)
        y = base + multiply(bend, [constant], name)[0]
    return y.named(name)


def _corrector(x: Signal, kind: str, k: list[Fraction], mirror: Mirror, name: str) -> Signal:
    """One stage, in the form that `_approximation.correctors` gives."""

    def earlier(signal: Signal) -> Signal:
        return mirror(signal.delay())

    if kind == "inverse":
        state = x.builder.state()
        y1 = mirror(state)
        (pull,) = multiply((x - y1).named(f"{name}_gap"), k[:1], f"{name}_gap")
        (push,) = multiply((y1 - earlier(y1)).named(f"{name}_step"), k[1:], f"{name}_step")
        y = (y1 + push + pull).named(name)
        x.builder.feed(state, y)
        return y
    products = multiply((x - earlier(x)).named(f"{name}_step"), k, name)
    if kind == "first-order":
        return (x + products[0]).named(name)
    if kind == "second-order":
        return (x + products[0] - earlier(products[1])).named(name)
    return (products[0] + earlier(x - products[-1])).named(name)


def _mirrored(cascade: Cascade) -> tuple[Section, ...]:
    """The sections with z turned into −z. Three-point ones keep the sign of their centre tap."""

    def alternate(values: tuple[float, ...], sign: int) -> tuple[float, ...]:
        return tuple(sign * (-1) ** index * value for index, value in enumerate(values))

    return tuple(
        Section(alternate(s.b, -1 if index < len(cascade.a2) else 1), alternate(s.a, 1))
        for index, s in enumerate(cascade.sections)
    )


def _notes(spec: Spec, cascade: Cascade) -> tuple[str, ...]:
    if (corrector := cascade.corrector) is None:
        unused = "The droop is within ripple_db as it is, so there is no corrector."
        return (unused,) if spec.corrector != "auto" else ()
    kind = "symmetric centred" if corrector.kind == "symmetric" else corrector.kind
    phase = "stays linear" if corrector.kind == "symmetric" else "is no longer linear"
    stages = f" of {corrector.stages} stages" * (corrector.stages > 1)
    note = f"The {kind} corrector{stages} flattens the passband. The phase {phase}."
    trim = f"The DC gain is {cascade.gain}, which brings the passband peak to unity."
    return (note,) if cascade.gain == 1 else (note, trim)
