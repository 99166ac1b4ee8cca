"""rtl-gen init"""

import argparse
import shlex
from typing import Any

import rtl_gen


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "init",
        help="write a commented specification to start from",
        description="Write a commented specification. An existing file is never replaced.",
        epilog="example:\n  rtl-gen init anti_alias.toml",
    )
    parser.add_argument(
        "path", metavar="FILE", nargs="?", default="filter.toml", help="filter.toml if not given"
    )
    parser.set_defaults(handler=_init)


def _init(arguments: argparse.Namespace) -> int:
    path = rtl_gen.init(arguments.path)
    command = shlex.join(["rtl-gen", "build", str(path), "-o", f"build/{path.stem}"])
    print(f"Wrote {path}. Edit it, then run: {command}")
    return 0
