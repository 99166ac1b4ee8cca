"""rtl-gen synth"""

import argparse
import json
from typing import Any

import rtl_gen


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "synth",
        help="measure a build folder's resources and speed",
        description="Synthesise, place and route the Verilog as it is now in DIR.",
        epilog="example:\n  rtl-gen synth build/halfband --json",
    )
    parser.add_argument("folder", metavar="DIR", help="a build folder")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(handler=_synth)


def _synth(arguments: argparse.Namespace) -> int:
    from rtl_gen._report.resources import synthesis_line

    result = rtl_gen.synthesize(arguments.folder)
    print(json.dumps(result, indent=1) if arguments.json else synthesis_line(result))
    return 0
