"""Which rows and objective a model has, and which of its parts cannot be used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.matrix_constraint import MatrixConstraint

from pyomo_ssal.errors import SSALError

#: Set on every component that this package adds.
OURS = "_added_by_ssal"


@dataclass(frozen=True)
class Structure:
    rows: list[Any]
    objective: Any | None
    #: What else restricts the model, and why it is not read.
    passed_over: list[tuple[Any, str]]


def require_concrete(model: Any) -> None:
    if not isinstance(model, BlockData):
        kernel = type(model).__module__.startswith("pyomo.core.kernel")
        kind = "a pyomo.kernel model" if kernel else f"a {type(model).__name__}"
        raise SSALError(f"Got {kind}. Pass a pyomo.environ ConcreteModel or one of its blocks.")
    if not model.parent_component().is_constructed():
        raise SSALError("The model is not constructed. Call create_instance() and pass its result.")


def find_structure(model: Any, targets: Sequence[Any] | None) -> Structure:
    for target in targets or ():
        if not any(owner is model for owner in owners(target)):
            raise SSALError(f"The target '{target.name}' is not in this model. Pass its own parts.")
    rows, referenced, objectives, passed_over = [], [], [], []
    for component in _active_components(model):
        if component.ctype is pyo.Objective:
            objectives += _active_members(component)
        elif component.ctype is not pyo.Constraint:
            reason = f"{component.ctype.__name__} components are not read"
            passed_over += [(member, reason) for member in _active_members(component)]
        # A MatrixConstraint calls itself a reference, but owns its rows.
        elif component.is_reference() and not isinstance(component, MatrixConstraint):
            referenced += _active_members(component)
        else:
            rows += _active_members(component)

    # A Reference also shows the rows of Disjuncts and of deactivated blocks.
    at_home = set(map(id, rows)) if referenced else set()
    passed_over += [
        (row, "its own block is not an active part of the model")
        for row in referenced
        if id(row) not in at_home and not hasattr(row.parent_component(), OURS)
    ]
    if targets is not None:
        wanted = set(map(id, targets))
        inside = [not wanted.isdisjoint(map(id, owners(row))) for row in rows]
        passed_over += [(row, "outside `targets`") for row, kept in zip(rows, inside) if not kept]
        rows = [row for row, kept in zip(rows, inside) if kept]
    return Structure(rows, _only_objective(objectives), passed_over)


def owners(component: Any) -> Iterator[Any]:
    """The component and everything that holds it, up to its model."""
    while component is not None:
        yield component
        if (container := component.parent_component()) is None:
            return
        yield container
        component = container.parent_block()


def is_active_in(component: Any, model: Any) -> bool:
    for owner in owners(component):
        if owner is model:
            return True
        if not owner.active:
            return False
    return False


def _active_components(block: Any) -> Iterator[Any]:
    for component in block.component_objects(active=True, descend_into=False):
        if not isinstance(component, ActiveComponent) or hasattr(component, OURS):
            continue
        if component.ctype is pyo.Block:
            if not component.is_reference():
                for member in _active_members(component):
                    yield from _active_components(member)
        elif component.ctype is not pyo.Suffix:
            yield component


def _active_members(component: Any) -> list[Any]:
    return [member for member in component.values() if member.active]


def _only_objective(objectives: list[Any]) -> Any | None:
    distinct = list({id(objective): objective for objective in objectives}.values())
    if len(distinct) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in distinct[:4])
        raise SSALError(f"The model has several active objectives ({names}). Keep one active.")
    return distinct[0] if distinct else None
