"""From a specification to a quantized three-point cascade: the fewest stages, then the cheapest."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import product

import numpy as np

from rtl_gen._adders import adder_cost
from rtl_gen._approximation.correctors import Corrector
from rtl_gen._approximation.three_point import (
    MAX_SECTIONS,
    a2_of,
    attenuation_of,
    fewest_sections,
    law_of,
    place_roots,
)
from rtl_gen._approximation.three_point_lobes import level_db, relevel
from rtl_gen._errors import InputError, RequirementError
from rtl_gen._response import Measurement, Section, TransferFunction, measure
from rtl_gen._response.polynomials import Floats
from rtl_gen._search.fir import flatten
from rtl_gen._search.fir.gain import unity_gain
from rtl_gen._search.fir.limits import missed_by
from rtl_gen._search.fir.ordering import least_growth_order
from rtl_gen._search.fir.sections import Goal, cheapest_sections
from rtl_gen._spec import Spec

_log = logging.getLogger(__name__)

MAX_CORRECTOR_STAGES = 4
# What quantization may cost when no attenuation is asked for: the first of these that works.
_LOSSES_DB = (0.1, 0.3, 1, 3, 10, 30, 100)
_DEFAULT_BITS = 24
_SPARE_SECTIONS = 4  # tried beyond the fewest, for when the coefficients are too coarse


@dataclass(frozen=True)
class Cascade:
    """A low-pass cascade. The high-pass is its mirror image."""

    a2: tuple[float, ...]
    corrector: Corrector | None
    adders: int
    ideal_a2: tuple[float, ...]
    gain: Fraction = Fraction(1)

    @property
    def sections(self) -> tuple[Section, ...]:
        sections = [Section(((1 - a2) / 2, a2, (1 - a2) / 2)) for a2 in self.a2]
        if self.corrector:
            sections += [self.corrector.section] * self.corrector.stages
        return (*sections, *[Section((float(self.gain),))] * (self.gain != 1))


def search_cascade(spec: Spec) -> Cascade:
    """The cascade for `spec`, with its sections in the order of least word growth."""
    search = _Search(spec)
    best = search.plain()
    if best is None and search.droops:
        best = search.corrected()
    if best is None:
        raise RequirementError(search.explanation())
    return replace(best, a2=least_growth_order(best.a2))


class _Search:
    def __init__(self, spec: Spec) -> None:
        _check(spec)
        self.spec, self.law = spec, law_of(spec)
        if spec.band == "highpass":
            self.edge = 0.5 - spec.stopbands[0][1]
            self.pass_edge = 0.5 - spec.passbands[0][0] if spec.passbands else 0.0
        else:
            self.edge = spec.stopbands[0][0]
            self.pass_edge = spec.passbands[0][1] if spec.passbands else 0.0
        self.x = math.cos(2 * math.pi * self.edge)
        self.roots = cache(
            partial(place_roots, edge=self.edge, zeros=self.law, exponent=spec.exponent)
        )
        self.fewest = (spec.order or 0) // 2 or fewest_sections(
            self.edge, spec.attenuation_db or 0, self.law, spec.exponent
        )
        self.bits = spec.coefficient_bits or _DEFAULT_BITS
        self.droops = False  # whether the passband was what stopped the plain cascade
        self.droop = None
        if spec.ripple_db and self.pass_edge:
            self.droop = flatten.Droop(
                math.cos(2 * math.pi * self.pass_edge),
                self.x,
                spec.ripple_db,
                spec.gain_error_db,
                spec.attenuation_db or spec.ripple_db,
            )

    def _counts(self, first: int, last: int) -> range:
        if self.spec.order:
            return range(self.fewest, self.fewest + 1)
        return range(first, min(last, MAX_SECTIONS) + 1)

    def plain(self) -> Cascade | None:
        """The cascade without a corrector."""
        for count in self._counts(self.fewest, self.fewest + _SPARE_SECTIONS):
            if self.droop and self.droop.slack_of(self.roots(count)[None], None)[0] <= 0:
                self.droops = True
                return None
            if found := self._quantized(self.roots(count), self.droop, None):
                return found
        return None

    def corrected(self) -> Cascade | None:
        """The cheapest among the cascades with the fewest sections and correctors together.

        A DC gain of exactly 1 is given up only if that fails, and then feedback is the last resort.
        """
        assert self.droop
        trimmed = replace(self.droop, gain_error_db=2 * self.droop.ripple_db)
        droops = [self.droop, *[trimmed] * (self.spec.gain_error_db < self.droop.ripple_db)]
        for kinds, droop in product(self._kinds(), droops):
            # The inverse is a low-pass itself, so it can stand in for sections.
            first = 1 if "inverse" in kinds else self.fewest
            counts = self._counts(first, 2 * self.fewest + _SPARE_SECTIONS)
            forms = list(product(kinds, range(1, MAX_CORRECTOR_STAGES + 1)))
            for total in range(counts[0] + 1, counts[-1] + MAX_CORRECTOR_STAGES + 1):
                if found := list(self._with_total(droop, total, counts, forms)):
                    return min(found, key=lambda cascade: cascade.adders)
        return None

    def _kinds(self) -> list[tuple[str, ...]]:
        """The correctors to try, in groups."""
        spec = self.spec
        linear = spec.linear_phase or spec.minimize in ("delay-spread", "phase-error")
        if linear and spec.corrector in ("auto", "centred"):
            return [("symmetric",)]
        if spec.corrector == "auto":
            return [("symmetric", "first-order", "second-order"), ("inverse",)]
        return [(spec.corrector,)]

    def _with_total(
        self, droop: flatten.Droop, total: int, counts: range, forms: list[tuple[str, int]]
    ) -> Iterator[Cascade]:
        """Cascades of `total` stages. Forms that can no longer succeed are taken out of `forms`."""
        lenient = replace(droop, attenuation_db=-droop.ripple_db)
        for kind, stages in [form for form in forms if total - form[1] in counts]:
            roots = self.roots(total - stages)
            if not (fitted := flatten.fit(lenient, roots, kind, stages)):
                # More sections only droop more.
                if len(roots) >= self.fewest:
                    forms.remove((kind, stages))
                continue
            roots = self._relevelled(roots, fitted[0])[0]
            if not (fitted := flatten.fit(droop, roots, kind, stages)):
                continue
            corrector = flatten.rounded(droop, roots, *fitted, self.bits)
            if corrector and (found := self._quantized(roots, droop, corrector)):
                yield found

    def _relevelled(self, roots: Floats, corrector: Corrector | None) -> tuple[Floats, float]:
        """The roots and their attenuation. Equiripple ones move to stay so after the corrector."""
        rounds = 8 * (self.law == "equiripple")
        weight = corrector.level_db if corrector else None
        moved, level = relevel(np.empty((1, 0)), np.sort(roots)[None], self.x, weight, rounds)
        return moved[0], -float(level[0])

    def _quantized(
        self, roots: Floats, droop: flatten.Droop | None, corrector: Corrector | None
    ) -> Cascade | None:
        spec, reached = self.spec, self._relevelled(roots, corrector)[1]
        if reached < (spec.attenuation_db or 0):
            return None
        _log.info("three-point: choosing coefficients for %d sections", len(roots))
        goal = Goal(
            self.x,
            spec.attenuation_db or 0,
            pinned=self.law != "equiripple",
            weight=corrector.level_db if corrector else None,
            passband_slack=partial(droop.slack_of, corrector=corrector) if droop else None,
        )
        eased = [replace(goal, attenuation_db=max(reached - loss, 0)) for loss in _LOSSES_DB]
        fewest_bits = spec.minimize == "coefficient-bits"
        attempts = (
            cheapest_sections(roots, attempt, self.bits, fewest_bits=fewest_bits)
            for attempt in ([goal] if spec.attenuation_db else eased)
        )
        if not (found := next(filter(None, attempts), None)):
            return None
        extra = flatten.corrector_adders(corrector) if corrector else 0
        cascade = Cascade(found.a2, corrector, found.adders + extra, tuple(a2_of(roots).tolist()))
        # The search samples the passband, so check at the true extrema.
        measured = self._measure(cascade)
        if measured.gain_db > spec.gain_error_db:
            gain = unity_gain(10 ** (measured.gain_db / 20), spec.gain_error_db)
            cascade = replace(
                cascade, gain=gain, adders=cascade.adders + adder_cost(gain.numerator)
            )
            measured = self._measure(cascade)
        return None if missed_by(measured, spec) else cascade

    def _measure(self, cascade: Cascade) -> Measurement:
        passbands = [(0, self.pass_edge)] if self.pass_edge else []
        return measure(TransferFunction((cascade.sections,)), passbands, [(self.edge, 0.5)])

    def explanation(self) -> str:
        """Why nothing was found, and what can be had."""
        spec, roots = self.spec, self.roots(self.fewest)
        reached = attenuation_of(roots, self.edge)
        state = f"a three-point cascade of order {2 * self.fewest} reaches {reached:.2f} dB"
        if spec.attenuation_db and reached < spec.attenuation_db:
            needed = 2 * fewest_sections(self.edge, spec.attenuation_db, self.law, spec.exponent)
            return f"{state}, not {spec.attenuation_db:g} dB; raise order to {needed} or remove it"
        if self.droop and self.droop.slack_of(roots[None], None)[0] <= 0:
            loss = -level_db(roots[None], np.array([self.droop.pass_edge]))[0, 0]
            kinds = ", ".join(kind for group in self._kinds() for kind in group)
            return (
                f"{state} and droops by {loss:.3g} dB at the passband edge. No corrector ({kinds}; "
                f"up to {MAX_CORRECTOR_STAGES} stages) flattens that to ripple_db = "
                f"{spec.ripple_db:g} while the other requirements hold. Allow more ripple, narrow "
                f'the passband, {"remove order, " * bool(spec.order)}or use structure = "fir"'
            )
        cure = "raise coefficient_bits" if spec.coefficient_bits else "ask for less attenuation"
        return f"{state}, but not with coefficients of {self.bits} fraction bits; {cure}"


def _check(spec: Spec) -> None:
    if spec.band not in ("lowpass", "highpass"):
        raise InputError(f"band = {spec.band!r}: a three-point cascade is lowpass or highpass")
    if spec.order and (spec.order % 2 or spec.order > 2 * MAX_SECTIONS):
        raise InputError(
            f"order = {spec.order}: a three-point cascade's order is twice its sections, so it "
            f"must be even and at most {2 * MAX_SECTIONS}"
        )
    if spec.corrector != "auto" and not spec.ripple_db:
        raise InputError("corrector needs passband and ripple_db, to say what it must flatten")
    if spec.linear_phase and spec.corrector not in ("auto", "centred"):
        raise InputError(
            f'corrector = "{spec.corrector}" has no linear phase; remove it or linear_phase'
        )
