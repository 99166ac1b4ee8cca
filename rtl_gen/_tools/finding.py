"""System programs and their WebAssembly builds, behind one interface."""

import functools
import importlib.util
import logging
import os
import re
import shutil
import sys
from importlib import metadata
from typing import NamedTuple

from rtl_gen._errors import CheckError, MissingToolError
from rtl_gen._tools.cache import cache_folder, exclusively
from rtl_gen._tools.process import run_tool

_log = logging.getLogger(__name__)


class Tool(NamedTuple):
    name: str
    command: tuple[str, ...]
    version: str
    origin: str
    """"system", or the Python package that holds it."""


def system_tool(name: str, version_flag: str = "--version") -> Tool | None:
    """The program of this name on PATH, if it runs."""
    path = shutil.which(name)
    return _probe(name, path, version_flag) if path else None


@functools.cache
def _probe(name: str, path: str, version_flag: str) -> Tool | None:
    try:
        output = run_tool(f"starting {name}", [path, version_flag])
    except (CheckError, OSError):
        return None
    return Tool(name, (path,), version_in(output), "system")


def version_in(output: str) -> str:
    found = re.search(r"\d+\.\d+[\w.+-]*", output)
    return found[0] if found else "unknown"


def prefers_packaged() -> bool:
    """RTL_GEN_TOOLS=packaged gives every machine the same tools, and so the same figures."""
    return os.environ.get("RTL_GEN_TOOLS", "").lower() == "packaged"


def find_fpga_tool(name: str) -> Tool:
    """Yosys or a nextpnr: the system's if there is one, or else YoWASP's.

    Run it in its working folder with relative paths: YoWASP cannot see all absolute ones.
    """
    return (not prefers_packaged() and system_tool(name)) or _yowasp(name, f"yowasp-{name}")


@functools.cache
def _yowasp(name: str, package: str) -> Tool:
    module = package.replace("-", "_")
    if importlib.util.find_spec(module) is None:
        raise MissingToolError(f"{name} was not found; install it with: pip install {package}")
    call = f"import sys, {module}; sys.exit({module}.run_{name.replace('-', '_')}(sys.argv[1:]))"
    command = (sys.executable, "-P", "-c", call)
    # The first call compiles the tool into a cache that two processes must not write at once.
    known = cache_folder() / f"{package}-{metadata.version(package)}-{metadata.version('wasmtime')}"
    with exclusively(package):
        if not known.exists():
            _log.info("  preparing %s: the first run compiles it, for up to a minute", name)
            known.write_text(version_in(run_tool(f"preparing {name}", [*command, "--version"])))
        return Tool(name, command, known.read_text(), package)
