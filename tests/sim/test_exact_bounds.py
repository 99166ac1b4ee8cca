"""The second check of the bounds confirms those of the analysis, and nothing tighter."""

from dataclasses import asdict, replace
from fractions import Fraction

import pytest
from support.graphs import GRAPHS, sized, wire

from rtl_gen._design.structures.cic import cic_graph
from rtl_gen._signal_flow.graph import Chain, Format, Mute, Op, Overflow
from rtl_gen._signal_flow.graph.joining import shifted
from rtl_gen._signal_flow.wordlength import DataLimits, assign_word_lengths
from rtl_gen._signal_flow.wordlength.chain import ChainBudget


@pytest.fixture
def unconfirmed(script):
    return script("exact_bounds").unconfirmed


def design(name, *bits, **options):
    made = sized(GRAPHS[name](), *bits, **options)
    return made.graph, asdict(made.accuracy)


@pytest.mark.parametrize("name", ["split", "decimator by 8", "biquad down 3", "high interpolator"])
@pytest.mark.parametrize(("bits", "silent"), [(12, False), (40, True)])
def test_true_bounds_are_confirmed(unconfirmed, name, bits, silent):
    assert unconfirmed(*design(name, bits, silent=silent)) == []


@pytest.mark.parametrize("key", ["error_bound_lsb", "limit_cycle_bound_lsb", "silence_bound_lsb"])
def test_a_bound_that_is_a_little_too_small_is_not(unconfirmed, key):
    graph, claims = design("biquads")
    (problem,) = unconfirmed(graph, claims | {key: claims[key] * 0.999})
    assert problem.startswith(key)


@pytest.mark.parametrize("graph", [GRAPHS["biquads"](), wire(45 / 64)], ids=["loop", "no loop"])
def test_every_word_that_is_a_bit_short_is_found(unconfirmed, graph):
    graph = sized(graph).graph
    for index in graph.indices(Op.ADD):
        nodes, (width, fraction) = list(graph.nodes), graph.format(index)
        nodes[index] = replace(nodes[index], format=Format(width - 1, fraction))
        (problem,) = unconfirmed(replace(graph, nodes=tuple(nodes)), {})
        assert problem.startswith(f"overflow: {nodes[index].name} ")


def test_integrators_may_wrap_only_if_a_comb_that_is_wide_enough_wraps_too(unconfirmed):
    graph = sized(cic_graph(4, 3, Fraction(1, 64), down=4)).graph
    assert unconfirmed(graph, {}) == []
    wrapping = [i for i, node in enumerate(graph.nodes) if node.overflow is Overflow.WRAPS]
    for index in wrapping:
        width, fraction = graph.format(index)
        for change in ({"overflow": Overflow.ABSENT}, {"format": Format(width - 1, fraction)}):
            nodes = list(graph.nodes)
            nodes[index] = replace(nodes[index], **change)
            assert unconfirmed(replace(graph, nodes=tuple(nodes)), {})
    assert len(wrapping) == 6


def test_a_mute_that_comes_too_soon_is_found(unconfirmed):
    graph, claims = design("halfband")
    assert unconfirmed(replace(graph, mute=Mute(400, False)), claims) == []
    assert unconfirmed(replace(graph, mute=Mute(20, False)), claims)[0].startswith("error_bound")


def chain(**limits):
    graphs = GRAPHS["decimator"](), GRAPHS["decimator"](), GRAPHS["halfband"]()
    budget = ChainBudget(Chain(graphs), DataLimits(12, 12, 0.5, None, **limits))
    stages = list(map(assign_word_lengths, budget.graphs, budget.limits))
    return Chain(tuple(stage.graph for stage in stages)), asdict(budget.accuracy(stages))


@pytest.mark.parametrize("key", ["error_bound_lsb", "silence_bound_lsb"])
def test_the_bounds_of_a_chain_are_confirmed_and_nothing_much_tighter(unconfirmed, key):
    flow, claims = chain(exact_silence=False)
    assert unconfirmed(flow, claims) == []
    (problem,) = unconfirmed(flow, claims | {key: claims[key] * 0.9})
    assert problem.startswith(key)


def test_a_word_between_stages_that_is_too_short_spoils_the_error_bound(unconfirmed):
    flow, claims = chain(exact_silence=True)
    first, second, last = flow.graphs
    louder = Chain((first, shifted(second, 2), last))
    assert any(text.startswith("error_bound_lsb") for text in unconfirmed(louder, claims))
