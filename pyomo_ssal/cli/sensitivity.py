"""What `solve --sensitivity` adds to the JSON, and to the table that `-o` writes."""

from __future__ import annotations

from typing import Any

from pyomo_ssal.files.building import own_name
from pyomo_ssal.files.tables.marking import NewColumn
from pyomo_ssal.files.tables.projects import Table
from pyomo_ssal.postoptimal.results import Answer, Answers, difference, is_difference_proved


def sensitivity_fields(found: Answers) -> dict[str, Any]:
    def fields(answer: Answer) -> dict[str, Any]:
        return {"status": answer.status, "objective": answer.objective, "bound": answer.bound}

    return {
        "flipped": {own_name(x): fields(answer) for x, answer in found.flipped.items()},
        "changed": {
            budget.name: [{"limit": limit, **fields(answer)} for limit, answer in answers.items()]
            for budget, answers in found.changed.items()
        },
    }


def sensitivity_columns(found: Answers, table: Table) -> dict[str, NewColumn]:
    """Return the column that says what the opposite decision on each project would do."""

    def cell(answer: Answer) -> float | str:
        change = difference(found, answer)
        if change is None:
            return "infeasible" if answer.status == "infeasible" else "unknown"
        return change if is_difference_proved(found, answer) else f"{change:.12g} (not proved)"

    cells = {
        project.line: cell(found.flipped[project.variable])
        for project in table.projects
        if project.variable in found.flipped
    }
    return {"Change if reversed": cells}
