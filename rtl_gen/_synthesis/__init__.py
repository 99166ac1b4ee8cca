"""Resources and timing, measured with Yosys and nextpnr."""

from rtl_gen._synthesis.ice40 import synthesize_ice40

__all__ = ["synthesize_ice40"]
