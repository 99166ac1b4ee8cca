"""rtl-gen run"""

import argparse
from typing import Any

import rtl_gen


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="send a file of samples through the bit-exact model",
        description="Filter a WAV, CSV or NPY file exactly as the hardware in DIR would.\n"
        "Whole numbers in a CSV or NPY file are taken as they are; fractions within +-1,\n"
        "and audio, are scaled to full scale. There is one column for each channel.",
        epilog="examples:\n"
        "  rtl-gen run build/halfband speech.wav filtered.wav\n"
        "  rtl-gen run build/halfband stimulus.csv expected.csv",
    )
    parser.add_argument("folder", metavar="DIR", help="a build folder")
    parser.add_argument("input", metavar="INPUT", help="the samples to filter")
    parser.add_argument("output", metavar="OUTPUT", help="the file to write")
    parser.set_defaults(handler=_run)


def _run(arguments: argparse.Namespace) -> int:
    frames = rtl_gen.run(arguments.folder, arguments.input, arguments.output)
    print(f"Wrote {frames:,} samples to {arguments.output}")
    return 0
