import importlib
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    """Imports a module of sim/ by its name."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "sim")
    return importlib.import_module
