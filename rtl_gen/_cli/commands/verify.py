"""rtl-gen verify"""

import argparse
import json
from typing import Any

import rtl_gen


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="check a build folder's Verilog against the model",
        description="Simulate the Verilog as it is now in DIR, and compare it with the model.",
        epilog="example:\n  rtl-gen verify build/halfband --simulator icarus",
    )
    parser.add_argument("folder", metavar="DIR", help="a build folder")
    parser.add_argument("--simulator", metavar="NAME", help="verilator, icarus or amaranth")
    parser.add_argument("--seed", type=int, default=1, help="for the noise and the stalls")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(handler=_verify)


def _verify(arguments: argparse.Namespace) -> int:
    from rtl_gen._report.summary import verification_line

    result = rtl_gen.verify(arguments.folder, simulator=arguments.simulator, seed=arguments.seed)
    print(json.dumps(result, indent=1) if arguments.json else verification_line(result))
    return 0
