"""A stored design or report that is damaged is refused, but not one that is only reformatted."""

import json
import shutil
from pathlib import Path

import pytest

import rtl_gen

RELEASED = Path(__file__).parents[1] / "released" / "format_1"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    rtl_gen.build(rtl_gen.Spec(taps=[0.25, 0.625, 0.125]), folder, verify=False, synth=False)
    return (folder / "design.json").read_text()


def test_another_filter_is_not_passed_off_as_the_stored_one(stored, tmp_path):
    data = json.loads(stored)
    data["design"]["stages"][0]["graph"]["nodes"][-1]["terms"][0][1] += 1
    (path := tmp_path / "design.json").write_text(json.dumps(data))
    with pytest.raises(rtl_gen.InputError, match="has been changed"):
        rtl_gen.load_design(path)


def test_a_formatter_does_no_harm(stored, tmp_path):
    assert "1.0]" in stored
    data = json.loads(stored.replace("1.0]", "1]"))
    (path := tmp_path / "design.json").write_text(json.dumps(data, indent=2, sort_keys=True))
    assert rtl_gen.load_design(path).model().process([64, 0, 0]).tolist() == [16, 40, 8]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("design.json", '"terms": [[0, 0, false', '"terms": [[1, 0, false'),
        ("design.json", '"terms": [[0, 0, false', '"terms": [[999, 0, false'),
        ("design.json", '"format": [10, 9]', '"format": [1000000000, 9]'),
        ("design.json", '"channels": 2, "period_ns"', '"channels": 3, "period_ns"'),
        ("design.json", '"order": 5', '"oder": 5'),
        ("report.json", '"achieved"', '"achieve"'),
        ("report.json", '"latency": ', '"latency": -'),
    ],
)
def test_damage_to_a_folder_of_the_first_release(file, old, new, tmp_path):
    path = shutil.copytree(RELEASED, tmp_path / "build") / file
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
    with pytest.raises(rtl_gen.InputError, match=f"{file} is damaged"):
        rtl_gen.verify(path.parent)
