"""The public readers, which work out a file's kind and pass it to the reader of that kind."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyomo.environ as pyo

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.foreign import refuse_foreign_ending, refuse_foreign_text
from pyomo_ssal.files.knapsacks.models import assignment_model, knapsack_model
from pyomo_ssal.files.knapsacks.recognising import Found, find_instances
from pyomo_ssal.files.linear.lp import read_lp
from pyomo_ssal.files.linear.mps import read_mps
from pyomo_ssal.files.pyomo_script import run_script
from pyomo_ssal.files.summary import summary
from pyomo_ssal.files.tables.headings import list_columns
from pyomo_ssal.files.tables.projects import Table, read_table
from pyomo_ssal.files.tables.request import CountArgument, GroupArgument, Request, check_choice
from pyomo_ssal.files.tables.sheets import Sheet, plain, sheets_of_text
from pyomo_ssal.files.tables.workbooks import sheets_of_workbook
from pyomo_ssal.files.text import read_text, read_with_code_page

logger = logging.getLogger("pyomo_ssal")

PathLike = str | os.PathLike[str]

SENSES = ("max", "min")
#: The kind of file that each ending stands for.
_KINDS = {"py": "a Pyomo model", "mps": "MPS", "lp": "LP", "xlsx": "a table", "xlsm": "a table"}
#: For other endings: a line that is typical of each format, and the line that closes it.
_TYPICAL_LINES = {
    "MPS": (r"(?m)^ROWS\s*\n\s*[NLGE]\s", r"(?m)^ENDATA"),
    "LP": (r"(?im)^[ \t]*(subject to|such that|s\.t\.|st)[ \t]*$", r"(?im)^[ \t]*end\b"),
}
#: For each argument: the kinds of file that take it, and the error for any other kind.
_ARGUMENT_KINDS = {
    "data": ({"a Pyomo model"}, "only a Pyomo model (.py) takes a data file."),
    "instance": ({"numbers", "a table"}, "only a knapsack file or a workbook takes --instance."),
    "layout": ({"numbers"}, "only a knapsack file takes --layout."),
    "sense": ({"numbers", "MPS"}, "only an assignment or MPS file takes --sense."),
    "request": (
        {"a table"},
        "only a table takes --profit, --limit and the other flags for tables.",
    ),
}
#: Assignment files state no sense. These are the published sets, by the names of their files.
_PUBLISHED_SENSES = {"max": r"gap([1-9]|1[0-2])", "min": r"gap[a-e]|[a-e]\d{5,6}"}


def read_model(
    path: PathLike,
    data: PathLike | None = None,
    *,
    instance: int | str | None = None,
    layout: str | None = None,
    sense: str | None = None,
    profit: str | None = None,
    limits: Mapping[str, float | str] | None = None,
    decimal: str | None = None,
    names: str | None = None,
    skip: Iterable[int] = (),
    keep: Iterable[int] = (),
    minimums: Mapping[str, float | str] | None = None,
    count: CountArgument | None = None,
    count_per: Mapping[GroupArgument, CountArgument] | None = None,
    range: str | None = None,
    missing: str | None = None,
) -> pyo.ConcreteModel:
    """Return the model in a Pyomo (.py), MPS, LP or knapsack file, or in a table of projects.

    The model's `doc` says what was read. `data` is the .dat file of an abstract Pyomo model.
    `instance` picks one of a knapsack file's instances or a workbook's sheets, by index from 0 or
    by name. `layout` overrides the layout that is worked out. `sense` is 'max' or 'min', for an
    assignment or MPS file that states none.

    A table's model has a binary `x[name]` for each row, and maximises the column `profit` under
    these rules. A count is a number, or a pair (at least, at most) with None for an open end.

        limits={"Cost": 70}                     the most that the chosen rows may sum to
        minimums={"Jobs": 20}                   the least that they must sum to
        count=15                                how many rows are chosen
        count_per={"Club": (None, 3)}           how many for each value of a column
        count_per={("Position", "Keeper"): 2}   how many with one value

    The other arguments settle how a table is read. `range`, such as 'A3:F20', holds its headings
    and rows, and `names` is its column of names. `decimal` is '.' or ','. `missing` is 'zero' to
    read empty cells as 0, or 'skip' to leave out rows that lack a number. `skip` has lines to leave
    out, and `keep` lines to take as projects.
    """
    path = Path(path)
    with _naming(path):
        request = Request.parse(
            profit=profit,
            limits=limits,
            minimums=minimums,
            count=count,
            count_per=count_per,
            range=range,
            names=names,
            decimal=decimal,
            missing=missing,
            skip=skip,
            keep=keep,
        )
    model, table = read_file(path, data, instance, layout, sense, request)
    if table is not None:
        for warning in table.warnings:
            logger.warning(f"{path.name}: {warning}")
    return model


def read_file(
    path: Path,
    data: PathLike | None,
    instance: int | str | None,
    layout: str | None,
    sense: str | None,
    request: Request,
) -> tuple[pyo.ConcreteModel, Table | None]:
    """Return the file's model, and how it was read if the file is a table."""
    ending, columns = _ending(path), request.columns
    with _naming(path):
        refuse_foreign_ending(ending)
        check_choice("sense", sense, SENSES)
    is_workbook = ending in ("xlsx", "xlsm")
    text, code_page = ("", None) if is_workbook else read_with_code_page(path, columns)

    with _naming(path, text if ending != "py" else ""):
        kind = _KINDS.get(ending) or ("a table" if columns else _kind_of(text, layout))
        _check_arguments(
            kind,
            data=data,
            instance=instance,
            layout=layout,
            sense=sense,
            request=None if request == Request() else request,
        )
        if kind == "numbers":
            found = find_instances(text, layout)
            return _instance_model(path, found, _index_of(instance, found), sense), None
        table = None
        remarks: list[str] = []
        if kind == "a table":
            sheets = sheets_of_workbook(path) if is_workbook else sheets_of_text(text)
            table = read_table(_sheets_to_search(sheets, instance), request)
            model, remarks = table.model, list(table.remarks())
        elif kind == "a Pyomo model":
            model = run_script(text, path, None if data is None else Path(data))
        else:
            program = read_mps(text) if kind == "MPS" else read_lp(text)
            if sense and program.sense not in (None, sense):
                raise SSALError(f"it states the sense {program.sense}. Leave out --sense.")
            program.sense = program.sense or sense
            model = program.build_model()
    if code_page:
        remarks.append(f"names taken as {code_page} since it is not UTF-8")
    model.doc = ", ".join([f"{path.name}, read as {kind}: {summary(model)}", *remarks])
    return model, table


def read_instances(
    path: PathLike, *, layout: str | None = None, sense: str | None = None
) -> Iterator[pyo.ConcreteModel]:
    """Yield a model for each instance of a knapsack or assignment file, built when it is needed."""
    path = Path(path)
    text = read_text(path)
    with _naming(path, text):
        check_choice("sense", sense, SENSES)
        if (kind := _kind_of(text, layout)) != "numbers":
            raise SSALError(f"it is {kind}, not a knapsack file. Use read_model.")
        found = find_instances(text, layout)

    def models() -> Iterator[pyo.ConcreteModel]:
        with _naming(path):
            yield from (_instance_model(path, found, index, sense) for index in range(len(found)))

    return models()


@contextmanager
def _naming(path: Path, text: str = "") -> Iterator[None]:
    """Put the file's name before errors. If `text` is in a format that we do not read, say that."""
    try:
        try:
            yield
        except SSALError:
            refuse_foreign_text(text)
            raise
    except SSALError as error:
        raise SSALError(f"{path}: {error}") from error.__cause__
    except MemoryError:
        raise SSALError(f"{path}: there is not enough memory to read it.") from None


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def _kind_of(text: str, layout: str | None) -> str:
    """Return the kind of file that the text is. 'numbers' is a knapsack or assignment file."""
    if layout is not None:
        return "numbers"
    if list_columns(sheets_of_text(text)):
        return "a table"
    for kind, (opening, closing) in _TYPICAL_LINES.items():
        if re.search(closing, text[-2000:]) and re.search(opening, text):
            return kind
    # The words of another format would pass for a title and a footer around its numbers.
    refuse_foreign_text(text)
    return "numbers"


def _check_arguments(kind: str, **arguments: object) -> None:
    for name, value in arguments.items():
        kinds, refusal = _ARGUMENT_KINDS[name]
        if value is not None and kind not in kinds:
            raise SSALError(refusal)


def _sheets_to_search(sheets: list[Sheet], instance: int | str | None) -> list[Sheet]:
    if instance is None:
        return sheets
    if sheets[0].name is None:
        raise SSALError(_ARGUMENT_KINDS["instance"][1])
    return [sheets[_index_of(instance, sheets)]]


def _index_of(instance: int | str | None, found: Sequence[Found | Sheet]) -> int:
    """Return the index of the instance or sheet that the user gives by index or by name."""
    wanted = plain(str(0 if instance is None else instance))
    if wanted.isdecimal() and int(wanted) < len(found):
        return int(wanted)
    for index, each in enumerate(found):
        if each.name and wanted in (plain(each.name), Path(plain(each.name)).stem):
            return index
    names = f", or a name such as {found[0].name}" if found[0].name else ""
    raise SSALError(f"it has no instance {instance!r}. Give 0 to {len(found) - 1}{names}.")


def _instance_model(
    path: Path, found: list[Found], index: int, sense: str | None
) -> pyo.ConcreteModel:
    chosen, remarks = found[index], []
    if chosen.layout == "assignment":
        model = assignment_model(chosen.instance, sense or _published_sense(path))
        if not sense:
            remarks.append("the sense taken from the file's name (see --sense)")
    elif sense == "min":
        raise SSALError("a knapsack is maximised. Leave out --sense.")
    else:
        model = knapsack_model(chosen.instance)
    # The stated optimum is only shown, and never relied on. Zero means that the file gives none.
    if optimum := sum(chosen.instance.get("optimum", ())):
        word = "best known" if chosen.layout == "multi-demand" else "optimum"
        remarks.append(f"stated {word} {optimum:.12g}")
    which = f"instance {index} of {len(found)}" + (f" ({chosen.name})" if chosen.name else "")
    source = f"{path.name}, read in the {chosen.layout} layout: {which}"
    model.doc = ", ".join([source, summary(model), *remarks])
    return model


def _published_sense(path: Path) -> str:
    for sense, names in _PUBLISHED_SENSES.items():
        if re.fullmatch(names, path.name.lower().partition(".")[0]):
            return sense
    raise SSALError(
        "it is an assignment problem, and does not say whether it lists profits or costs. "
        "Give --sense max or --sense min."
    )
