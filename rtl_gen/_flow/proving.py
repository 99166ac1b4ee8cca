"""The proof of a design's Verilog, as the report tells of it."""

from typing import Any

from rtl_gen._flow.record import DesignRecord
from rtl_gen._hardware.block import Block
from rtl_gen._hardware.contract import Contract
from rtl_gen._hardware.parts import parts_of, ports_of
from rtl_gen._toolchain.proof import QUICK, RULES, THOROUGH, Claim, prove


def claim_for(block: Block, module: str, contract: Contract | None = None) -> Claim:
    """What the Verilog of a block should do, if it was written with this contract."""
    contract = contract or block.contract
    parts = parts_of(block, contract)
    # The Verilog of the first release, which made no promise on reset, has no hints either.
    has_hints = contract.idle_in_reset
    return Claim(module, block.flow, block.channels, contract, ports_of(block), parts, has_hints)


def formal_result(
    record: DesignRecord, verilog: bytes, contract: Contract, *, quick: bool, is_edited: bool
) -> tuple[dict[str, Any], bytes | None]:
    """The report's `verification.formal`, and the waveform of a refutation.

    What is not decided passes only if the Verilog is just as rtl-gen wrote it. In a file that has
    been edited, the likeliest cause is a fault that lies too deep to find.
    """
    claim = claim_for(record.hardware, record.spec.name, contract)
    original = record.verilog.encode()
    most_work = QUICK if quick else THOROUGH
    proof = prove(verilog, claim, most_work, None if verilog == original else original)
    failure = note = None
    if proof.is_refutation:
        failure = proof.reason
    elif proof.reason:
        subject = "equality with the model is" if proof.keeps_rules else "the stream rules are"
        note = f"{subject} not decided: {proof.reason}"
        if is_edited:
            failure = f"the Verilog has been edited, and {note}"
        elif quick and proof.ran_out_of_work:
            note = "not decided in the few seconds that a build allows; run verify --formal"
    elif not claim.equals_model:
        note = "equality with the model is not decided for a folder of format 1; build it again"
    rules = [rule for rule in RULES if contract.idle_in_reset or rule != "idle_in_reset"]
    if contract.is_axi:
        rules.append("no_combinational_path")
    result = {
        "passed": failure is None,
        "failure": failure,
        "proved": rules if proof.keeps_rules else [],
        "equivalent": proof.equivalent,
        "note": note,
        "yosys": proof.yosys,
    }
    return result, proof.waveform
