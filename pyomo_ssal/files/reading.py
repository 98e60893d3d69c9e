"""The public readers."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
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
from pyomo_ssal.files.tables.projects import Request, Table, list_columns, read_table
from pyomo_ssal.files.tables.sheets import Sheet, plain, sheets_of_text
from pyomo_ssal.files.tables.workbooks import sheets_of_workbook
from pyomo_ssal.files.text import read_text, read_with_code_page

logger = logging.getLogger("pyomo_ssal")

PathLike = str | os.PathLike[str]

SENSES = ("max", "min")
DECIMAL_MARKS = (".", ",")
_KINDS = {"py": "a Pyomo model", "mps": "MPS", "lp": "LP", "xlsx": "a table", "xlsm": "a table"}
#: For other endings, a line that gives a format away, and the line that closes it.
_MARKS = {
    "MPS": (r"(?m)^ROWS\s*\n\s*[NLGE]\s", r"(?m)^ENDATA"),
    "LP": (r"(?im)^[ \t]*(subject to|such that|s\.t\.|st)[ \t]*$", r"(?im)^[ \t]*end\b"),
}
#: The kinds of file that take each argument, and what is said to the others.
_TAKERS = {
    "data": ({"a Pyomo model"}, "only a Pyomo model (.py) takes a data file."),
    "instance": ({"numbers", "a table"}, "only a knapsack file or a workbook takes --instance."),
    "layout": ({"numbers"}, "only a knapsack file takes --layout."),
    "sense": ({"numbers", "MPS"}, "only an assignment or MPS file takes --sense."),
    "columns": (
        {"a table"},
        "only a table takes --profit, --limit, --decimal, --names, --skip or --keep.",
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
) -> pyo.ConcreteModel:
    """The model in a Pyomo (.py), MPS, LP or knapsack file, or in a table of projects.

    Its `doc` says what was read. `data` is the .dat file of an abstract Pyomo model. `instance`
    picks one of a knapsack file's instances or a workbook's sheets, by index from 0 or by name.
    `layout` overrides the layout that is worked out. `sense` is 'max' or 'min', for an assignment
    or MPS file that states none. For a table, `profit` is the column to maximise, `limits` has the
    most that other columns may sum to, and `decimal` is '.' or ',' where the table leaves it open.
    `names` is the column of names. `skip` has lines to leave out, and `keep` lines to take.
    """
    path = Path(path)
    with _naming(path):
        if not isinstance(limits, Mapping | None):
            raise SSALError(f"`limits` must be like {{'Cost': 70}}, not {limits!r}.")
        request = Request(profit, limits or {}, decimal, names, *_lines(skip, keep))
    model, table = read_file(path, data, instance, layout, sense, request)
    for warning in () if table is None else table.warnings():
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
    ending, table = _ending(path), None
    with _naming(path):
        refuse_foreign_ending(ending)
        _check_choice("sense", sense, SENSES)
        _check_choice("decimal", request.decimal, DECIMAL_MARKS)
        if both := sorted(request.skip & request.keep):
            raise SSALError(f"line {both[0]} is both to be skipped and to be kept.")
    given = request.profit, *request.limits, request.names
    columns = [str(column) for column in given if column is not None]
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
            columns=columns or request.decimal or request.skip or request.keep or None,
        )
        if kind == "numbers":
            found = find_instances(text, layout)
            return _instance_model(path, found, _index_of(instance, found), sense), None
        remarks: list[str] = []
        if kind == "a table":
            sheets = sheets_of_workbook(path) if is_workbook else sheets_of_text(text)
            table = read_table(_chosen(sheets, instance), request)
            model, remarks = table.model, list(table.remarks())
        elif kind == "a Pyomo model":
            model = run_script(text, path, None if data is None else Path(data))
        else:
            program = read_mps(text) if kind == "MPS" else read_lp(text)
            if sense and program.sense not in (None, sense):
                raise SSALError(f"it states the sense {program.sense}. Leave out --sense.")
            program.sense = program.sense or sense
            model = program.build_model()
    remarks += [f"names taken as {code_page} since it is not UTF-8"] if code_page else []
    model.doc = ", ".join([f"{path.name}, read as {kind}: {summary(model)}", *remarks])
    return model, table


def read_instances(
    path: PathLike, *, layout: str | None = None, sense: str | None = None
) -> Iterator[pyo.ConcreteModel]:
    """A model for each instance of a knapsack or assignment file, built as it is asked for."""
    path = Path(path)
    text = read_text(path)
    with _naming(path, text):
        _check_choice("sense", sense, SENSES)
        if (kind := _kind_of(text, layout)) != "numbers":
            raise SSALError(f"it is {kind}, not a knapsack file. Use read_model.")
        found = find_instances(text, layout)

    def models() -> Iterator[pyo.ConcreteModel]:
        with _naming(path):
            yield from (_instance_model(path, found, index, sense) for index in range(len(found)))

    return models()


@contextmanager
def _naming(path: Path, text: str = "") -> Iterator[None]:
    """Errors get the file's name, and its format's if the `text` is in one that is not read."""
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


def _lines(*given: Iterable[int]) -> Iterator[frozenset[int]]:
    for lines in given:
        numbers = list(lines) if isinstance(lines, Iterable) else [None]
        if not all(isinstance(line, Integral) for line in numbers):
            raise SSALError(f"`skip` and `keep` must be like [7, 9], not {lines!r}.")
        yield frozenset(numbers)


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def _kind_of(text: str, layout: str | None) -> str:
    if layout is not None:
        return "numbers"
    if list_columns(sheets_of_text(text)):
        return "a table"
    for kind, (opening, closing) in _MARKS.items():
        if re.search(closing, text[-2000:]) and re.search(opening, text):
            return kind
    # The words of another format would pass for a title and a footer around its numbers.
    refuse_foreign_text(text)
    return "numbers"


def _check_choice(name: str, value: str | None, choices: tuple[str, str]) -> None:
    if value not in (None, *choices):
        raise SSALError(f"`{name}` must be {choices[0]!r} or {choices[1]!r}, not {value!r}.")


def _check_arguments(kind: str, **arguments: object) -> None:
    for name, value in arguments.items():
        takers, refusal = _TAKERS[name]
        if value is not None and kind not in takers:
            raise SSALError(refusal)


def _chosen(sheets: list[Sheet], instance: int | str | None) -> list[Sheet]:
    if instance is None:
        return sheets
    if sheets[0].name is None:
        raise SSALError(_TAKERS["instance"][1])
    return [sheets[_index_of(instance, sheets)]]


def _index_of(instance: int | str | None, found: Sequence[Found | Sheet]) -> int:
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
        remarks += [] if sense else ["the sense taken from the file's name (see --sense)"]
    elif sense == "min":
        raise SSALError("a knapsack is maximised. Leave out --sense.")
    else:
        model = knapsack_model(chosen.instance)
    # Nothing relies on it. Zero means that the file gives none.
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
