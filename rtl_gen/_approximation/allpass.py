"""Allpass equalisers, held as the logarithms of their analog coefficients: always stable.

The sections' denominators are s² + a·s + b, and one s + c for an odd order. The parameters are
ln a and ln b of each in turn, then ln c.
"""

from collections.abc import Iterator

import numpy as np

from rtl_gen._approximation.curves import Grid
from rtl_gen._response import Section
from rtl_gen._response.polynomials import Complexes, Floats

_LOG_LIMIT = 40.0


def _coefficients(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    values = np.exp(np.clip(parameters, -_LOG_LIMIT, _LOG_LIMIT))
    paired = len(values) // 2 * 2
    return values[:paired:2], values[1:paired:2], values[paired:]


def poles(parameters: Floats) -> Complexes:
    """In the s-plane."""
    a, b, c = _coefficients(parameters)
    outer = -a / 2 - np.sqrt(a * a / 4 - b + 0j)
    return np.concatenate([outer, b / outer, -c])


def sections(parameters: Floats) -> tuple[Section, ...]:
    """After the bilinear transform."""
    a, b, c = _coefficients(parameters)
    total = 1 + a + b
    pairs = zip(2 * (b - 1) / total, (1 - a + b) / total, strict=True)
    denominators = [*((1, *pair) for pair in pairs), *((1, c1) for c1 in (c - 1) / (c + 1))]
    return tuple(Section(denominator[::-1], denominator) for denominator in denominators)


def analog_sections(parameters: Floats, unit: float) -> tuple[Section, ...]:
    """In descending powers of s, with `unit` in the place of the frequency 1."""
    a, b, c = _coefficients(parameters)
    pairs = zip(a * unit, b * unit**2, strict=True)
    return (
        *(Section((1, -a1, a2), (1, a1, a2)) for a1, a2 in pairs),
        *(Section((-1, a1), (1, a1)) for a1 in c * unit),
    )


def within_radius(parameters: Floats, radius: float) -> Floats:
    """The same equaliser, with any pole beyond `radius` drawn in to it."""
    analog = poles(parameters)
    digital = (1 + analog) / (1 - analog)
    if np.abs(digital).max(initial=0) <= radius:
        return parameters
    digital *= radius / np.maximum(np.abs(digital), radius)
    analog, pairs = (digital - 1) / (digital + 1), len(parameters) // 2
    first, second, single = np.split(analog, [pairs, 2 * pairs])
    rows = (-first - second, first * second, -single)
    return np.asarray(np.log(_interleaved(*(row.real[None] for row in rows))[0]))


def delay(parameters: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """The delay at each frequency, and a row of its derivatives by the parameters."""
    a, b, c = _coefficients(parameters)
    square, stretch = grid.omega[:, None] ** 2, 2 * grid.stretch[:, None]
    real, imaginary_square = b - square, a * a * square
    size = real * real + imaginary_square
    pairs, single = stretch * a * (b + square) / size, stretch * c / (c * c + square)
    slopes = _interleaved(
        pairs * (1 - 2 * imaginary_square / size),
        pairs * b * (1 / (b + square) - 2 * real / size),
        single * (square - c * c) / (square + c * c),
    )
    return pairs.sum(axis=1) + single.sum(axis=1), slopes


def lag_deg(parameters: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """The phase lag at each frequency, and a row of its derivatives by the parameters."""
    a, b, c = _coefficients(parameters)
    omega = grid.omega[:, None]
    real, imaginary = b - omega**2, a * omega
    common = imaginary / (real**2 + imaginary**2)
    lag = np.arctan2(imaginary, real).sum(axis=1) + np.arctan2(omega, c).sum(axis=1)
    slopes = _interleaved(common * real, -common * b, -omega * c / (c * c + omega**2))
    return np.degrees(2 * lag), np.degrees(2 * slopes)


def _interleaved(by_a: Floats, by_b: Floats, by_c: Floats) -> Floats:
    slopes = np.empty((len(by_a), 2 * by_a.shape[1] + by_c.shape[1]))
    paired = 2 * by_a.shape[1]
    slopes[:, :paired:2], slopes[:, 1:paired:2], slopes[:, paired:] = by_a, by_b, by_c
    return slopes


def starts(order: int, grid: Grid, filter_delay: Floats) -> Iterator[Floats]:
    """First guesses without end, which put the poles where the filter lacks delay."""
    random = np.random.default_rng(order)
    shortage = (filter_delay.max() - filter_delay) / grid.stretch * (1 + grid.omega**2) / 2
    angles = [2 * np.pi * band for band in grid.bands]
    lacking = [_running_integral(*band) for band in zip(grid.split(shortage), angles, strict=True)]
    total_width = sum(angle[-1] - angle[0] for angle in angles)
    while True:
        # The share of the equaliser's whole phase that is spent inside the passbands.
        spent = random.uniform(0.5, 1) * np.pi * order
        extra = max(spent - sum(phase[-1] for phase in lacking), 0.1 * spent) / total_width
        wanted = [p + extra * (angle - angle[0]) for p, angle in zip(lacking, angles, strict=True)]
        shares = np.array([phase[-1] for phase in wanted])
        first = round(order * shares[0] / shares.sum() + random.uniform(-1, 1) * (len(shares) > 1))
        first = min(max(first, 0), order)
        found = [
            pole
            for count, angle, phase in zip((first, order - first), angles, wanted, strict=False)
            for pole in _spread(count, angle, phase, random)
        ]
        yield _from_digital_poles(found)


def _running_integral(values: Floats, x: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(np.diff(x) * (values[1:] + values[:-1]) / 2)])


def _spread(count: int, angle: Floats, phase: Floats, random: np.random.Generator) -> list[complex]:
    """Real and upper poles for one band, `count` in all, at equal steps of the wanted phase."""
    if not count:
        return []
    reach, damping = random.uniform(0.85, 1.1), random.uniform(0.5, 1.6)
    places = np.arange(count - 1, 0, -2) / count * reach
    width = angle[-1] - angle[0]
    if angle[0] == 0:
        real = np.exp(-2 * damping * width / count)
    elif angle[-1] == np.pi:
        places, real = 1 - places, -np.exp(-2 * damping * width / count)
    else:
        places = 0.5 + (np.arange(count // 2) + 0.5 - count // 2 / 2) / max(count // 2, 1) * reach
        real = random.uniform(-0.9, 0.9)
    centres = np.interp(places * phase[-1], phase, angle)
    pairs = np.exp(1j * np.clip(centres, 1e-9, np.pi - 1e-9) - 2 * damping * width / count)
    return [*pairs, *[complex(real)] * (count % 2)]


def _from_digital_poles(found: list[complex]) -> Floats:
    analog = [(z - 1) / (z + 1) for z in found]
    real = [-s.real for s in analog if not s.imag]
    values = [value for s in analog if s.imag for value in (-2 * s.real, abs(s) ** 2)]
    values += [sum(real), real[0] * real[1]] if len(real) == 2 else real
    return np.asarray(np.log(values))
