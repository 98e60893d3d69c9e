"""The command's arguments. The transformation's flags come from its options."""

from __future__ import annotations

import argparse
import math
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pyomo_ssal.cli import commands
from pyomo_ssal.files.knapsacks.layouts import LAYOUTS
from pyomo_ssal.files.reading import DECIMAL_MARKS, SENSES
from pyomo_ssal.files.tables.amounts import is_amount
from pyomo_ssal.options import OPTIONS

_EXAMPLES = {
    "compare": ["model.py data.dat --solver glpk", "mknapcb1.txt --instance 3 --time-limit 30"],
    "solve": [
        "projects.csv --profit NPV --limit Cost=70 --limit Staff=65 -o chosen.xlsx",
        "mknap2.txt --instance weing1",
        "model.mps.gz --json",
    ],
    "cuts": ["model.lp -o stronger.lp", "model.py --method thesis --plot cuts.png"],
    "compile": [""],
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
_THESIS_FLAGS = ("method", "points", "sets", "reduced_cost_cutoff", "max_block_size", "acceptance")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyomo-ssal",
        description="Add proved knapsack cuts to a model, and see whether they help.",
        **_help_with_examples(*_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('pyomo-ssal')}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(command: Any, takes_model: bool = True) -> argparse.ArgumentParser:
        name, summary = command.__name__, command.__doc__
        added = subparsers.add_parser(
            name, help=summary, description=summary, **_help_with_examples(name)
        )
        added.set_defaults(command=command)
        if takes_model:
            added.add_argument("--json", action="store_true", help="print one JSON object")
            _add_input(added)
            _add_transformation(added)
        return added

    _add_solver(add_command(commands.compare), "seconds for each column (default: --time-limit)")
    solve = add_command(commands.solve)
    _add_solver(solve, "seconds for the solver (default: no limit)")
    solve.add_argument(
        "--total-time-limit",
        type=_seconds,
        default=math.inf,
        metavar="SECONDS",
        help="seconds for the whole command (default: no limit)",
    )
    solve.add_argument(
        "-o", "--output", type=Path, help="write the solution (.csv), or a marked table (.xlsx)"
    )
    solve.add_argument(
        "--as-table",
        action="store_true",
        help="let -o write your own table, with a column that marks the chosen rows",
    )
    cuts = add_command(commands.cuts)
    cuts.add_argument("-o", "--output", type=Path, help="write the model with cuts (.lp or .mps)")
    cuts.add_argument("--plot", type=Path, help="draw the run (.png, .svg or .pdf)")
    add_command(commands.compile, takes_model=False)
    return parser


def _help_with_examples(*names: str) -> dict[str, Any]:
    lines = [f"  pyomo-ssal {name} {rest}".rstrip() for name in names for rest in _EXAMPLES[name]]
    epilog = "\n".join(["examples:", *lines, "", _EXIT_CODES])
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a Pyomo (.py), MPS, LP or knapsack file, or a table (CSV, .xlsx)"
    )
    parser.add_argument("data", type=Path, nargs="?", help="the .dat file of a Pyomo model")

    add = parser.add_argument_group("a table of projects").add_argument
    add("--profit", metavar="COLUMN", help="the column whose sum is maximised")
    add(
        "--limit",
        action=_AddLimit,
        dest="limits",
        metavar="COLUMN=AMOUNT",
        help="the most that a column may sum to; repeat it for each budget",
    )
    add("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ',', if it is unclear")
    add("--names", metavar="COLUMN", help="the column that names the projects")
    lines: dict[str, Any] = {"type": _lines, "action": "extend", "default": [], "metavar": "LINES"}
    add("--skip", help="lines to leave out, such as 7 or 2,9-14", **lines)
    add("--keep", help="lines that are projects, although they look like something else", **lines)

    add = parser.add_argument_group("what a file leaves open").add_argument
    add("--instance", help="of a knapsack file, or a workbook's sheet: an index from 0, or a name")
    add("--layout", choices=LAYOUTS, metavar="NAME", help="of a knapsack file: %(choices)s")
    add("--sense", choices=SENSES, help="of an assignment or MPS file that states none")


class _AddLimit(argparse.Action):
    def __call__(
        self, parser: object, namespace: argparse.Namespace, text: Any, flag: object = None
    ) -> None:
        column, _, amount = text.rpartition("=")
        column, limits = column.removesuffix("<").strip(), namespace.limits or {}
        # The table says what a point or a comma in the amount means.
        most: Any = amount if is_amount(amount.strip()) else _number(amount)
        if not column or column.endswith(">") or not (most is amount or math.isfinite(most)):
            raise argparse.ArgumentError(self, f"must be like Cost=1250.5, not {text!r}")
        if column in limits:
            raise argparse.ArgumentError(self, f"is given twice for {column!r}")
        namespace.limits = limits | {column: most}


def _add_solver(parser: argparse.ArgumentParser, limit_help: str) -> None:
    parser.add_argument("--solver", default="highs", help="any Pyomo solver (default: highs)")
    parser.add_argument("--solver-time-limit", type=_seconds, metavar="SECONDS", help=limit_help)
    parser.add_argument(
        "--gap",
        type=_share,
        default=0.0,
        help="stop once the best point is this near the bound, such as 0.01 or 1%% (default: 0)",
    )


def _add_transformation(parser: argparse.ArgumentParser) -> None:
    everyday = parser.add_argument_group("transformation")
    thesis = parser.add_argument_group("the thesis's procedure (not for everyday use)")
    for name, form in _FLAGS.items():
        group = thesis if name in _THESIS_FLAGS else everyday
        default, _, description = OPTIONS[name]
        shown = "" if default in (None, False) else f" (default: {default})"
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, default=argparse.SUPPRESS, help=description + shown, **form)


def _seconds(text: str) -> float:
    if not _number(text) > 0:
        raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")
    return float(text)


def _lines(text: str) -> list[int]:
    spans = [re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", part.strip()) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else () for span in spans]
    if not all(ranges):
        raise argparse.ArgumentTypeError(f"must be like 7 or 2,9-14, not {text!r}")
    return [line for lines in ranges for line in lines]


def _share(text: str) -> float:
    share = _number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= share < math.inf:
        raise argparse.ArgumentTypeError(f"must be like 0.01 or 1%, not {text!r}")
    return share


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
