"""The golden model as users call it."""

import copy
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtl_gen._errors import InputError
from rtl_gen._signal_flow.graph import Encoding, Graph, SignalFlow
from rtl_gen._signal_flow.model.kernel import kernel_for

# Small enough that a block is still in the cache after its range has been checked, and large enough
# that the time spent in Python for each block does not count.
_SAMPLES_A_BLOCK = 1 << 17


class Model:
    """Gives, bit for bit, what the hardware gives. Get one from `Design.model()`.

    It keeps its state between calls, so a signal may be cut into blocks anywhere.
    """

    def __init__(self, flow: SignalFlow, channels: int = 1) -> None:
        self._channels = channels
        self._input, self._outputs = flow.input_port, flow.output_ports
        self._stages = [_Stage(graph, channels) for graph in flow.stages]

    def reset(self) -> None:
        """Return to the state that the hardware has after its reset."""
        for stage in self._stages:
            stage.reset()

    def process(self, samples: Any) -> Any:
        """Filter a block of samples.

        Parameters
        ----------
        samples : array_like of int, or fxpmath.Fxp
            Integers of `input_bits`, as the input port takes them. The shape is (samples,) for one
            channel, and (samples, channels) for several.

        Returns
        -------
        numpy.ndarray or fxpmath.Fxp
            The outputs that these inputs complete, of the same kind as `samples`. A filter with two
            outputs adds a last axis: the low band and then the high band, or I and then Q.

        Raises
        ------
        InputError
            If the samples have the wrong type, shape or range. The state is then as it was.
        """
        fxpmath = sys.modules.get("fxpmath")
        if fxpmath is None or not isinstance(samples, fxpmath.Fxp):
            return self._process(self._integers(samples))
        self._check_fixed_point(samples)
        output = self._outputs[0]
        result = fxpmath.Fxp(
            self._process(self._integers(samples.val)),
            signed=output.encoding is Encoding.SIGNED,
            n_word=output.bits,
            n_frac=samples.n_frac + output.bits - self._input.bits,
            scale=samples.scale,
            raw=True,
        )
        if samples.scale != 1:
            # fxpmath switches scaling off when it is handed raw words.
            result.scaled, result.vdtype = True, float
        return result

    def _check_fixed_point(self, samples: Any) -> None:
        signed = self._input.encoding is Encoding.SIGNED
        if bool(samples.signed) != signed or samples.n_word != self._input.bits:
            raise InputError(
                f"the input must be {'a signed' if signed else 'an unsigned'} Fxp of "
                f"{self._input.bits} bits, not {samples.dtype}"
            )
        if samples.bias:
            raise InputError(
                f"the input is an Fxp with bias = {samples.bias}, which the hardware never sees; "
                "give an Fxp with no bias, or the integers in its .val"
            )

    def _integers(self, samples: object) -> NDArray[Any]:
        try:
            x = np.asarray(samples)
        except ValueError:
            raise InputError("the samples must form an array, with rows of one length") from None
        whole = x.dtype == object and all(isinstance(value, int | np.integer) for value in x.flat)
        is_bits = x.dtype == bool and self._input.encoding is Encoding.ONE_BIT
        if x.size and x.dtype.kind not in "iu" and not (whole or is_bits):
            raise InputError(f"the samples must be integers, not {x.dtype}; {self._conversion()}")
        if x.shape[1:] != (self._channels,) and not (x.ndim == 1 and self._channels == 1):
            wanted = "(samples,)" if self._channels == 1 else f"(samples, {self._channels})"
            raise InputError(f"the samples must have the shape {wanted}, not {x.shape}")
        return x

    def _conversion(self) -> str:
        """How to make this filter's samples from floats."""
        if self._input.encoding is Encoding.ONE_BIT:
            return "for a stream of ±1 use x > 0"
        least, most = self._input.values
        offset = f" + {-least}" if self._input.encoding is Encoding.OFFSET_BINARY else ""
        return f"for a signal within ±1 use numpy.round(x * {most}).astype(int){offset}"

    def _process(self, samples: NDArray[Any]) -> NDArray[np.int64]:
        x = samples.reshape(len(samples), self._channels)
        # The work is done on copies, so that a bad sample in a later block changes nothing.
        *earlier, last = stages = [stage.copy() for stage in self._stages]
        count = len(x)
        for stage in stages:
            count = stage.outputs_for(count)
        y, written = np.empty((count, len(self._outputs), self._channels), np.int64), 0

        step = max(1, _SAMPLES_A_BLOCK // self._channels)
        for first in range(0, len(x), step):
            block = x[first : first + step]
            self._check_range(block, first)
            block = np.require(block, np.int64, ["C", "A"])
            for stage in earlier:
                between = np.empty((stage.outputs_for(len(block)), self._channels), np.int64)
                stage.run(block, between)
                block = between
            written += last.run(block, y[written:])
        self._stages = stages

        shape = [count, *samples.shape[1:]]
        if len(self._outputs) > 1:
            shape.append(len(self._outputs))
        return y.transpose(0, 2, 1).reshape(shape)

    def _check_range(self, block: NDArray[Any], first: int) -> None:
        least, most = self._input.codes
        if int(block.min()) < least or int(block.max()) > most:
            row, column = np.argwhere((block < least) | (block > most))[0]
            cure = "scale the signal, or raise input_bits"
            if self._input.encoding is not Encoding.SIGNED:
                cure = self._conversion()
            raise InputError(
                f"sample {first + row} is {block[row, column]}, outside the {self._input.bits}-bit "
                f"range {least} to {most}; {cure}"
            )


class _Stage:
    """One graph's kernel, with the state of all channels."""

    def __init__(self, graph: Graph, channels: int) -> None:
        self._graph, self._kernel = graph, kernel_for(graph, channels)
        self._state = self._kernel.reset_state(channels)
        self._tick = 0

    def reset(self) -> None:
        self._state[:], self._tick = 0, 0

    def copy(self) -> "_Stage":
        other = copy.copy(self)
        other._state = self._state.copy()
        return other

    def outputs_for(self, inputs: int) -> int:
        """How many outputs the next so many inputs give."""
        up, down = self._graph.input_period, self._graph.output_period
        return len(range(-self._tick % down, inputs * up, down))

    def run(self, x: NDArray[np.int64], y: NDArray[np.int64]) -> int:
        """Filter x into the start of y, and return how many outputs that gave."""
        count = self.outputs_for(len(x))
        ticks = range(self._tick, self._tick + len(x) * self._graph.input_period)
        self._kernel.run(x, y, self._state, ticks)
        self._tick = ticks.stop % self._graph.period
        return count
