"""rtl-gen doctor"""

import argparse
import json
from typing import Any

import rtl_gen


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "doctor",
        help="say which tools were found, and how to get the others",
        description="List the external tools and optional packages that rtl-gen can use.",
        epilog="example:\n  rtl-gen doctor",
    )
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.set_defaults(handler=_doctor)


def _doctor(arguments: argparse.Namespace) -> int:
    tools = rtl_gen.doctor()
    if arguments.json:
        print(json.dumps({"tools": [tool._asdict() for tool in tools]}, indent=1))
        return 0
    for tool in tools:
        state = "found" if tool.found else "missing"
        print(f"{state:<9}{tool.name:<19}{tool.purpose:<22}{tool.detail}")
    return 0
