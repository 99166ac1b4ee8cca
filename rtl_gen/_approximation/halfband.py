"""Half-band filters from two allpass branches: the elliptic design and the response.

With A(β) = (β + z⁻²)/(1 + βz⁻²) and ascending β, the low-pass is half the sum of
A(β1)·A(β3)··· and z⁻¹·A(β2)·A(β4)···. Frequencies are fractions of the sample rate.

Half the phase difference of the branches is called the phase gap here. At a passband frequency f
the gain is cos(gap), and at its mirror image 0.5 − f it is |sin(gap)|.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ellipj, ellipk, ellipkm1

from rtl_gen._response import Section, TransferFunction

Floats = NDArray[np.float64]
Betas = Sequence[float] | Sequence[Fraction] | Floats

_POINTS_PER_RIPPLE = 32
_ZOOM = np.linspace(0, 1, 17)
_ZOOM_STEPS = 5


def _selectivity(stopband: ArrayLike) -> Floats:
    return np.asarray(np.tan(np.pi * (0.5 - np.asarray(stopband, float))) ** 2)


def elliptic_betas(stopband: ArrayLike, order: int) -> Floats:
    """The ascending coefficients with the most attenuation, along a new last axis."""
    k = _selectivity(stopband)[..., None]
    sn, cn, dn, _ = ellipj(np.arange(2, order, 2) * ellipk(k * k) / order, k * k)
    r = cn * dn / (1 + k * sn * sn)
    return np.asarray((1 - r) / (1 + r))


def elliptic_attenuation_db(stopband: float, order: int) -> float:
    """The most attenuation that any coefficients give, from the degree equation."""
    m = float(_selectivity(stopband)) ** 2
    log_nome = -math.pi * order * float(ellipkm1(m) / ellipk(m))
    n = np.arange(40)
    theta2 = 2 * np.exp(log_nome * n * (n + 1)).sum()  # without its factor nome**(1/4)
    theta3 = 2 * np.exp(log_nome * n * n).sum() - 1
    log_discrimination = log_nome / 2 + 2 * math.log(theta2 / theta3)
    return 10 / math.log(10) * float(np.logaddexp(0, -log_discrimination))


def least_order(stopband: float, attenuation_db: float) -> int:
    """The least odd order whose unquantized design has this attenuation."""
    low, high = -1, 1
    while elliptic_attenuation_db(stopband, high) < attenuation_db:
        low, high = high, 2 * high + 1
    while high - low > 2:
        middle = (low + high) // 2 | 1
        enough = elliptic_attenuation_db(stopband, middle) >= attenuation_db
        low, high = (low, middle) if enough else (middle, high)
    return high


def passband_grid(stopband: float, order: int, points_per_ripple: int) -> Floats:
    """tan(2πf) from 0 to the passband edge, spaced as the elliptic design's ripples are."""
    k = float(_selectivity(stopband))
    steps = np.linspace(0, 1, points_per_ripple * order // 2 + 1)
    half_angle = math.sqrt(k) * ellipj(steps * ellipk(k * k), k * k)[0]
    return np.asarray(2 * half_angle / (1 - half_angle**2))


def phase_gap(betas: Betas, tangents: Floats) -> Floats:
    """The phase gap at each tan(2πf) of a vector, for coefficients along the last axis."""
    values = np.asarray(betas, float)
    slopes = (1 - values) / (1 + values)
    gap = np.arctan(tangents) / 2 + np.zeros((*values.shape[:-1], 1))
    for i in range(values.shape[-1]):
        gap -= (-1) ** i * np.arctan(slopes[..., i, None] * tangents)
    return np.asarray(gap)


def gap_limit(attenuation_db: float) -> float:
    """The largest phase gap that still has this attenuation."""
    return math.asin(10 ** (-attenuation_db / 20))


def stopband_attenuation_db(betas: Betas, stopband: float) -> float:
    """The least attenuation from `stopband` up, at the true extrema."""
    values = np.asarray(betas, float)
    grid = passband_grid(stopband, 2 * len(values) + 1, _POINTS_PER_RIPPLE)
    level = np.abs(phase_gap(values, grid))
    peaks = np.flatnonzero((level >= np.r_[np.inf, level[:-1]]) & (level >= np.r_[level[1:], 0]))
    low, high = grid[peaks - 1], grid[np.minimum(peaks + 1, len(grid) - 1)]
    for _ in range(_ZOOM_STEPS):
        points = low[:, None] + (high - low)[:, None] * _ZOOM
        level = np.abs(phase_gap(values, points.ravel())).reshape(points.shape)
        top, rows = level.argmax(axis=1), np.arange(len(points))
        low = points[rows, np.maximum(top - 1, 0)]
        high = points[rows, np.minimum(top + 1, len(_ZOOM) - 1)]
    return -20 * math.log10(math.sin(min(max(float(level.max()), 1e-300), math.pi / 2)))


def delay_spread(betas: Betas, stopband: float) -> Floats:
    """The rise of the group delay across the passband, for coefficients along the last axis."""
    values = np.asarray(betas, float)
    slopes = (1 - values) / (1 + values)
    edge = math.tan(2 * math.pi * (0.5 - stopband)) ** 2
    return np.asarray((slopes * edge * (1 - slopes**2) / (1 + slopes**2 * edge)).sum(axis=-1))


def ripple_db_at(attenuation_db: float) -> float:
    """The ripple that goes with an attenuation, and the reverse: the bands are complementary."""
    return -10 / math.log(10) * _log_one_minus_exp(-attenuation_db * math.log(10) / 10)


def _log_one_minus_exp(x: float) -> float:
    return math.log(-math.expm1(x)) if x > -1 else math.log1p(-math.exp(x))


def lowpass_transfer(betas: Betas) -> TransferFunction:
    """The low-pass output as a transfer function."""
    sections = [Section((float(beta), 0, 1), (1, 0, float(beta))) for beta in betas]
    return TransferFunction(
        ((Section((0.5,)), *sections[::2]), (Section((0, 0.5)), *sections[1::2]))
    )
