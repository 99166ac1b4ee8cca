"""Half-band filters from two allpass branches: at one rate, polyphase, and in chains."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from rtl_gen._approximation.halfband import elliptic_betas, ripple_db_at
from rtl_gen._errors import InputError
from rtl_gen._graph import Builder, Graph, Signal, Ticks
from rtl_gen._response import Section, TransferFunction, measure
from rtl_gen._search import halfband as search
from rtl_gen._search.halfband import HalfbandCoefficients
from rtl_gen._spec import Spec
from rtl_gen._structures.products import multiply
from rtl_gen._structures.realisation import Coefficient, Realisation

Betas = Sequence[Fraction]

_SIGNS = {"lowpass": (1,), "highpass": (-1,), "split": (1, -1)}
# Longer stages lose accuracy when they are multiplied out.
_MOST_COEFFICIENTS_MERGED = 3


def obstacle(spec: Spec) -> str | None:
    """Why half-bands cannot serve this specification, if they cannot."""
    factor = spec.decimate * spec.interpolate
    if spec.band not in _SIGNS:
        return "a half-band is lowpass, highpass or split"
    if factor.bit_count() != 1 or (factor > 2 and spec.band != "lowpass"):
        return "half-bands change the rate by 2, or as a low-pass by 4, 8, ... 256"
    if spec.approximation != "elliptic" or spec.equalizer_order or spec.section_order != 2:
        return "a half-band takes no approximation, equalizer_order or section_order"
    if spec.order is not None and (factor > 2 or spec.order % 2 == 0):
        return "the order of a half-band is odd, and a chain of them takes no order"
    pass_edge, stop_edge = _lowpass_edges(spec)
    if not pass_edge < 0.5 / max(2, factor) < stop_edge:
        return f"the two edges must lie on either side of 1/{2 * max(2, factor)} of the sample rate"
    return None


def realise(spec: Spec) -> Realisation:
    """The cheapest half-band, or chain of them, with the rate change built in."""
    if reason := obstacle(spec):
        raise InputError(f'structure = "halfband" does not apply: {reason}')
    stages = _search_stages(spec)
    chain = [stage.betas for stage in stages]
    signs, single = _SIGNS[spec.band], len(stages) == 1
    ideal = [list(map(Fraction, elliptic_betas(stage.stopband, stage.order))) for stage in stages]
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
        searched=stages[0].searched
        if single
        else f"each of {len(stages)} half-band stages by itself",
        optimal=single and stages[0].optimal,
        unquantized=_response(ideal, signs[0], exactly=False).scaled(spec.interpolate),
    )


def halfband_graph(
    chain: Sequence[Betas], signs: Sequence[int] = (1,), decimate: int = 1, interpolate: int = 1
) -> Graph:
    """`chain` starts with the stage at the highest rate. A sign of −1 gives the high band."""
    builder = Builder(interpolate)
    outputs = [builder.input]
    stages = list(enumerate(chain))
    for stage, betas in reversed(stages) if interpolate > 1 else stages:
        x, prefix = outputs[0], _prefix(chain, stage)
        step = x.ticks.period
        if interpolate > 1:
            even, odd = (_branch(x, x.delay(), betas, first, prefix, 1) for first in (0, 1))
            turns = [[even, _signed(odd.delay(), sign)] for sign in signs]
            outputs = [builder.interleave(pair, Ticks(step // 2)) for pair in turns]
        else:
            if decimate > 1:
                # Each branch takes every other sample, so both can share the input's delays.
                phases = Ticks(2 * step, 0), Ticks(2 * step, step)
                lag = 1
            else:
                phases, lag = (x.ticks, x.ticks), 2
            even, odd = (
                _branch(x.on(ticks), x.delay(2).on(ticks), betas, first, prefix, lag)
                for first, ticks in enumerate(phases)
            )
            late = (odd if betas[1:] else x).delay().on(even.ticks)
            outputs = [(even + _signed(late, sign)) >> 1 for sign in signs]
        for output, sign in zip(outputs, signs, strict=True):
            output.named(f"{prefix}{'low' if sign > 0 else 'high'}")
    return builder.finish(*outputs)


def _branch(x: Signal, x_old: Signal, betas: Betas, first: int, prefix: str, lag: int) -> Signal:
    """Every other section, y = β·(x − y_old) + x_old, where `old` is `lag` samples ago."""
    for index in range(first, len(betas), 2):
        name = f"{prefix}ap{index + 1}"
        state = x.builder.state(x)
        y_old = state.delay(lag - 1)
        (scaled,) = multiply((x - y_old).named(f"{name}_diff"), [betas[index]], name)
        x, x_old = (x_old + scaled).named(name), y_old
        x.builder.feed(state, x)
    return x


def _signed(signal: Signal, sign: int) -> Signal:
    return signal if sign > 0 else -signal


def _prefix(chain: Sequence[Betas], stage: int) -> str:
    return f"hb{stage + 1}_" if len(chain) > 1 else ""


def _response(chain: Sequence[Betas], sign: int, exactly: bool = True) -> TransferFunction:
    stages = [_stage_branches(betas, sign, 1 << stage) for stage, betas in enumerate(chain)]
    if len(chain) > 1:
        stages = [_merged(branches, exactly) for branches in stages]
    return TransferFunction(tuple(sum(choice, ()) for choice in product(*stages)))


def _stage_branches(betas: Betas, sign: int, step: int) -> list[tuple[Section, ...]]:
    """The two branches of a stage that runs at 1/step of the rate."""
    gap = (0.0,) * (2 * step - 1)
    allpass = [Section((float(beta), *gap, 1), (1, *gap, float(beta))) for beta in betas]
    return [(Section((0.5,)), *allpass[::2]), (Section((*[0] * step, sign / 2)), *allpass[1::2])]


def _merged(branches: list[tuple[Section, ...]], exactly: bool) -> list[tuple[Section, ...]]:
    """One section for both branches where that will do, as each pair doubles a chain's."""
    if sum(map(len, branches)) - 2 > _MOST_COEFFICIENTS_MERGED:
        return branches

    def expanded(factors: list[tuple[float, ...]]) -> Any:
        result: Any = np.array([Fraction(1)])
        for factor in factors:
            result = np.convolve(
                result, np.array([Fraction(c) if c else 0 for c in factor], object)
            )
        return result

    b = np.polynomial.polynomial.polyadd(
        *(
            expanded([s.b for s in own] + [s.a for s in other])
            for own, other in (branches, branches[::-1])
        )
    )
    a = expanded([section.a for branch in branches for section in branch])
    if exactly and not all(Fraction(float(value)) == value for value in (*b, *a)):
        return branches
    return [(Section(tuple(b), tuple(a)),)]


def _lowpass_edges(spec: Spec) -> tuple[float, float]:
    """The passband and stopband edges, mirrored if the filter is a high-pass."""
    passband, stopband = spec.passbands[0], spec.stopbands[0]
    if spec.band == "highpass":
        return round(0.5 - passband[0], 15), round(0.5 - stopband[1], 15)
    return passband[1], stopband[0]


def _search_stages(spec: Spec) -> Sequence[HalfbandCoefficients]:
    assert spec.attenuation_db is not None
    pass_edge, stop_edge = _lowpass_edges(spec)
    limits: dict[str, Any] = {
        "coefficient_bits": spec.coefficient_bits,
        "max_pole_radius": spec.max_pole_radius,
        "max_delay_spread": spec.max_delay_spread,
        "minimize": spec.minimize,
        "method": spec.search,
    }
    if (factor := spec.decimate * spec.interpolate) > 2:
        limits |= {"ripple_db": spec.ripple_db, "stopband": stop_edge if spec.stopband else None}
        return search.search_chain(factor, pass_edge, spec.attenuation_db, **limits)

    def solve(edge: float, attenuation_db: float) -> HalfbandCoefficients:
        return search.search_halfband(edge, attenuation_db, order=spec.order, **limits)

    # The bands are power complementary, so a ripple limit is an attenuation in the mirror image.
    mirror = round(0.5 - pass_edge, 15)
    for_ripple = ripple_db_at(spec.ripple_db) if spec.ripple_db else 0
    both = max(spec.attenuation_db, for_ripple)
    if mirror == stop_edge or (mirror > stop_edge and for_ripple <= spec.attenuation_db):
        return [solve(stop_edge, both)]
    if spec.ripple_db:
        # The best design for the stopband alone is the best of all, if its passband happens to do.
        loose = solve(stop_edge, spec.attenuation_db)
        passed = measure(_response([loose.betas], 1), [(0, pass_edge)], [])
        spread_holds = (passed.delay_spread or 0) <= (spec.max_delay_spread or math.inf)
        if (passed.ripple_db or 0) <= spec.ripple_db and spread_holds:
            return [loose]
    strict = solve(min(mirror, stop_edge), both)
    searched = f"with both bands widened to mirror each other: {strict.searched}"
    return [replace(strict, optimal=False, searched=searched)]
