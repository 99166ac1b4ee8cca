"""Chains of half-band filters that change the rate by a power of two."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtl_gen._approximation.halfband import Floats, delay_spread, lowpass_transfer, ripple_db_at
from rtl_gen._errors import InputError, RequirementError
from rtl_gen._response.extrema import highest

from .problem import HalfbandCoefficients
from .search import check_positive, search_halfband

_log = logging.getLogger(__name__)

_FACTORS = tuple(2**n for n in range(1, 9))
_DEFAULT_RIPPLE_DB = 0.1
_POINTS_PER_BAND = 129
_SAFETY_DB = 1e-4


def search_chain(
    factor: int,
    passband: float,
    attenuation_db: float,
    *,
    ripple_db: float | None = None,
    stopband: float | None = None,
    order: int | None = None,
    coefficient_bits: int | None = None,
    max_pole_radius: float | None = None,
    max_delay_spread: float | None = None,
    minimize: str = "adders",
    method: str = "exact",
) -> tuple[HalfbandCoefficients, ...]:
    """The stages that decimate or interpolate by `factor`, the one at the highest rate first.

    The chain holds `attenuation_db` on every band k/factor ± `passband`, and on everything above
    `stopband` if that is given. Its passband droops by at most `ripple_db`, 0.1 by default.

    Frequencies, the pole radius and the delay spread refer to the highest rate; the figures in
    each stage refer to its own. `order` is that of the last and sharpest stage. A stage is
    `optimal` for its own share of the specification; the chain as a whole is not proved to be.
    """
    if factor not in _FACTORS:
        raise InputError(f"a chain of half-bands changes the rate by 2, 4, ... 256, not {factor}")
    check_positive(
        passband=passband,
        attenuation_db=attenuation_db,
        ripple_db=ripple_db,
        stopband=stopband,
        max_pole_radius=max_pole_radius,
        max_delay_spread=max_delay_spread,
    )
    widths = _rejected_widths(factor, passband, stopband)

    def plan(early_objective: str) -> tuple[HalfbandCoefficients, ...]:
        stages: list[HalfbandCoefficients] = []
        droop, spread = ripple_db or _DEFAULT_RIPPLE_DB, max_delay_spread
        for index, width in enumerate(widths):
            step, left = 2**index, len(widths) - index
            needed = max(attenuation_db - _loss_db(stages, width), ripple_db_at(droop / left))
            _log.info("half-band stage %d of %d: %.1f dB", index + 1, len(widths), needed)
            try:
                stage = search_halfband(
                    0.5 - width * step,
                    max(needed, _SAFETY_DB),
                    order=order if left == 1 else None,
                    coefficient_bits=coefficient_bits,
                    # A stage's poles are the step-th powers of those seen at the highest rate.
                    max_pole_radius=max_pole_radius and max(min(max_pole_radius, 1) ** step, 1e-9),
                    max_delay_spread=spread and max(spread / step, 1e-15),
                    minimize=minimize if left == 1 else early_objective,
                    method=method,
                )
            except RequirementError as error:
                where = f"in stage {index + 1} of {len(widths)}, at 1/{step} of the highest rate, "
                raise RequirementError(f"{where if factor > 2 else ''}{error}") from None
            droop -= ripple_db_at(stage.attenuation_db)
            if spread is not None:
                spread -= step * float(delay_spread(stage.betas, 0.5 - passband * step))
            share = f"this stage alone, for {needed:.2f} dB from {stage.stopband:.6g}: "
            stages.append(replace(stage, searched=share * (factor > 2) + stage.searched))
        return tuple(stages)

    try:
        return plan(minimize)
    except RequirementError:
        if max_delay_spread is None or factor == 2 or minimize == "delay-spread":
            raise
    # The early stages may have used up the delay spread that the last one needs.
    return plan("delay-spread")


def _rejected_widths(factor: int, passband: float, stopband: float | None) -> list[float]:
    """For each stage, how far it must reject to either side of half its own rate."""
    middle = 0.5 / factor
    why = f"of the highest rate, where half-bands that change it by {factor} are only 3 dB down"
    if passband >= middle:
        raise RequirementError(f"passband must be below {middle:g} {why}; it is {passband:g}")
    count = factor.bit_length() - 1
    if stopband is None:
        return [passband] * count
    if stopband <= middle:
        raise RequirementError(
            f"stopband must be above {middle:g} {why}; it is {stopband:g}."
            " Raise it, leave it out, or choose another structure"
        )
    # The earlier stages remove the repeats of all that the last one lets through.
    edge = min(stopband, 2 * middle - passband)
    return [edge] * (count - 1) + [2 * middle - edge]


def _loss_db(stages: Sequence[HalfbandCoefficients], width: float) -> float:
    """The least that these stages already take off the bands which the next must reject."""
    transfers = [lowpass_transfer(stage.betas) for stage in stages]

    def gain(f: Floats) -> Floats:
        return np.asarray(math.prod(abs(h.at(f * 2**i)) for i, h in enumerate(transfers)))

    if not stages:
        return 0.0
    offsets = np.linspace(-width, width, _POINTS_PER_BAND)
    centres = np.arange(1, 2 ** len(stages), 2) / 2 ** (len(stages) + 1)
    peak = max(highest(gain, centre + offsets) for centre in centres)
    return max(-20 * math.log10(peak) - _SAFETY_DB, 0.0)
