import functools

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st
from support.graphs import GRAPHS, sized
from support.references import interpret

from rtl_gen import InputError
from rtl_gen._signal_flow.model import Model


@functools.cache
def graph_of(name, bits=12):
    return sized(GRAPHS[name](), bits).graph


def noise(shape, bits=12):
    return np.random.default_rng(3).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), shape)


@pytest.mark.parametrize(
    ("name", "bits"), [*((name, 12) for name in GRAPHS), ("halfband", 60), ("biquads", 64)]
)
def test_it_equals_pythons_integers(name, bits):
    graph, half = graph_of(name, bits), 2 ** (bits - 1)
    x = np.concatenate([noise(96, bits), np.full(48, -half), np.full(48, half - 1)])
    history = interpret(graph, x)
    expected = [[min(max(v, -half), half - 1) for v in history[out]] for out in graph.outputs]
    y = Model(graph).process(x)
    assert y.reshape(len(y), -1).T.tolist() == expected
    assert bits < 64 or max(node.format.width for node in graph.nodes) > 64


@given(st.sampled_from(["split", "decimator by 8", "biquad up 5"]), st.lists(st.integers(0, 200)))
def test_blocks_may_be_cut_anywhere(name, cuts):
    x, model = noise(200), Model(graph_of(name))
    pieces = np.concatenate([model.process(piece) for piece in np.split(x, sorted(cuts))])
    model.reset()
    assert np.array_equal(pieces, model.process(x))


@pytest.mark.parametrize(
    ("channels", "bits"),
    [(2, 12), (3, 12), (19, 12), (45, 12), (256, 12), (5, 40), (19, 40), (3, 64)],
)
def test_channels_are_independent(channels, bits):
    graph, x = graph_of("split decimator", bits), noise((301, channels), bits)
    together = Model(graph, channels).process(x)
    assert together.shape == (151, channels, 2)
    for channel in range(channels):
        assert np.array_equal(together[:, channel], Model(graph).process(x[:, channel]))


@pytest.mark.parametrize("bits", range(24, 33))
def test_channels_at_full_scale_on_both_sides_of_32_bit_words(bits):
    graph, half = graph_of("halfband", bits), 2 ** (bits - 1)
    x = np.random.default_rng(bits).choice([-half, half - 1], (400, 2))
    together = Model(graph, 2).process(x)
    assert np.array_equal(together[:, 1], Model(graph).process(x[:, 1]))


@pytest.mark.parametrize("name", GRAPHS)
def test_channels_keep_their_state_between_blocks(name):
    graph, x = graph_of(name), noise((120, 35))
    model = Model(graph, 35)
    together = np.concatenate([model.process(piece) for piece in np.split(x, [1, 1, 50])])
    for channel in (0, 3, 31, 34):
        assert np.array_equal(together[:, channel], Model(graph).process(x[:, channel]))


def test_any_integer_array_or_list_is_taken():
    x = noise(300_000)
    expected = Model(graph_of("halfband")).process(x)
    for form in (x.tolist(), x.astype(np.int16), x.astype(">i4"), np.repeat(x, 2)[::2]):
        assert np.array_equal(Model(graph_of("halfband")).process(form), expected)


def test_fxp_in_gives_fxp_out():
    graph, x = sized(GRAPHS["halfband"](), 12, 16).graph, noise(40)
    y = Model(graph).process(Fxp(x / 2048, True, 12, 11))
    assert y.dtype == "fxp-s16/15"
    assert np.array_equal(y.val, Model(graph).process(x))


@pytest.mark.parametrize("fraction_bits", [0, 11])
def test_an_fxp_keeps_its_scale(fraction_bits):
    graph, x = graph_of("halfband"), noise(40)
    volts_a_step = 2.5 / 2**fraction_bits
    y = Model(graph).process(Fxp(x * volts_a_step, True, 12, fraction_bits, scale=2.5))
    expected = Model(graph).process(x) * 2.5 / 2**y.n_frac
    assert y.scale == 2.5
    assert np.array_equal(y.get_val(), expected)
    assert np.array_equal(y[3:9].get_val(), expected[3:9])


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([0.5], "must be integers"),
        ([0] * 140000 + [2048], "sample 140000 is 2048, outside the 12-bit range"),
        ([2**70], "outside the 12-bit range"),
        ([[1, 2]], r"shape \(samples,\)"),
        (5, r"shape \(samples,\)"),
        (Fxp([0.5], True, 16, 15), "signed Fxp of 12 bits"),
        (Fxp([0.5], True, 12, 11, bias=1), "bias = 1"),
    ],
)
def test_wrong_input_is_refused_and_changes_nothing(samples, message):
    model, x = Model(graph_of("halfband")), noise(20)
    first = model.process(x[:10])
    with pytest.raises(InputError, match=message):
        model.process(samples)
    assert [*first, *model.process(x[10:])] == Model(graph_of("halfband")).process(x).tolist()
