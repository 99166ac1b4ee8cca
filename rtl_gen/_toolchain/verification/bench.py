"""The cocotb test. It runs inside the simulator, in a folder that `simulate` has prepared."""

import json
import os
import pickle
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Timer, ValueChange

from rtl_gen._files.atomic import write_text
from rtl_gen._signal_flow.graph import Encoding
from rtl_gen._toolchain.verification.script import Burst, Fault, Response, Samples, Script, Verdict

_TRACED_BEFORE, _TRACED_AFTER = 64, 4


@cocotb.test()
async def matches_the_model(harness: Any) -> None:
    script = stored_script()
    verdict = await run_script(harness, script, script.bursts())
    write_text(Path("verdict.json"), json.dumps(asdict(verdict)))
    assert verdict.failure is None, verdict.failure


def stored_script() -> Script:
    script: Script = pickle.loads(Path("script.pickle").read_bytes())
    return script


async def run_script(harness: Any, script: Script, bursts: Iterable[Burst]) -> Verdict:
    traced_burst, traced_transfer = json.loads(os.environ["RTL_GEN_TRACE"])
    verdict, drained = Verdict(), True
    await Timer(4, "ns")
    for number, burst in enumerate(bursts):
        if number == traced_burst:
            harness.trace_from.value = max(0, traced_transfer - _TRACED_BEFORE)
            harness.stop_after.value = traced_transfer + _TRACED_AFTER
        # The harness has already ended a burst that was cut short with the reset.
        harness.reset_first.value = int(burst.reset_first and drained)
        verdict = script.judge(verdict, burst, await _play(harness, script, burst, number))
        drained = burst.drain
        write_text(Path("progress.txt"), str(verdict.samples))
        if verdict.failure:
            break
    await Timer(2, "ns")
    return verdict


async def _play(harness: Any, script: Script, burst: Burst, number: int) -> Response:
    input_bytes = -(-script.flow.input_port.bits // 8)
    words = burst.inputs.astype(">i8").view(np.uint8).reshape(-1, 8)
    words = words[:, 8 - input_bytes :]
    if burst.ids is not None:
        words = np.column_stack([burst.ids.astype(np.uint8), words])
    Path("in.bin").write_bytes(words.tobytes())
    settings = {
        "to_send": len(burst.inputs),
        "to_receive": len(burst.expected),
        "patience": script.patience,
        "long_pause": script.long_pause,
        "seed": (script.seed * 7919 + number) % (1 << 32),
        "gaps": burst.traffic.gaps,
        "stalls": burst.traffic.stalls,
        "cautious": burst.traffic.ready_waits_for_valid,
        "drain": burst.drain,
        "linger": burst.linger,
        "started": (number + 1) % 2,
    }
    for name, value in settings.items():
        getattr(harness, name).value = int(value)
    Path("out.bin").unlink(missing_ok=True)
    await ValueChange(harness.finished)
    outputs = _unpack(Path("out.bin").read_bytes(), int(harness.received.value), script)
    fault, id_errors = Fault(int(harness.fault.value)), int(harness.id_errors.value)
    return Response(outputs, int(harness.clocks.value), fault, id_errors)


def _unpack(data: bytes, transfers: int, script: Script) -> Samples:
    """Records of a channel byte and then the output word, low bits first, as [transfer, field]."""
    count = len(script.flow.output_ports)
    # A field that was extended wrongly then gives another number.
    width = script.contract.field_bits(script.flow.output_ports[0].bits)
    is_signed = script.flow.output_ports[0].encoding is Encoding.SIGNED
    words = -(-(8 + count * width) // 32)
    records = np.frombuffer(data, "<u4", transfers * words).reshape(transfers, words)
    fields = np.empty((transfers, count + 1), np.int64)
    fields[:, -1] = records[:, 0] & 0xFF
    for output in range(count):
        # Gather the field with its top bit at bit 63, so that the last shift extends its sign.
        field, end = np.zeros(transfers, np.uint64), 8 + (output + 1) * width
        for word in range((end - width) // 32, -(-end // 32)):
            column, shift = records[:, word].astype(np.uint64), 64 + 32 * word - end
            field |= column << np.uint64(shift) if shift >= 0 else column >> np.uint64(-shift)
        fields[:, output] = (field.view(np.int64) if is_signed else field) >> 64 - width
    return fields
