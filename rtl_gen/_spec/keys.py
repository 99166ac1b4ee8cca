"""Every key of a specification: its table in the file, its reader and its default."""

from typing import NamedTuple

from rtl_gen._base.devices import TARGET_OF
from rtl_gen._spec import coefficients
from rtl_gen._spec.clocks import read_clocks
from rtl_gen._spec.coefficients import MAX_TAPS
from rtl_gen._spec.names import module_name
from rtl_gen._spec.rates import MOST_FACTOR
from rtl_gen._spec.structures import STRUCTURES
from rtl_gen._spec.values import (
    Reader,
    boolean,
    choice,
    edges,
    factor,
    frequency,
    integer,
    names,
    number,
)

__all__ = ["KEYS", "MAX_TAPS", "TABLES"]


class Key(NamedTuple):
    table: str
    read: Reader
    default: object = None


TABLES = ("filter", "data", "hardware")

_STRUCTURE = choice("auto", *STRUCTURES)
_BAND = choice("lowpass", "highpass", "bandpass", "bandstop", "split", "notch", "hilbert")
_APPROXIMATION = choice(
    *("elliptic", "butterworth", "chebyshev1", "chebyshev2"),
    **dict.fromkeys(("cauer", "zolotarev", "zolotarevcauer", "ellip"), "elliptic"),
    **dict.fromkeys(("chebyshevi", "cheby1"), "chebyshev1"),
    **dict.fromkeys(("chebyshevii", "cheby2"), "chebyshev2"),
    butter="butterworth",
)
_MINIMIZE = choice("area", "adders", "coefficient-bits", "delay-spread", "phase-error")
_CORRECTOR = choice("auto", "first-order", "second-order", "centred", "inverse", centered="centred")
_WORD_FORMAT = choice("signed", "offset-binary", unsigned="offset-binary", twoscomplement="signed")

KEYS: dict[str, Key] = {
    "name": Key("", module_name, "filter"),
    "sample_rate": Key("", frequency),
    "input_rate": Key("", frequency),
    "output_rate": Key("", frequency),
    "structure": Key("filter", _STRUCTURE, "auto"),
    "band": Key("filter", _BAND, "lowpass"),
    "passband": Key("filter", edges, ()),
    "stopband": Key("filter", edges, ()),
    "cutoff": Key("filter", edges, ()),
    "frequency": Key("filter", frequency),
    "q": Key("filter", number(0, 1e9)),
    "tolerance_db": Key("filter", number(0, 20, "dB")),
    "ripple_db": Key("filter", number(0, 40, "dB")),
    "attenuation_db": Key("filter", number(0, 300, "dB")),
    "gain_error_db": Key("filter", number(0, 120, "dB"), 0.1),
    "approximation": Key("filter", _APPROXIMATION, "elliptic"),
    "order": Key("filter", integer(1, MAX_TAPS - 1)),
    "length": Key("filter", integer(2, MOST_FACTOR)),
    "minimize": Key("filter", _MINIMIZE, "area"),
    "coefficient_bits": Key("filter", integer(1, 48)),
    "max_delay_spread": Key("filter", number(0, 1e9, "samples")),
    "max_pole_radius": Key("filter", number(0, 1)),
    "equalizer_order": Key("filter", integer(0, 32), 0),
    "section_order": Key("filter", integer(2, 4), 2),
    "linear_phase": Key("filter", boolean, False),
    "analog": Key("filter", boolean, False),
    "search": Key("filter", choice("exact", "initial-parameter"), "exact"),
    "zeros": Key("filter", choice("equiripple", "power-law"), "equiripple"),
    "exponent": Key("filter", number(0, 10)),
    "corrector": Key("filter", _CORRECTOR, "auto"),
    "sos": Key("filter", coefficients.sections),
    "taps": Key("filter", coefficients.taps),
    "gain": Key("filter", factor),
    "format": Key("filter", choice(*coefficients.FORMATS, hexadecimal="hex", bin="binary")),
    "coefficient_width": Key("filter", integer(1, 64)),
    "post_shift": Key("filter", integer(0, 31)),
    "select": Key("filter", names),
    "input_bits": Key("data", integer(1, 64), 16),
    "output_bits": Key("data", integer(2, 64)),
    "input_format": Key("data", _WORD_FORMAT, "signed"),
    "output_format": Key("data", _WORD_FORMAT, "signed"),
    "noise_lsb": Key("data", number(0, 1e6, "LSB"), 0.5),
    "max_error_lsb": Key("data", number(0, 1e9, "LSB")),
    "exact_silence": Key("data", boolean, True),
    "channels": Key("hardware", integer(1, 256), 1),
    "decimate": Key("hardware", integer(1, MOST_FACTOR), 1),
    "interpolate": Key("hardware", integer(1, MOST_FACTOR), 1),
    "target": Key("hardware", choice("ice40", "ecp5", "gowin", "xilinx", "asic"), "ice40"),
    "device": Key("hardware", choice(*TARGET_OF)),
    "clock": Key("hardware", frequency),
    "clocks_per_sample": Key("hardware", read_clocks, 1),
    "ram_blocks": Key("hardware", integer(0, 100_000)),
    "ports": Key("hardware", choice("plain", "axi"), "plain"),
    "language": Key("hardware", choice("verilog", "vhdl"), "verilog"),
}
