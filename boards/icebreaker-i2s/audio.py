"""A filter as one component of an Amaranth design: line in, low-pass, line out.

Plug a Digilent Pmod I2S2 into PMOD1A of an iCEBreaker, with its jumper at SLV, and run

    python audio.py --load
"""

import argparse
import os
import shutil
import sysconfig
from pathlib import Path

from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.hdl import Array, Cat, Elaboratable, Module, Signal, signed
from amaranth.lib import io, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth_boards.icebreaker import ICEBreakerPlatform

import rtl_gen

HERE = Path(__file__).parent
BITS = 24


class I2S(wiring.Component):
    """The clock master of a stereo codec: 256 clocks and 64 bits a frame, left first.

    Samples from the ADC appear on `heard`. Those given to `to_play` go out in the next frame.
    """

    sclk: Out(1)
    lrck: Out(1)
    from_adc: In(1)
    to_dac: Out(1)
    heard: Out(stream.Signature(signed(BITS)))
    to_play: In(stream.Signature(signed(BITS)))
    channel_to_play: In(1)

    def elaborate(self, platform):
        m = Module()
        count = Signal(8)
        quarter, slot = count[:2], count[2:7]
        m.d.sync += count.eq(count + 1)
        m.d.comb += [self.sclk.eq(count[1]), self.lrck.eq(count[7])]

        # A word starts one bit after the edge of lrck, and is read while sclk is high.
        with m.If(self.heard.ready):
            m.d.sync += self.heard.valid.eq(0)
        with m.If((quarter == 2) & (slot >= 1) & (slot <= BITS)):
            m.d.sync += self.heard.payload.eq(Cat(self.from_adc, self.heard.payload))
            m.d.sync += self.heard.valid.eq(slot == BITS)

        waiting, leaving = Array([Signal(BITS, name=side) for side in "lr"]), Signal(BITS)
        m.d.comb += [self.to_play.ready.eq(1), self.to_dac.eq(leaving[-1])]
        with m.If(self.to_play.valid):
            m.d.sync += waiting[self.channel_to_play].eq(self.to_play.payload)
        with m.If((quarter == 3) & (slot == 0)):
            m.d.sync += leaving.eq(waiting[self.lrck])
        with m.Elif(quarter == 3):
            m.d.sync += leaving.eq(leaving << 1)
        return m


class Audio(Elaboratable):
    """The filter between the codec's two streams."""

    def __init__(self, design):
        self.i2s, self.filter = I2S(), design.component()

    def elaborate(self, platform):
        m = Module()
        m.submodules.i2s, m.submodules.filter = self.i2s, self.filter
        wiring.connect(m, self.i2s.heard, self.filter.i)
        wiring.connect(m, self.filter.o, self.i2s.to_play)
        m.d.comb += self.i2s.channel_to_play.eq(self.filter.o_channel)
        return m


class Top(Elaboratable):
    """Joins the pins."""

    def __init__(self, design):
        self.audio = Audio(design)

    def elaborate(self, platform):
        m, i2s = Module(), self.audio.i2s
        m.submodules.audio = self.audio
        pmod = platform.request("i2s", 0, dir="-")
        m.submodules.mclk = mclk = io.DDRBuffer("o", pmod.mclk)
        m.submodules.lrck = lrck = io.Buffer("o", pmod.lrck)
        m.submodules.sclk = sclk = io.Buffer("o", pmod.sclk)
        m.submodules.dac = dac = io.Buffer("o", pmod.dac)
        m.submodules.adc = adc = io.Buffer("i", pmod.adc)
        m.d.comb += [
            # High for one half of each clock and low for the other: the clock itself.
            mclk.o[0].eq(0b11),
            mclk.o[1].eq(0b00),
            lrck.o.eq(i2s.lrck.replicate(2)),
            sclk.o.eq(i2s.sclk.replicate(2)),
            dac.o.eq(i2s.to_dac),
            i2s.from_adc.eq(adc.i),
        ]
        return m


def board():
    """The Pmod's upper row is its DAC and its lower row its ADC. Each has its own clock pins."""
    pins = {"mclk": "1 7", "lrck": "2 8", "sclk": "3 9", "dac": "4", "adc": "10"}
    signals = [
        Subsignal(name, Pins(numbers, dir="i" if name == "adc" else "o", conn=("pmod", 0)))
        for name, numbers in pins.items()
    ]
    platform = ICEBreakerPlatform()
    platform.add_resources([Resource("i2s", 0, *signals, Attrs(IO_STANDARD="SB_LVCMOS"))])
    return platform


def main():
    parser = argparse.ArgumentParser(description="Build the I2S filter for the iCEBreaker.")
    parser.add_argument("-o", "--output", default=HERE / "build", help="the folder for audio.bin")
    parser.add_argument("--load", action="store_true", help="load the bitstream with iceprog")
    arguments = parser.parse_args()
    # Point Amaranth at the tools that came with rtl-gen.
    for tool in ("yosys", "nextpnr-ice40", "icepack"):
        if path := shutil.which(f"yowasp-{tool}", path=sysconfig.get_path("scripts")):
            os.environ.setdefault(tool.upper().replace("-", "_"), path)

    design = rtl_gen.design(HERE / "filter.toml")
    print(design)
    # nextpnr fails the build if the board's clock is not met.
    options = {"do_program": arguments.load, "nextpnr_opts": "--report timing.json"}
    board().build(Top(design), "audio", arguments.output, **options)


if __name__ == "__main__":
    main()
