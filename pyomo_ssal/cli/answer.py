"""What `solve` says of its result, so that a user can check it."""

from __future__ import annotations

from typing import Any

from pyomo_ssal.cli.terminal import labelled, number
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.files.tables.projects import Table


def answer(outcome: Outcome, chosen: dict[str, float], solver: str, projects: Table | None) -> str:
    rows = [("status", outcome.ending(solver)), ("objective", number(outcome.objective))]
    if outcome.status != "optimal" and outcome.bound is not None:
        gap = "unknown" if outcome.gap is None else f"{100 * outcome.gap:.3g}%"
        rows += [("bound", number(outcome.bound)), ("gap", gap)]
    if projects is not None:
        for limit in projects.limits:
            spent, most = map(limit.column.shown, (projects.spent(limit), limit.most))
            rows.append(("spent", f"{spent} of {most} on {limit.column.heading}"))
    shown = {f'"{name}"' if " " in name else name: x for name, x in chosen.items()}
    values = " ".join(name if x == 1 else f"{name}={number(x)}" for name, x in shown.items())
    return labelled([*rows, ("chosen", values)])


def table_facts(projects: Table | None) -> dict[str, Any]:
    """For the JSON of a table that has an answer."""
    if projects is None:
        return {}
    left_out = sorted(projects.rows.left_out.items())
    return {
        "limits": [
            {"column": limit.column.heading, "spent": projects.spent(limit), "limit": limit.most}
            for limit in projects.limits
        ],
        "left_out": [{"line": at, "name": name, "reason": why} for at, (name, why) in left_out],
    }
