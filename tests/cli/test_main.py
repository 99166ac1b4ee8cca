import subprocess
import sys

import pytest

import rtl_gen
from rtl_gen._cli.main import main

HELP = """
import contextlib, sys
from rtl_gen._cli.main import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert not {"numpy", "scipy", "numba", "amaranth"} & sys.modules.keys()
"""


def test_help_imports_nothing_heavy():
    result = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "build" in result.stdout


def test_a_missing_file_is_one_line(tmp_path, capsys):
    assert main(["build", str(tmp_path / "none.toml"), "-o", str(tmp_path)]) == 2
    assert capsys.readouterr().err.endswith("none.toml does not exist; check the path\n")


@pytest.mark.parametrize("name", rtl_gen.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(rtl_gen, name).__doc__
