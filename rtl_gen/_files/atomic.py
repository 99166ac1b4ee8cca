"""Writing so that a failed or interrupted run leaves the earlier file whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtl_gen._errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists() and not path.is_file():
        # A device or a pipe cannot be replaced, and holds no earlier result.
        yield path
        return
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: create the folder {path.parent} first")
    path = path.resolve()
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace `path` with UTF-8 text, using the same line ends on every system."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
