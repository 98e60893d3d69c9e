"""The command's arguments. The transformation's flags come from its options."""

from __future__ import annotations

import argparse
import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pyomo_ssal.cli import commands
from pyomo_ssal.files.layouts import LAYOUTS
from pyomo_ssal.options import OPTIONS

_EXAMPLES = {
    "compare": ["model.py data.dat --solver glpk", "mknapcb1.txt --instance 3 --time-limit 30"],
    "solve": ["mknap2.txt --instance weing1", "model.mps.gz --json"],
    "cuts": ["model.lp -o stronger.lp", "model.py --method thesis --plot cuts.png"],
}
_EXIT_CODES = """exit codes:
  0 done    1 no solution, or the optima disagree    2 bad input    130 interrupted"""
#: How each option is written. `executor` and `reverse` take Python objects, and have no flag.
_FLAGS: dict[str, dict[str, Any]] = {
    "method": {"choices": ["auto", "thesis"]},
    "objective_cut": {"action": argparse.BooleanOptionalAction},
    "time_limit": {"type": float, "metavar": "SECONDS"},
    "threads": {"type": int, "metavar": "N"},
    "max_cuts": {"type": int, "metavar": "N"},
    "points": {"choices": ["ssl", "lp", "exact"]},
    "sets": {"nargs": "+", "action": "append", "metavar": "'NAME NAME ...'"},
    "reduced_cost_cutoff": {"type": float, "metavar": "X"},
    "max_block_size": {"type": int, "metavar": "N"},
    "acceptance": {"type": float, "metavar": "X"},
    "lp_solver": {"metavar": "NAME"},
    "targets": {"nargs": "+", "metavar": "NAME"},
    "assume_fixed_vars_permanent": {"action": "store_true"},
    "name": {},
    "tee": {"action": "store_true"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyomo-ssal",
        description="Add proved knapsack cuts to a model, and see whether they help.",
        **_help_with_examples(*_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('pyomo-ssal')}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(command: Any) -> argparse.ArgumentParser:
        name, summary = command.__name__, command.__doc__
        added = subparsers.add_parser(
            name, help=summary, description=summary, **_help_with_examples(name)
        )
        added.set_defaults(command=command)
        _add_input(added)
        _add_transformation(added)
        return added

    _add_solver(add_command(commands.compare), "seconds for each side (default: --time-limit)")
    _add_solver(add_command(commands.solve), "seconds for the solver (default: no limit)")
    cuts = add_command(commands.cuts)
    cuts.add_argument("-o", "--output", type=Path, help="write the model with cuts (.lp or .mps)")
    cuts.add_argument("--plot", type=Path, help="draw points and bounds (.png, .svg or .pdf)")
    return parser


def _help_with_examples(*names: str) -> dict[str, Any]:
    lines = [f"  pyomo-ssal {name} {rest}" for name in names for rest in _EXAMPLES[name]]
    epilog = "\n".join(["examples:", *lines, "", _EXIT_CODES])
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a Pyomo (.py), MPS, LP or knapsack file")
    parser.add_argument("data", type=Path, nargs="?", help="the .dat file of a Pyomo model")
    parser.add_argument("--instance", help="of a knapsack file: an index from 0, or a name")
    parser.add_argument("--layout", choices=LAYOUTS, help="of a knapsack file, if it is unclear")


def _add_solver(parser: argparse.ArgumentParser, limit_help: str) -> None:
    parser.add_argument("--solver", default="highs", help="any Pyomo solver (default: highs)")
    parser.add_argument("--solver-time-limit", type=_seconds, metavar="SECONDS", help=limit_help)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_transformation(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("transformation")
    for name, form in _FLAGS.items():
        default, _, description = OPTIONS[name]
        shown = "" if default in (None, False) else f" (default: {default})"
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, default=argparse.SUPPRESS, help=description + shown, **form)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")
    return seconds
