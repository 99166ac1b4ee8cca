"""Half-band filters from two allpass branches: at one rate, polyphase, and in chains.

The low band is half the sum of the branches, and the high band half their difference. Each branch
is a function of z², so with a rate change it runs at the lower rate, on every other sample.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rtl_gen._design.approximation.halfband import elliptic_betas
from rtl_gen._design.requirements import Requirements, requirements_of
from rtl_gen._design.search.halfband import HalfbandCoefficients, search_chain, search_halfband
from rtl_gen._design.structures.realisation import Coefficient, Realisation
from rtl_gen._errors import InputError
from rtl_gen._signal_flow.graph import Builder, Graph, Signal, Ticks
from rtl_gen._signal_flow.graph.products import multiply
from rtl_gen._signal_flow.response import Section, TransferFunction
from rtl_gen._spec import Spec
from rtl_gen._spec.goals import coefficient_goal
from rtl_gen._spec.plain import is_plain
from rtl_gen._spec.rates import rate_factor, smaller_term

Betas = Sequence[Fraction]
Branch = tuple[Section, ...]

# The sign of the second branch in each output.
_SIGNS = {"lowpass": (1,), "highpass": (-1,), "split": (1, -1)}
# Longer stages lose accuracy when they are multiplied out.
_MOST_COEFFICIENTS_MERGED = 3
_MOST_FACTOR = 256
_EDGE_DECIMALS = 15  # so that the mirror image of 0.23 is exactly 0.27


def obstacle(spec: Spec) -> str | None:
    """Why half-bands cannot serve this specification, or None if they can."""
    factor = rate_factor(spec)
    if spec.band not in _SIGNS:
        return "a half-band is lowpass, highpass or split"
    is_power_of_two = factor.bit_count() == 1 and smaller_term(spec) == 1
    if not is_power_of_two or factor > _MOST_FACTOR or (factor > 2 and spec.band != "lowpass"):
        return "half-bands change the rate by 2, or as a low-pass by 4, 8, ... 256"
    if spec.approximation != "elliptic" or spec.equalizer_order or spec.section_order != 2:
        return "a half-band takes no approximation, equalizer_order or section_order"
    if spec.order is not None and (factor > 2 or spec.order % 2 == 0):
        return "the order of a half-band is odd, and a chain of them takes no order"
    lowpass = _lowpass_requirements(spec)
    if not lowpass.passbands[0][1] < 0.5 / max(2, factor) < lowpass.stopbands[0][0]:
        return f"the two edges must lie on either side of 1/{2 * max(2, factor)} of the sample rate"
    return None


def realise(spec: Spec) -> Realisation:
    """The best half-band found, or chain of them, with the rate change built in."""
    if reason := obstacle(spec):
        raise InputError(f'structure = "halfband" does not apply: {reason}')
    stages = _search_stages(spec)
    chain, signs = [stage.betas for stage in stages], _SIGNS[spec.band]
    ideal = [list(map(Fraction, elliptic_betas(stage.stopband, stage.order))) for stage in stages]
    if len(stages) == 1:
        searched, optimal = stages[0].searched, stages[0].optimal
    else:
        searched, optimal = f"each of {len(stages)} half-band stages by itself", False
    return Realisation(
        structure="halfband",
        order=sum(stage.order for stage in stages),
        graph=halfband_graph(chain, signs, spec.decimate, spec.interpolate),
        responses=tuple(_response(chain, sign).scaled(spec.interpolate) for sign in signs),
        coefficients=tuple(
            Coefficient(f"{_prefix(chain, stage)}beta{number}", beta)
            for stage, betas in enumerate(chain)
            for number, beta in enumerate(betas, 1)
        ),
        coefficient_adders=sum(stage.coefficient_adders for stage in stages),
        coefficient_bits=max(stage.coefficient_bits for stage in stages),
        searched=searched,
        optimal=optimal,
        unquantized=_response(ideal, signs[0], exactly=False).scaled(spec.interpolate),
    )


def _search_stages(spec: Spec) -> Sequence[HalfbandCoefficients]:
    lowpass, factor = _lowpass_requirements(spec), rate_factor(spec)
    if factor > 2:
        return search_chain(factor, lowpass, minimize=coefficient_goal(spec), method=spec.search)
    return [
        search_halfband(
            lowpass, order=spec.order, minimize=coefficient_goal(spec), method=spec.search
        )
    ]


def _lowpass_requirements(spec: Spec) -> Requirements:
    """The requirements, mirrored if the filter is a high-pass: it has the same coefficients."""
    requirements = requirements_of(spec)
    if spec.band != "highpass":
        return requirements
    mirrored = requirements.mirrored()
    pass_edge = round(mirrored.passbands[0][1], _EDGE_DECIMALS)
    stop_edge = round(mirrored.stopbands[0][0], _EDGE_DECIMALS)
    return replace(mirrored, passbands=((0.0, pass_edge),), stopbands=((stop_edge, 0.5),))


def halfband_graph(
    chain: Sequence[Betas], signs: Sequence[int] = (1,), decimate: int = 1, interpolate: int = 1
) -> Graph:
    """The graph of a chain, which starts with the stage at the highest rate.

    It has an output for each of `signs`: 1 gives the low band, and −1 the high band.
    """
    builder = Builder(interpolate)
    outputs = [builder.input]
    stages = list(enumerate(chain))
    for stage, betas in reversed(stages) if interpolate > 1 else stages:
        x, prefix = outputs[0], _prefix(chain, stage)
        if interpolate > 1:
            outputs = _interpolating_stage(x, betas, signs, prefix)
        else:
            outputs = _summing_stage(x, betas, signs, prefix, decimates=decimate > 1)
        for output, sign in zip(outputs, signs, strict=True):
            output.named(f"{prefix}{'low' if sign > 0 else 'high'}")
    return builder.finish(*outputs)


def _interpolating_stage(
    x: Signal, betas: Betas, signs: Sequence[int], prefix: str
) -> list[Signal]:
    """Both branches run at the input's rate, and take turns at the output."""
    even = _branch(x, x.delay(), betas, 0, prefix, lag=1)
    odd = _branch(x, x.delay(), betas, 1, prefix, lag=1)
    turns = [[even, _signed(odd.delay(), sign)] for sign in signs]
    return [x.builder.interleave(pair, Ticks(x.ticks.period // 2)) for pair in turns]


def _summing_stage(
    x: Signal, betas: Betas, signs: Sequence[int], prefix: str, *, decimates: bool
) -> list[Signal]:
    """Half the sum or difference of the branches, at the input's rate or at half of it."""
    if decimates:
        # Each branch takes every other sample, so both can share the input's delays.
        period = x.ticks.period
        even_ticks, odd_ticks, lag = Ticks(2 * period, 0), Ticks(2 * period, period), 1
    else:
        even_ticks, odd_ticks, lag = x.ticks, x.ticks, 2
    even = _branch(x.on(even_ticks), x.delay(2).on(even_ticks), betas, 0, prefix, lag)
    odd = _branch(x.on(odd_ticks), x.delay(2).on(odd_ticks), betas, 1, prefix, lag)
    # Below order 5 the second branch has no section, and is the input itself.
    delayed = (odd if len(betas) > 1 else x).delay().on(even.ticks)
    return [(even + _signed(delayed, sign)) >> 1 for sign in signs]


def _branch(x: Signal, x_old: Signal, betas: Betas, first: int, prefix: str, lag: int) -> Signal:
    """The sections of every other β from `first` on, each y = β·(x − y_old) + x_old.

    "Old" is `lag` samples ago. A section's y_old is the next one's x_old, so they share that delay.
    """
    for index in range(first, len(betas), 2):
        name = f"{prefix}ap{index + 1}"
        state = x.builder.state(x)
        y_old = state.delay(lag - 1)
        (scaled,) = multiply((x - y_old).named(f"{name}_diff"), [betas[index]], name)
        y = (x_old + scaled).named(name)
        x.builder.feed(state, y)
        x, x_old = y, y_old
    return x


def _signed(signal: Signal, sign: int) -> Signal:
    return signal if sign > 0 else -signal


def _prefix(chain: Sequence[Betas], stage: int) -> str:
    """What the names of a stage's signals and coefficients start with."""
    return f"hb{stage + 1}_" if len(chain) > 1 else ""


def _response(chain: Sequence[Betas], sign: int, exactly: bool = True) -> TransferFunction:
    """The chain's transfer function at the highest rate.

    A product of sums has a branch for each choice of one branch from every stage. To keep those
    few, short stages are merged into one section; with `exactly`, only where floats hold that.
    """
    stages = []
    for stage, betas in enumerate(chain):
        branches = _stage_branches(betas, sign, 1 << stage)
        if len(chain) > 1 and len(betas) <= _MOST_COEFFICIENTS_MERGED:
            branches = _merged(branches, exactly)
        stages.append(branches)
    return TransferFunction(tuple(sum(choice, ()) for choice in product(*stages)))


def stage_response(betas: Betas) -> TransferFunction:
    """One low-pass at its own rate, in as few branches as hold it exactly."""
    branches = _stage_branches(betas, 1, 1)
    if len(betas) <= _MOST_COEFFICIENTS_MERGED:
        branches = _merged(branches, exactly=True)
    return TransferFunction(tuple(branches))


def _stage_branches(betas: Betas, sign: int, slowdown: int) -> list[Branch]:
    """The two branches of a stage that runs at 1/slowdown of the highest rate."""
    zeros = (0.0,) * (2 * slowdown - 1)
    allpass = [Section((float(beta), *zeros, 1), (1, *zeros, float(beta))) for beta in betas]
    half, delayed_half = Section((0.5,)), Section((0.0,) * slowdown + (sign / 2,))
    return [(half, *allpass[::2]), (delayed_half, *allpass[1::2])]


def _merged(branches: list[Branch], exactly: bool) -> list[Branch]:
    """The sum of two branches as one section, or as it is if that must be exact and is not."""
    first, second = branches
    b = np.polynomial.polynomial.polyadd(
        _exact_product([s.b for s in first] + [s.a for s in second]),
        _exact_product([s.b for s in second] + [s.a for s in first]),
    )
    a = _exact_product([s.a for s in first + second])
    if exactly and not all(Fraction(float(value)) == value for value in (*b, *a)):
        return branches
    return [(Section(tuple(b), tuple(a)),)]


def _exact_product(polynomials: list[tuple[float, ...]]) -> NDArray[np.object_]:
    result = np.array([Fraction(1)], object)
    for polynomial in polynomials:
        # Most terms are zero, and integers multiply much faster than fractions.
        terms = [Fraction(term) if term else 0 for term in polynomial]
        result = np.convolve(result, np.array(terms, object))
    return result


def suits(spec: Spec) -> bool:
    """Whether `auto` tries a half-band, or a chain of them."""
    is_given = spec.sos or spec.taps or is_plain(spec)
    return not (is_given or spec.linear_phase) and obstacle(spec) is None
