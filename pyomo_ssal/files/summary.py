"""Sums up a model's sense and size, so that users can see whether it is the one they meant."""

from __future__ import annotations

from collections import Counter

import pyomo.environ as pyo
from pyomo.core.base.var import VarData


def summary(model: pyo.ConcreteModel) -> str:
    """Return a text such as `maximise, 12 variables (10 binary, 2 continuous), 3 constraints`."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) == 1:
        sense = "minimise" if objectives[0].is_minimizing() else "maximise"
    else:
        sense = _with_noun(len(objectives), "objective")

    kinds = Counter(map(_kind_of, model.component_data_objects(pyo.Var)))
    variables = _with_noun(kinds.total(), "variable")
    if kinds:
        by_kind = ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
        variables += f" ({by_kind})"

    # component_data_objects fails on a MatrixConstraint.
    containers = model.component_objects(pyo.Constraint, active=True)
    active = {id(member) for each in containers for member in each.values() if member.active}
    return f"{sense}, {variables}, {_with_noun(len(active), 'constraint')}"


def _kind_of(variable: VarData) -> str:
    if variable.is_binary():
        return "binary"
    return "integer" if variable.is_integer() else "continuous"


def _with_noun(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
