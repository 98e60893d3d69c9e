"""The sense and the size of a model, so that a user can see whether it is the one meant."""

from __future__ import annotations

from collections import Counter

import pyomo.environ as pyo


def summary(model: pyo.ConcreteModel) -> str:
    """Such as `maximise, 12 variables (10 binary, 2 continuous), 3 rows`."""
    senses = [
        "minimise" if objective.is_minimizing() else "maximise"
        for objective in model.component_data_objects(pyo.Objective, active=True)
    ]
    kinds = Counter(
        "binary" if variable.is_binary() else "integer" if variable.is_integer() else "continuous"
        for variable in model.component_data_objects(pyo.Var)
    )
    # component_data_objects fails on a MatrixConstraint.
    constraints = model.component_objects(pyo.Constraint, active=True)
    rows = len({id(row) for each in constraints for row in each.values() if row.active})
    listed = ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
    variables = _counted(kinds.total(), "variable") + (f" ({listed})" if kinds else "")
    sense = senses[0] if len(senses) == 1 else _counted(len(senses), "objective")
    return f"{sense}, {variables}, {_counted(rows, 'row')}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
