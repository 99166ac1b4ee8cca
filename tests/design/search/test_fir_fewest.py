import itertools

import numpy as np
import pytest
from scipy import optimize, signal

from rtl_gen._design.requirements import Requirements
from rtl_gen._design.search.fir.fewest.centre import Polytopes
from rtl_gen._design.search.fir.fewest.gains import gain_ranges
from rtl_gen._design.search.fir.fewest.limits import Limits
from rtl_gen._design.search.fir.fewest.proof import Proof
from rtl_gen._design.search.fir.fewest.simplex import Programs, bound
from rtl_gen._design.search.fir.fewest.zeros import sparse_patterns
from rtl_gen._signal_flow.adders import adder_cost, adder_graph

AMPLE_WORK = 10**10


def lowpass(passband, stopband, ripple_db, attenuation_db, gain_error_db=3.02):
    bands = ((0, passband),), ((stopband, 0.5),)
    return Requirements(*bands, ripple_db, attenuation_db, gain_error_db)


def proved(requirements, length, bits, adders, work=AMPLE_WORK):
    """Whether the exhaustive search finishes, and its fewest adders, starting from no filter."""
    counts = [adders]

    def offer(taps):
        if not taps.shortfalls(requirements):
            counts.append(taps.rank.adders)
        return min(counts)

    return Proof([Limits(requirements, length)], adders, offer, work).holds_for(bits), min(counts)


def by_brute_force(requirements, length, bits):
    """The fewest adders among all linear-phase integer taps, with constants of up to 6 bits."""
    most = 2**bits
    halves = np.array(list(itertools.product(range(-most, most + 1), repeat=(length + 1) // 2)))
    sign = -1 if length % 2 == 0 and requirements.passbands[0][0] else 1
    rows = np.hstack([halves, sign * halves[:, ::-1][:, length % 2 :]])

    def levels(rows, bands, points):
        f = np.concatenate([np.linspace(*band, points) for band in bands])
        return np.abs(rows @ np.exp(-2j * np.pi * np.outer(range(length), f)))

    for points, allowance_db in ((3, 1), (1000, 0)):
        passing = levels(rows, requirements.passbands, points)
        peaks, stopping = passing.max(axis=1), levels(rows, requirements.stopbands, points)
        meets = passing.min(axis=1) > peaks * 10 ** (-requirements.ripple_db / 20)
        meets &= stopping.max(axis=1) < peaks * 10 ** (
            (allowance_db - requirements.attenuation_db) / 20
        )
        rows, peaks = rows[meets], peaks[meets]
    counts = []
    for row, peak in zip(rows.tolist(), peaks, strict=True):
        errors_db = np.abs(20 * np.log10(peak * np.arange(64, 128) / 64 / most))
        for constant in 64 + np.flatnonzero(errors_db <= requirements.gain_error_db):
            products = adder_graph(row).adders + adder_cost(int(constant))
            counts.append(np.count_nonzero(row) - 1 + products)
    return min(counts)


@pytest.mark.parametrize(
    ("requirements", "length"),
    [
        (lowpass(0.07, 0.36, 1, 25), 5),
        (lowpass(0.1, 0.35, 1, 22, 0.3), 6),
        (lowpass(0.12, 0.38, 0.6, 24, 0.1), 6),
        (lowpass(0.06, 0.28, 1.2, 27), 6),
        (lowpass(0.07, 0.36, 1, 25, 0.2).mirrored(), 5),
        (lowpass(0.12, 0.38, 0.6, 24).mirrored(), 6),
    ],
)
def test_the_exhaustive_search_agrees_with_brute_force(requirements, length):
    assert proved(requirements, length, 5, adders=12) == (
        True,
        by_brute_force(requirements, length, 5),
    )


def test_it_finds_and_proves_the_published_g1():
    """Shi and Yu's 16 taps take 15 adders."""
    g1 = lowpass(0.1, 0.25, 0.17373, 40.08)
    assert proved(g1, 16, 9, adders=18) == (True, 15)
    assert not proved(g1, 16, 9, adders=18, work=100_000)[0]


def test_bounds_equal_those_of_highs_from_any_earlier_basis():
    chance, unknowns, box = np.random.default_rng(0), 6, 50.0
    rows = np.vstack([np.kron(np.eye(unknowns), [[1], [-1]]), chance.normal(size=(40, unknowns))])
    programs, outcomes = Programs.of(rows, box), set()
    for trial in range(60):
        limits = np.append(np.full(2 * unknowns, box), chance.uniform(-1, 9, 40))
        last, side = 3 + trial % 3, trial % 2
        cost = np.eye(last + 1)[last] * (2 * side - 1)
        result = optimize.linprog(cost, rows[:, : last + 1], limits, bounds=(None, None))
        expected = -result.fun if result.success else -np.inf
        assert bound(programs, last, side, limits)[0] == pytest.approx(expected, abs=1e-3)
        outcomes.add(result.success)
    assert outcomes == {True, False}


@pytest.mark.parametrize("error_db", [0.01, 0.1, 1, 3.02])
def test_gain_ranges_hold_every_constant_at_no_more_than_its_cost(error_db):
    ranges = gain_ranges(12, error_db)
    for constant, share in itertools.product(range(1024, 2048), (-0.999, 0.999)):
        gain = 2**22 / constant * 10 ** (share * error_db / 20)
        gains = (gain, 2 * gain) if error_db > 3 else (gain,)
        costs = [each.adders for each in ranges for g in gains if each.least <= g <= each.most]
        assert min(costs) <= adder_cost(constant)


def test_the_zeros_of_a_half_band_are_found():
    limits = Limits(lowpass(0.2, 0.3, 0.0174, 60), 35)
    (sparsest, *_), *_ = sparse_patterns(Polytopes(limits), width=4)
    assert sparsest.pairs == (0, *range(1, 18, 2))
    pairs = np.zeros(18)
    pairs[list(sparsest.pairs)] = sparsest.centre
    _, stopping = signal.freqz(limits.all_taps(pairs), 1, np.linspace(0.3, 0.5, 999), fs=1)
    assert np.abs(stopping).max() < 1e-3
