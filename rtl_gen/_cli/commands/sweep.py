"""rtl-gen sweep"""

import argparse
import json
from typing import Any

import rtl_gen
from rtl_gen._cli.options import add_batch_options, batch_options


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sweep",
        help="vary keys of a specification, and show the trade-off",
        description="Design and synthesise every combination of the values. Prints a table, and\n"
        "writes CSV and a Pareto plot. After an interruption, the same command resumes.",
        epilog="examples:\n"
        "  rtl-gen sweep halfband.toml --vary attenuation_db=40,50,60 input_bits=12,16\n"
        "  rtl-gen sweep halfband.toml --vary attenuation_db=40:80:5 --no-synth -o tradeoff",
    )
    add = parser.add_argument
    add("spec", metavar="SPEC", help="the specification, a TOML file")
    add(
        "--vary",
        metavar="KEY=A,B,C",
        nargs="+",
        action="extend",
        required=True,
        help="a value may also be a pair of edges, [A,B], or a range, FIRST:LAST:STEP",
    )
    add("-o", "--output", metavar="DIR", help="for the CSV and the plot (default: NAME_sweep)")
    add("--no-synth", action="store_true", help="skip the synthesis, and so logic cells and Fmax")
    add_batch_options(parser)
    parser.set_defaults(handler=_sweep)


def _sweep(arguments: argparse.Namespace) -> int:
    from rtl_gen._flow.batch.sweep import sweep
    from rtl_gen._flow.batch.tradeoff import table
    from rtl_gen._flow.batch.variations import parse_variations

    spec, vary = rtl_gen.load_spec(arguments.spec), parse_variations(arguments.vary)
    folder = arguments.output or f"{spec.name}_sweep"
    with batch_options(arguments) as options:
        rows = sweep(spec, vary, folder, synth=not arguments.no_synth, **options)
    if arguments.json:
        print(json.dumps({"points": rows}, indent=1))
    else:
        print(f"{table(rows)}\nWrote sweep.csv, pareto.svg and pareto.png to {folder}")
    statuses = {row["status"] for row in rows}
    return 0 if "ok" in statuses and "error" not in statuses else 1
