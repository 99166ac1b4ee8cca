"""The order of three-point sections that keeps the words between them shortest.

A word needs integer bits for the worst-case gain of the sections before it, and fraction bits for
the noise gain of those after it. Both depend only on which sections come before, so the best order
is a shortest path through the subsets. That is exact up to ten sections, and a beam search beyond.
"""

from collections.abc import Sequence

import numpy as np

from rtl_gen._response.polynomials import Floats

_EXACT_SECTIONS = 10
_WORK = 3_000_000  # beam width times sections cubed


def least_growth_order(a2: Sequence[float]) -> tuple[float, ...]:
    """`a2`, reordered for the least total growth of the words between sections."""
    count = len(a2)
    factors = _spectra(a2)
    width = 2**count if count <= _EXACT_SECTIONS else min(max(_WORK // count**3, 1), 256)
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for _ in range(count):
        paths: dict[frozenset[int], tuple[float, tuple[int, ...]]] = {}
        for bits, order in beam:  # cheapest first, so the first path to a subset is its best
            for index in sorted(set(range(count)) - set(order)):
                paths.setdefault(frozenset((*order, index)), (bits, (*order, index)))
        before = np.array([[index in subset for index in range(count)] for subset in paths], float)
        growth = _growth(factors, before).tolist()
        steps = zip(paths.values(), growth, strict=True)
        # Rounded, so that the last digit of a sum does not decide between equal orders.
        beam = sorted((round(bits + more, 9), order) for (bits, order), more in steps)[:width]
    return tuple(a2[index] for index in beam[0][1])


def _spectra(a2: Sequence[float]) -> Floats:
    """Each section's zero-phase response, on a grid just fine enough to recover all the taps."""
    centre = np.array(a2)[:, None]
    return np.asarray(centre + (1 - centre) * np.cos(np.linspace(0, np.pi, len(a2) + 2)))


def _growth(factors: Floats, before: Floats) -> Floats:
    """log2 of the worst-case gain before a word, times the noise gain after it."""
    logs = np.log(np.maximum(np.abs(factors), 1e-30))

    def taps(members: Floats) -> Floats:
        sign = 1 - 2 * (members @ (factors < 0) % 2)
        return np.fft.irfft(sign * np.exp(np.minimum(members @ logs, 300)))

    worst_case = np.abs(taps(before)).sum(axis=1)
    return np.asarray(np.log2(worst_case * np.linalg.norm(taps(1 - before), axis=1)))
