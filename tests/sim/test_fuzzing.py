"""A little of the fuzzing of each reader, and that it notices what it is meant to."""

import warnings

import pytest

import rtl_gen

FILES = {
    "specifications": 250,
    "coefficient files": 300,
    "sample files": 300,
    "1-bit streams": 200,
    "stored designs": 60,
    "stored reports": 10,
    "the receiver's audio": 150,
    "packet captures": 60,
}


@pytest.mark.parametrize("reader", FILES)
def test_a_damaged_file_gives_a_result_or_a_refusal(script, reader, tmp_path, monkeypatch):
    fuzzing = script("fuzzing")
    assert list(fuzzing.READERS) == list(FILES)
    # Time and memory are for the campaign to judge.
    monkeypatch.setattr(fuzzing, "_MOST_SECONDS", float("inf"))
    monkeypatch.setattr(fuzzing, "_MOST_GROWTH_KB", float("inf"))
    result = fuzzing.fuzzed(reader, "tests", FILES[reader], tmp_path / "files")
    assert result["note"] == ""
    assert result["counts"]["read"] and result["counts"]["refused"]


def test_only_a_clear_refusal_counts_as_one(script):
    def refusing(message):
        raise rtl_gen.InputError(message)

    outcome = script("fuzzing").outcome
    assert outcome(lambda: refusing("no"))[0] == "refused"
    assert outcome(lambda: refusing("no" * 1000))[0].startswith("a message that is too long")
    assert outcome(lambda: [][0])[0].startswith("IndexError")
    assert outcome(lambda: warnings.warn("overflow", stacklevel=1))[0].startswith("UserWarning")
