"""A band filter as second-order sections and as fourth-order blocks, with their roundoff noise.

After Gadzikovsky, "Two forms of representing band-pass and band-stop recursive digital filters of
cascade structure".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rtl_gen._approximation.region import Point, Region
from rtl_gen._response import Section, TransferFunction
from rtl_gen._response.extrema import resolving_grid
from rtl_gen._response.polynomials import Floats

Block = Sequence[Section]  # the second-order factors of one direct-form stage


@dataclass(frozen=True)
class BandForm:
    """`gain`, then `sections`, highest Q first.

    `noise_gain` is the output's noise variance over that of one rounding, in direct form I with
    every product rounded and no scaling. `reversed_noise_gain` has the lowest Q first.
    """

    gain: float
    sections: tuple[Section, ...]
    noise_gain: float
    reversed_noise_gain: float


def blocks(sections: Sequence[Section], section_order: int) -> list[Block]:
    """A band filter's sections singly, or in the pairs that come from one pair of poles."""
    size = section_order // 2
    return [sections[start : start + size] for start in range(0, len(sections), size)]


def multiplied_out(block: Block) -> Section:
    b, a = (reduce(np.convolve, (getattr(s, part) for s in block)) for part in "ba")
    return Section(tuple(b), tuple(a))


def band_form(region: Region, point: Point, section_order: int) -> BandForm:
    gain, factors = region.factors(point)
    stages = blocks([factor.section() for factor in factors], section_order)
    f, weights = _quadrature(region.transfer(point))
    # Powers come from the factors, which keep their precision where a block would not.
    powers = [
        (_power(block, f), _power([Section((1,), s.a) for s in block], f), _products(block))
        for block in stages
    ]
    return BandForm(
        gain,
        tuple(map(multiplied_out, stages)),
        float(weights @ _noise_density(powers)),
        float(weights @ _noise_density(powers[::-1])),
    )


def _noise_density(stages: Sequence[tuple[Floats, Floats, int]]) -> Floats:
    density = np.ones_like(stages[0][0])  # the gain's own rounding
    with np.errstate(over="ignore"):
        for whole, feedback, products in stages:
            density = density * whole + products * feedback
    return density


def _products(block: Block) -> int:
    section = multiplied_out(block)
    return int(np.count_nonzero(section.b + section.a[1:]))


def _power(sections: Block, f: Floats) -> Floats:
    return np.abs(TransferFunction((tuple(sections),)).at(f)) ** 2


def _quadrature(transfer: TransferFunction) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights for a mean over all frequencies."""
    grid = resolving_grid(0, 0.5, len(transfer.poles), transfer.poles)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    steps = np.diff(grid)[:, None]
    return (grid[:-1, None] + steps * (nodes + 1) / 2).ravel(), (steps * weights).ravel()
