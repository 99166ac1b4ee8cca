"""The hardware options that a specification leads to."""

from rtl_gen._hardware import CircuitOptions
from rtl_gen._spec import Spec

_DEFAULT_PERIOD_NS = 12.0
# From here on a block RAM takes less silicon than the flip-flops that it replaces.
_CHANNELS_FOR_RAM = 8


def circuit_options(spec: Spec) -> CircuitOptions:
    return CircuitOptions(
        channels=spec.channels,
        period_ns=1e9 / spec.clock if spec.clock else _DEFAULT_PERIOD_NS,
        state_in_ram=spec.channels >= _CHANNELS_FOR_RAM,
        registered_ready=spec.clock is not None,
        costly_inverters=spec.target == "ice40",
    )
