"""From the filters that meet a specification to one of them in hardware."""

import contextlib
import logging
from dataclasses import asdict, dataclass, replace
from typing import Any, cast

from rtl_gen._design.structures import multistage
from rtl_gen._design.structures.choose import candidates
from rtl_gen._errors import RequirementError, RtlGenError
from rtl_gen._flow.checking import Measured, check_graph, check_model, measure_output, measured
from rtl_gen._flow.limits import data_limits, hardware_limits
from rtl_gen._flow.record import DesignRecord
from rtl_gen._hardware import chains
from rtl_gen._hardware.block import Size
from rtl_gen._hardware.candidates import Candidate, HardwareLimits, Implementation
from rtl_gen._hardware.choice import is_too_large, ranked, smallest, what_would_do
from rtl_gen._report.types import Achieved
from rtl_gen._signal_flow.wordlength import measure_worst_noise
from rtl_gen._spec import Spec
from rtl_gen._spec.goals import coefficient_goal

_log = logging.getLogger(__name__)

# Other coefficients have been seen to save up to a third of an accumulator's steps.
_MOST_STEPS_SAVED = 1.5
# Enough for any program, when the question is what would work at all.
_AMPLE_CLOCKS = 1 << 16


@dataclass(frozen=True)
class Selection:
    """The results of the coefficient searches. Hardware can be chosen from them more than once."""

    found: tuple[Measured, ...]
    """Those that meet the specification, the best first."""
    refused: dict[str, str]

    @classmethod
    def of(cls, spec: Spec, filters: list[Measured], refused: dict[str, str]) -> "Selection":
        """Raises `RequirementError` if none of the filters meets the specification."""
        missing = {f.realisation.structure: "; ".join(f.missed) for f in filters if f.missed}
        meeting = sorted(
            (f for f in filters if not f.missed), key=lambda f: f.rank(coefficient_goal(spec))
        )
        if not meeting:
            reasons = (f"{name}: {why}" for name, why in (refused | missing).items())
            raise RequirementError("\n  ".join(reasons))
        return cls(tuple(meeting), refused | missing)

    def record(self, spec: Spec, limits: HardwareLimits | None = None) -> DesignRecord:
        """The smallest hardware found for any of the filters, within the specification's limits."""
        limits = limits or hardware_limits(spec)
        _log.info("Choosing word lengths and hardware")
        offered = self._offers(spec, limits, self._contenders(spec, limits))
        if _is_short_of_time(offered, limits):
            offered += self._offers(spec, limits, _with_short_coefficients(spec))
        number, made = smallest([candidate for _, candidate in offered], limits)
        chosen, candidate = offered[number]
        if is_too_large(candidate.block, limits) and (spec.device or limits.clocks_per_sample > 1):
            raise RequirementError(
                f"the smallest hardware found takes about {candidate.block.size.cells:.0f} cells, "
                f"and the device has {limits.cells}; {self.what_would_do(spec)}"
            )
        sizes = {id(each): other.block.size for each, other in _best_of_each(offered, limits)}
        return self._record(spec, chosen, made, sizes)

    def time_shared(self, spec: Spec, limits: HardwareLimits) -> list[Candidate]:
        """Estimates of the time-shared hardware for the best filter."""
        graph = self.found[0].realisation.graph
        return chains.offers(graph, data_limits(spec), limits, only_time_shared=True)

    def what_would_do(self, spec: Spec) -> str:
        limits = hardware_limits(spec)
        ample = self.time_shared(spec, limits._replace(clocks_per_sample=_AMPLE_CLOCKS))
        return what_would_do(ample, limits)

    def _contenders(self, spec: Spec, limits: HardwareLimits) -> list[Measured]:
        """Adders stand for size only in one parallel stage. Otherwise the size itself decides."""
        is_planned = any(each.realisation.chain for each in self.found)
        if (limits.clocks_per_sample > 1 or is_planned) and coefficient_goal(spec) == "adders":
            return list(self.found)
        best = self.found[0].rank(coefficient_goal(spec))
        return [each for each in self.found if each.rank(coefficient_goal(spec)) == best]

    def _offers(
        self, spec: Spec, limits: HardwareLimits, filters: list[Measured]
    ) -> list[tuple[Measured, Candidate]]:
        return [
            (each, candidate)
            for each in filters
            for candidate in chains.offers(each.realisation.graph, data_limits(spec), limits)
        ]

    def _record(
        self, spec: Spec, chosen: Measured, made: Implementation, sizes: dict[int, Size]
    ) -> DesignRecord:
        realisation, (graph, accuracy, measured_noise) = chosen.realisation, made.sized
        # Time-shared hardware has a graph of its own, and that is the one that must be right.
        check_graph(replace(realisation, graph=graph))
        check_model(graph, realisation.responses[0], accuracy.error_bound_lsb)
        achieved: dict[str, Any] = {"order": realisation.order, **asdict(chosen.measurement)}
        achieved |= asdict(accuracy) | {"measured_noise_lsb": measured_noise}
        achieved["worst_noise_lsb"], achieved["worst_noise_signal"] = measure_worst_noise(graph)
        mute = graph.stages[0].mute if len(graph.stages) == 1 else None
        achieved["muted_after"] = mute and mute.ticks // graph.interpolation
        if len(realisation.responses) == 2:
            achieved["high_band"] = asdict(measure_output(spec, realisation, 1))
        others = [
            each.as_runner_up(sizes.get(id(each))) for each in self.found if each is not chosen
        ]
        others += [{"structure": name, "refused": why} for name, why in self.refused.items()]
        # An optimum in adders says nothing of an accumulator's size.
        is_moot = coefficient_goal(spec) == "adders" and made.block.describe() != "parallel"
        optimal = realisation.optimal and not is_moot and any(chosen is f for f in self.found)
        return DesignRecord(
            spec=spec,
            structure=realisation.structure,
            flow=graph,
            responses=realisation.responses,
            unquantized=realisation.unquantized,
            coefficients=realisation.coefficients,
            achieved=cast(Achieved, achieved),
            search={
                "coefficient_adders": realisation.coefficient_adders,
                "coefficient_bits": realisation.coefficient_bits,
                "optimal": optimal,
                "optimal_in": coefficient_goal(spec).replace("-", " ") if optimal else None,
                "searched": realisation.searched,
                "chain": list(realisation.chain),
            },
            notes=realisation.notes,
            runners_up=others,
            options=made.options if len(graph.stages) > 1 else (made.options,),
        )


def _best_of_each(
    offered: list[tuple[Measured, Candidate]], limits: HardwareLimits
) -> list[tuple[Measured, Candidate]]:
    """The usable candidates, the best last, so that it is the one that a dictionary keeps."""
    return [offered[number] for number in ranked([each for _, each in offered], limits)][::-1]


def _is_short_of_time(offered: list[tuple[Measured, Candidate]], limits: HardwareLimits) -> bool:
    """Whether the smallest hardware is only a little too slow."""
    blocks = [candidate.block for _, candidate in offered if candidate.block.adders == 1]
    pace = min((block.contract.clocks_per_sample for block in blocks), default=0)
    return limits.clocks_per_sample < pace <= _MOST_STEPS_SAVED * limits.clocks_per_sample


def _with_short_coefficients(spec: Spec) -> list[Measured]:
    """Each bit of a coefficient is a step of the accumulator, whether its digit is zero or not."""
    if coefficient_goal(spec) != "adders" or spec.structure == "graph" or multistage.suits(spec):
        return []
    _log.info("Time is short: searching for coefficients that take fewer steps")
    filters = []
    with contextlib.suppress(RtlGenError):
        found = candidates(spec.replace(minimize="coefficient-bits")).found
        filters = [measured(spec, realisation) for realisation in found]
    return [each for each in filters if not each.missed]
