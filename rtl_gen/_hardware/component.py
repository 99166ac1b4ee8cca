"""The filter as an Amaranth component."""

from amaranth.hdl import Module, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from rtl_gen._hardware.circuit import Circuit
from rtl_gen._hardware.control import Ports
from rtl_gen._hardware.datapath import build_logic


class FilterComponent(wiring.Component):
    """A filter between two streams, in the `sync` domain. Get one from `Design.component()`.

    It transfers one sample on every clock at its higher rate. An output is offered `latency`
    clocks after its input, with no further input needed. While an output waits, the filter stops
    taking input and loses nothing. The domain's reset clears all state.

    Members:
        i: the input stream, of `signed(input_bits)`. Channels take turns from reset, 0 first.
        o: the output stream, of `signed(output_bits)`; for `split`, a struct of `low` and `high`.
        o_channel: with several channels, the channel of the sample on `o`.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.latency = circuit.latency
        sample = signed(circuit.cells[circuit.outputs[0]].width)
        pair = data.StructLayout({"low": sample, "high": sample})
        members = {
            "i": In(stream.Signature(signed(circuit.cells[0].width))),
            "o": Out(stream.Signature(pair if len(circuit.outputs) == 2 else sample)),
        }
        if circuit.options.channels > 1:
            members["o_channel"] = Out(range(circuit.options.channels))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        i, o, channel = self.i, self.o, getattr(self, "o_channel", None)
        ports = Ports(i.payload, i.valid, i.ready, Value.cast(o.payload), o.valid, o.ready, channel)
        return build_logic(self._circuit, ports, set()).to_module()
