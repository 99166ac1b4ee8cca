"""A burst after which a filter still rings when its mute begins.

After most signals the output has long been zero by then, and a mute that comes late, or never,
would pass unseen.
"""

from dataclasses import replace

import numpy as np

from rtl_gen._signal_flow.analysis import output_response
from rtl_gen._signal_flow.graph import Graph
from rtl_gen._signal_flow.model import Model
from rtl_gen._toolchain.verification.script import Samples

_MOST_TRIES, _MOST_SAMPLES = 256, 1 << 20
# Samples fall short of full scale by up to this share of it.
_DITHER = 1 / 128


def ringing_burst(graph: Graph, most_inputs: int, rng: np.random.Generator) -> Samples | None:
    """Inputs from reset, with the silence after them. None if none is found.

    The signs are those that add up in one of the first outputs that are muted. That leaves almost
    half an LSB there, so the low bits are varied until the rounding errors make it a whole one.
    """
    assert graph.mute
    port, step = graph.input_port, graph.input_period
    (least, most), periods = port.values, graph.mute.ticks // graph.period + 4
    inputs = periods * graph.period // step
    tries = min(_MOST_TRIES, _MOST_SAMPLES // (2 * inputs))
    if not tries or 2 * inputs > most_inputs:
        return None
    response = output_response(graph, 2 * periods + 4)[0]
    first_muted = ((inputs * step + graph.mute.ticks) // graph.output_period) * graph.output_period
    aims = first_muted + graph.output_period * rng.integers(0, 3, (tries, 1))
    is_high = response[aims - step * np.arange(inputs)] * rng.choice((-1, 1), (tries, 1)) > 0
    dither = rng.integers(0, 2 + int(most * _DITHER), is_high.shape)
    bursts = np.where(is_high, most - dither, least + dither)
    samples = np.hstack([bursts, np.zeros_like(bursts)]).T
    muted, unmuted = (
        Model(each, tries).process(port.encoded(samples))
        for each in (graph, replace(graph, mute=None))
    )
    # The earliest difference shows even a mute that is one sample late.
    places = np.argwhere((muted != unmuted).reshape(len(muted), tries, -1))
    return samples[:, places[0, 1]] if len(places) else None
