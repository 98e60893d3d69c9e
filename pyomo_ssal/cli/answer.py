"""Describes a result, as text and as JSON, so that a user can check it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from pyomo_ssal.cli.terminal import grid, labelled, number
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.files.building import own_name
from pyomo_ssal.files.tables.projects import Table
from pyomo_ssal.report import Report

_REPORT_FIELDS = (
    *("stop_reason", "seconds", "bound_before", "bound_after", "bounds", "search"),
    *("optimum", "seconds_needed", "incumbent_objective", "best_bound"),
)
#: A value smaller than this is a solver's rounding error, and counts as zero.
_ZERO = 1e-9


def nonzero_variables(model: pyo.ConcreteModel) -> dict[str, float]:
    values = (
        (own_name(variable), round(variable.value) if variable.is_integer() else variable.value)
        for variable in model.component_data_objects(pyo.Var)
        if variable.value is not None
    )
    return {name: value for name, value in values if abs(value) > _ZERO}


def answer(outcome: Outcome, chosen: dict[str, float], solver: str, table: Table | None) -> str:
    """Return the text of the result. For a table with a solution, its chosen rows come first."""
    lines = [("status", outcome.ending(solver)), ("objective", number(outcome.objective))]
    if outcome.status != "optimal" and outcome.bound is not None:
        gap = "unknown" if outcome.gap is None else f"{100 * outcome.gap:.3g}%"
        lines += [("bound", number(outcome.bound)), ("gap", gap)]
    if table is None or outcome.solution is None:
        return labelled([*lines, ("chosen", _as_words(chosen))])
    lines += [*_rule_lines(table), ("chosen", _as_words(chosen))]
    return f"{_chosen_rows(table)}\n\n{labelled(lines)}"


def _as_words(chosen: dict[str, float]) -> str:
    words = []
    for name, value in chosen.items():
        quoted = f'"{name}"' if " " in name else name
        words.append(quoted if value == 1 else f"{quoted}={number(value)}")
    return " ".join(words)


def _chosen_rows(table: Table) -> str:
    """List the line, name and numbers of each chosen row, so that a wrong one is plain to see."""
    if not (chosen := table.chosen()):
        return "No row is chosen."
    rows = [["line", table.names_column or "name", *(each.heading for each in table.columns)]]
    for index in chosen:
        line, name, _ = table.projects[index]
        rows.append([str(line), name, *(each.shown(each.values[index]) for each in table.columns)])
    return grid(rows, "><" + ">" * len(table.columns))


def _rule_lines(table: Table) -> Iterator[tuple[str, str]]:
    """Yield how the solution stands against each rule."""
    for rule in table.limits:
        total, limit = map(rule.column.shown, (table.total(rule.column), rule.amount))
        yield "spent", f"{total} of {limit} on {rule.column.heading}"
    for rule in table.minimums:
        total, minimum = map(rule.column.shown, (table.total(rule.column), rule.amount))
        yield "reached", f"{total} on {rule.column.heading} (at least {minimum})"
    for count in table.counts:
        if count.column is None:
            yield "count", f"{count.chosen()} in all ({count.bounds})"
        elif count.chosen():  # A column may have hundreds of values.
            yield "count", f"{count.chosen()} with {count.column} {count.value} ({count.bounds})"


def table_fields(table: Table) -> dict[str, Any]:
    """Return the further JSON fields of a table that has a solution."""
    return {
        "range": str(table.rows.extent),
        "names": table.names_column,
        "chosen": [
            {
                "line": table.projects[index].line,
                "name": table.projects[index].name,
                "numbers": {each.heading: float(each.values[index]) for each in table.columns},
            }
            for index in table.chosen()
        ],
        "limits": [
            {"column": rule.column.heading, "spent": table.total(rule.column), "limit": rule.amount}
            for rule in table.limits
        ],
        "minimums": [
            {
                "column": rule.column.heading,
                "reached": table.total(rule.column),
                "minimum": rule.amount,
            }
            for rule in table.minimums
        ],
        "counts": [
            {"column": rule.column, "value": rule.value, "count": rule.chosen()}
            | rule.bounds._asdict()
            for rule in table.counts
        ],
        "left_out": [
            {"line": line, "name": row.label, "reason": row.reason}
            for line, row in sorted(table.rows.left_out.items())
        ],
    }


def show_json(model: pyo.ConcreteModel, report: Report, **fields: Any) -> None:
    """Print one object with what was read, these fields and the report."""
    described = {name: getattr(report, name) for name in _REPORT_FIELDS}
    described["history"] = [moment._asdict() for moment in report.history]
    described["skipped"] = [part._asdict() for part in report.skipped]
    described["cuts"] = [
        {
            "sets": [list(map(own_name, variables)) for variables in cut.sets],
            **{name: getattr(cut, name) for name in ("coefficients", "rhs", "proof", "points")},
        }
        for cut in report.cuts
    ]
    print(json.dumps({"read": model.doc, **fields, "report": described}))
