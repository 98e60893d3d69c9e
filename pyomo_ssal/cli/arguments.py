"""Declares the command's arguments. The transformation's flags come from its options."""

from __future__ import annotations

import argparse
import math
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pyomo_ssal.cli import commands
from pyomo_ssal.files.knapsacks.layouts import LAYOUTS
from pyomo_ssal.files.reading import SENSES
from pyomo_ssal.files.tables.amounts import has_number
from pyomo_ssal.files.tables.request import DECIMAL_MARKS, MISSING_CHOICES
from pyomo_ssal.options import OPTIONS

_EXAMPLES = {
    "compare": ["model.py data.dat --solver glpk", "mknapcb1.txt --instance 3 --time-limit 30"],
    "solve": [
        "projects.csv --profit NPV --limit Cost=70 --limit Staff=65 -o chosen.xlsx",
        "players.xlsx --profit Points --count 15 --count-per Club=..3 --count-per Role:Keeper=2",
        "mknap2.txt --instance weing1",
        "model.mps.gz --total-time-limit 60 --json",
    ],
    "cuts": ["model.lp -o stronger.lp", "model.py --method thesis --plot cuts.png"],
    "compile": [""],
}
_COUNT_FORMS = "15 (exactly), 11.. (at least), ..15 (at most) or 11..15"
_EXIT_CODES = """exit codes:
  0 done    1 no solution, or the optima disagree    2 bad input    130 interrupted"""
#: argparse's settings for each option. `executor` and `reverse` take objects, and have no flag.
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
#: What `--time-limit` means in the commands where it differs from the option `time_limit`.
_TIME_LIMIT_HELP = {
    "solve": "seconds for our search only; the solver goes on. To end the whole command, "
    "use --total-time-limit",
    "compare": "seconds for each of the three solves (default: 60)",
}
_THESIS_FLAGS = ("method", "points", "sets", "reduced_cost_cutoff", "max_block_size", "acceptance")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyomo-ssal",
        description="Solve a model or a table of projects, add cuts, or see whether a model gains.",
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
            _add_transformation(added, name)
        return added

    _add_solver(add_command(commands.compare), "seconds for each solve (default: --time-limit)")
    solve = add_command(commands.solve)
    solve.add_argument(
        "--total-time-limit",
        type=_seconds,
        default=math.inf,
        metavar="SECONDS",
        help="seconds for the whole command (default: no limit)",
    )
    _add_solver(solve, "seconds for the solver only (default: no limit)")
    solve.add_argument(
        "-o", "--output", type=Path, help="write the solution (.csv), or a marked table (.xlsx)"
    )
    solve.add_argument(
        "--as-table",
        action="store_true",
        help="let -o write your own table, with a column that marks the chosen rows",
    )
    solve.add_argument(
        "--sensitivity",
        action="store_true",
        help="also find what each budget is worth, and what reversing each binary would cost",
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

    add = parser.add_argument_group(
        "a table of projects: what to choose",
        f"A COUNT is {_COUNT_FORMS}.\nRepeat --limit, --minimum and --count-per for each rule.",
    ).add_argument
    add("--profit", metavar="COLUMN", help="the column whose sum is maximised")
    amounts: dict[str, Any] = {"action": _AddRule, "metavar": "COLUMN=AMOUNT"}
    add("--limit", type=_limit, dest="limits", help="the most that a column may sum to", **amounts)
    add(
        "--minimum",
        type=_amount,
        dest="minimums",
        help="the least that a column must sum to",
        **amounts,
    )
    add("--count", type=_count, action=_StoreOnce, help="how many rows are chosen")
    add(
        "--count-per",
        type=_group_count,
        action=_AddRule,
        metavar="COLUMN[:VALUE]=COUNT",
        help="how many rows are chosen for each value of a column, or for the one value",
    )

    add = parser.add_argument_group("a table of projects: how to read it").add_argument
    add("--range", metavar="A3:F20", help="the cells of the table, with its headings")
    add("--names", metavar="COLUMN", help="the column that names the projects")
    add("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ',', if it is unclear")
    add(
        "--missing",
        choices=MISSING_CHOICES,
        help="read empty cells as zero, or skip the rows that lack a number",
    )
    lines: dict[str, Any] = {"type": _lines, "action": "extend", "default": [], "metavar": "LINES"}
    add("--skip", help="lines to leave out, such as 7 or 2,9-14", **lines)
    add("--keep", help="lines that are projects, although they look like something else", **lines)

    add = parser.add_argument_group("what a file leaves open").add_argument
    add("--instance", help="of a knapsack file, or a workbook's sheet: an index from 0, or a name")
    add("--layout", choices=LAYOUTS, metavar="NAME", help="of a knapsack file: %(choices)s")
    add("--sense", choices=SENSES, help="of an assignment or MPS file that states none")


class _AddRule(argparse.Action):
    """Collects a repeated flag's pairs of key and value in the dict that `read_model` takes."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, pair: Any, flag: object = None
    ) -> None:
        key, value = pair
        rules = getattr(namespace, self.dest) or {}
        if key in rules:
            spelled = key if isinstance(key, str) else ":".join(key)
            raise argparse.ArgumentError(self, f"is given twice for {spelled!r}")
        setattr(namespace, self.dest, rules | {key: value})


class _StoreOnce(argparse.Action):
    """Refuses a second `--count`, which would silently take the place of the first."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, value: Any, flag: object = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            raise argparse.ArgumentError(self, "is given twice. For two bounds, write 11..15")
        setattr(namespace, self.dest, value)


def _add_solver(parser: argparse.ArgumentParser, limit_help: str) -> None:
    parser.add_argument("--solver", default="highs", help="any Pyomo solver (default: highs)")
    parser.add_argument("--solver-time-limit", type=_seconds, metavar="SECONDS", help=limit_help)
    parser.add_argument(
        "--gap",
        type=_share,
        default=0.0,
        help="stop once the best solution is this near the bound, such as 0.01 or 1%% (default: 0)",
    )


def _add_transformation(parser: argparse.ArgumentParser, command: str) -> None:
    everyday = parser.add_argument_group("transformation")
    thesis = parser.add_argument_group("the thesis's procedure (not for everyday use)")
    for name, form in _FLAGS.items():
        group = thesis if name in _THESIS_FLAGS else everyday
        default, _, description = OPTIONS[name]
        if name == "time_limit" and command in _TIME_LIMIT_HELP:
            description = _TIME_LIMIT_HELP[command]
        elif default not in (None, False):
            description += f" (default: {default})"
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, default=argparse.SUPPRESS, help=description, **form)


def _amount(text: str) -> tuple[str, float | str]:
    column, _, amount = text.rpartition("=")
    column = column.strip()
    if column.endswith(("<", ">")):
        remedy = "--limit is the most, and --minimum the least"
        raise argparse.ArgumentTypeError(f"must be like Cost=1250.5, not {text!r}. {remedy}")
    if column and has_number(amount.strip()):
        return column, amount  # The table says what a point or a comma in it means.
    if column and math.isfinite(_number(amount)):
        return column, float(amount)
    raise argparse.ArgumentTypeError(f"must be like Cost=1250.5, not {text!r}")


def _limit(text: str) -> tuple[str, float | str]:
    """Parse `Cost=70`, which may also be written `Cost<=70`."""
    return _amount(re.sub(r"<=(?=[^=]*$)", "=", text))


def _count(text: str) -> tuple[int | None, int | None]:
    """Return the least and the most. The dots need no quotes in a shell, as `<=` would."""
    least, dots, most = (part.strip() for part in text.partition(".."))
    ends = (least, most) if dots else (least, least)
    if not any(ends) or not all(re.fullmatch(r"\d{0,9}", end) for end in ends):
        raise argparse.ArgumentTypeError(f"must be like {_COUNT_FORMS}, not {text!r}")
    return int(ends[0]) if ends[0] else None, int(ends[1]) if ends[1] else None


def _group_count(text: str) -> tuple[str | tuple[str, str], tuple[int | None, int | None]]:
    group, _, count = text.rpartition("=")
    column, _, value = (part.strip() for part in group.partition(":"))
    if not column or group.rstrip().endswith(("<", ">")):
        forms = "Club=..3 (at most 3 for each value) or Role:Keeper=2"
        raise argparse.ArgumentTypeError(f"must be like {forms}, not {text!r}")
    return (column, value) if value else group.strip(), _count(count)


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
    """Return the text's number, or else NaN, which fails every comparison."""
    try:
        return float(text)
    except ValueError:
        return math.nan
