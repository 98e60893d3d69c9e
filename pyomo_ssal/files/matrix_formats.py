"""MPS and LP files, parsed by HiGHS. It is lenient, so what it would misread is refused here."""

from __future__ import annotations

import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from pyomo_ssal.core.arrays import positions_by_label
from pyomo_ssal.errors import SSALError

_SENSE = r"(?i)\s*(max|min)(imi[sz]e|imum)?"
#: In order of trust: a title, too, can start with "Maximum".
_FIRST_LINES = {
    "mps": [r"(NAME|ROWS|OBJSENSE)\b"],
    "lp": [rf"{_SENSE}\s*($|\\)", rf"{_SENSE}\s+\S+\s*:", rf"{_SENSE}\b"],
}
_LAST_WORD = {"mps": "ENDATA", "lp": "end"}
_FOREIGN_COMMENT = re.compile(r"#|\s*(#(\s|$)|//)")
_MPS_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_VALUED_BOUNDS = ("UP", "LO", "FX", "LI", "UI")


def read_matrix_format(text: str, kind: str) -> Any:
    import highspy

    lines = _body(text, kind)
    if kind == "mps":
        _check_mps_numbers(lines)
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        clean, log = Path(folder, f"model.{kind}"), Path(folder, "log")
        clean.write_text("".join(f"{line}\n" for _, line in lines), encoding="utf-8")
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("large_matrix_value", math.inf)
        failed = highs.readModel(str(clean)) == highspy.HighsStatus.kError
        highs.setOptionValue("log_file", "")
        messages = log.read_text(errors="replace").replace(str(clean), "the file")
    faults = re.findall(r"^(?:ERROR:\s*(.*)|WARNING:\s*(.*ignor.*))", messages, re.MULTILINE)
    if failed or faults:
        said = "".join(faults[0]).strip() if faults else "it could not be parsed"
        raise SSALError(f"it is not a valid {kind.upper()} file. HiGHS says: {said}")
    if highs.getHessianNumNz():
        raise SSALError("it has a quadratic objective. Only linear files are read.")
    return _build_model(highs.getLp())


def own_name(component: Any) -> str:
    """The name that a variable or row had in its MPS or LP file, or else its name in Pyomo."""
    from_file = hasattr(component.parent_component(), "_indexed_by_name")
    return str(component.index()) if from_file else component.name


def _body(text: str, kind: str) -> list[tuple[int, str]]:
    """The numbered lines from the first section to the last, without titles or blank lines."""
    lines = [
        (number, re.sub(r"[^\S ]", " ", line).rstrip())
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() and not _FOREIGN_COMMENT.match(line)
    ]
    openings = (
        place
        for pattern in map(re.compile, _FIRST_LINES[kind])
        for place, (_, line) in enumerate(lines)
        if pattern.match(line)
    )
    first = next(openings, None)
    if first is None:
        opening = "NAME or ROWS" if kind == "mps" else "Minimize or Maximize"
        raise SSALError(f"it is not an {kind.upper()} file: no line starts with {opening}.")
    closing = _LAST_WORD[kind]
    for last in range(first, len(lines)):
        if lines[last][1].partition("\\")[0].strip().lower() == closing.lower():
            return lines[first : last + 1]
    raise SSALError(f"it is truncated: the closing {closing} line is missing.")


def _check_mps_numbers(lines: list[tuple[int, str]]) -> None:
    section = ""
    for number, line in lines:
        fields = line.split()
        if line.startswith("*") or "'MARKER'" in fields:
            continue
        if len(fields) == 1 or (not line.startswith(" ") and fields[0] == "NAME"):
            section = fields[0].upper()
        elif section in ("COLUMNS", "RHS", "RANGES") or (
            section == "BOUNDS" and fields[0].upper() in _VALUED_BOUNDS
        ):
            has_two_values = section != "BOUNDS" and len(fields) == 5
            for value in [fields[2], fields[4]] if has_two_values else fields[-1:]:
                if not _MPS_NUMBER.fullmatch(value):
                    raise SSALError(f"line {number} has {value!r} where a number should be.")


def _build_model(lp: Any) -> Any:
    """`model.x` and `model.row` are indexed by the file's own names."""
    import highspy

    names, row_names = list(lp.col_names_), list(lp.row_names_)
    if not names:
        raise SSALError("it has no variables.")
    if len(set(names)) < lp.num_col_:
        raise SSALError("two of its variables have the same name.")
    if len(set(row_names)) < lp.num_row_:
        row_names = list(range(lp.num_row_))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(names)
    x = [model.x[name] for name in names]
    for variable, lower, upper in zip(x, lp.col_lower_, lp.col_upper_):
        variable.bounds = float(lower), float(upper)
    for variable, kind in zip(x, lp.integrality_):
        if kind == highspy.HighsVarType.kInteger:
            variable.domain = pyo.Binary if variable.bounds == (0, 1) else pyo.Integers
        elif kind != highspy.HighsVarType.kContinuous:
            raise SSALError(f"{variable.index()!r} is semi-continuous, which is not read.")

    def linear(columns: Any, values: Any) -> Any:
        if not len(columns):
            columns, values = [0], np.zeros(1)
        return LinearExpression(linear_coefs=values.tolist(), linear_vars=[x[j] for j in columns])

    cost = np.array(lp.col_cost_)
    sense = pyo.maximize if lp.sense_ == highspy.ObjSense.kMaximize else pyo.minimize
    objective = linear(np.flatnonzero(cost), cost[cost != 0]) + lp.offset_
    model.objective = pyo.Objective(expr=objective, sense=sense)

    column = np.repeat(np.arange(len(x)), np.diff(lp.a_matrix_.start_))
    value = np.array(lp.a_matrix_.value_)
    entries_of = positions_by_label(np.array(lp.a_matrix_.index_, dtype=np.int64))
    model.row = pyo.Constraint(row_names)
    model.x._indexed_by_name = model.row._indexed_by_name = True
    for row, (name, lower, upper) in enumerate(zip(row_names, lp.row_lower_, lp.row_upper_)):
        entries = entries_of.get(row, np.zeros(0, np.int64))
        body = linear(column[entries], value[entries])
        if lower == upper:
            model.row[name] = body == lower
        elif math.isfinite(lower) or math.isfinite(upper):
            finite = [side if math.isfinite(side) else None for side in (lower, upper)]
            model.row[name] = (finite[0], body, finite[1])
    return model
