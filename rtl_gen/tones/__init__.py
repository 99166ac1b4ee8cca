"""A multichannel DTMF, R2 and R1 receiver for TMS320-class DSPs."""

from rtl_gen.tones._events import Event
from rtl_gen.tones._receiver import Receiver

__all__ = ["Event", "Receiver"]
