"""The refusals that random_designs.py accepts, each with the reason why it is right.

A search that merely finds nothing is not among them: the campaign counts that as a failure.
"""

import re
from typing import NamedTuple


class Refusal(NamedTuple):
    name: str
    pattern: str
    """What its message says."""
    why: str


REFUSALS = (
    Refusal(
        "the clock is too slow",
        r"leaves less than one clock for each sample|would not keep up",
        "the channels bring more samples than `clock` has cycles for",
    ),
    Refusal(
        "too large for the device",
        r"cells, and the device has",
        "the smallest hardware found exceeds the device; the message says what to change",
    ),
    Refusal(
        "too few clocks or RAM blocks",
        r"no hardware was found within the limits; the least that is estimated to work",
        "no kind of hardware keeps the budget; the message names the least that would do",
    ),
    Refusal(
        "finer than the output",
        r"cannot be met: rounding the output alone",
        "no filter with such an output can keep the limit",
    ),
    Refusal(
        "too many taps",
        r"needs? about \d+ taps",
        "the FIR would be longer than the manual's limit",
    ),
    Refusal(
        "beyond a CIC",
        r"a CIC of \d+ stages gives only",
        "a CIC alone was asked for, and its most stages do not reject enough",
    ),
    Refusal(
        "rings for too long",
        r"too near to the unit circle|still rings after",
        "the response lasts for more samples than the proof of the bounds can follow",
    ),
)


def refusal_in(message: str) -> Refusal | None:
    return next((each for each in REFUSALS if re.search(each.pattern, message)), None)
