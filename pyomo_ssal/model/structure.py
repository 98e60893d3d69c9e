"""Which rows and objective a model has, and which of its parts cannot be used."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.gdp import GDP_Error
from pyomo.gdp.util import get_transformed_constraints

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.solvers.process import pyomo_silenced

#: Set on every component that this package adds.
OURS = "_added_by_ssal"


@dataclass(frozen=True)
class Structure:
    rows: list[ConstraintData]
    objective: ObjectiveData | None
    #: What else restricts the model, and why it is not read.
    passed_over: list[tuple[Any, str]]


def require_concrete(model: Any) -> None:
    if not isinstance(model, BlockData):
        kernel = type(model).__module__.startswith("pyomo.core.kernel")
        kind = "a pyomo.kernel model" if kernel else f"a {type(model).__name__}"
        raise SSALError(f"Got {kind}. Pass a pyomo.environ ConcreteModel or one of its blocks.")
    if model.parent_component() is None:
        raise SSALError("The block belongs to no model. Pass a block of a ConcreteModel.")
    if not model.parent_component().is_constructed():
        raise SSALError("The model is not constructed. Call create_instance() and pass its result.")


def find_structure(model: BlockData, targets: Sequence[Any] | None, clock: Clock) -> Structure:
    for target in targets or ():
        if not any(owner is model for owner in owners(target)):
            raise SSALError(f"The target '{target.name}' is not in this model. Pass its own parts.")
    # A Reference can also show a solver the rows of Disjuncts, deactivated blocks and other models.
    at_home = {id(block) for block in own_blocks(model) if is_active_in(block, model)}
    rows, objectives, passed_over = [], [], []
    for part in clock.watching(_seen_by_solvers(model)):
        if (kind := part.ctype) is pyo.Objective:
            objectives.append(part)
        elif kind is not pyo.Constraint:
            passed_over.append((part, f"{kind.__name__} components are not read"))
        elif id(part.parent_block()) in at_home:
            rows.append(part)
        else:
            passed_over.append((part, "its own block is not an active part of the model"))
    if objectives:
        passed_over += [(part, "outside the block") for part in _surroundings(model, clock)]
    if targets is not None:
        wanted = set(map(id, targets))
        inside = [not wanted.isdisjoint(map(id, owners(row))) for row in clock.watching(rows)]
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


def names_of(parts: Iterable[Any]) -> Iterator[str]:
    """Their `name`s. Pyomo would work out the name of a container anew for each member."""
    container, prefix = None, ""
    for part in parts:
        if (parent := part.parent_component()) is not container:
            container, prefix = parent, parent.name
        yield prefix if part is container else prefix + index_repr(part.index())


def whole_model_of(component: Any) -> BlockData:
    """Unlike Pyomo's `model()`, this also finds a top block that is no ConcreteModel."""
    *_, whole = owners(component)
    return whole


def is_active_in(component: Any, model: BlockData) -> bool:
    for owner in owners(component):
        if owner is model:
            return True
        if not owner.active:
            return False
    return False


def own_blocks(model: BlockData, kinds: Any = pyo.Block) -> Iterator[BlockData]:
    """The model and the blocks below it, active or not, without those behind a Reference."""
    yield model
    for component in model.component_objects(kinds, descend_into=False):
        if not component.is_reference():
            for block in component.values():
                yield from own_blocks(block, kinds)


def rows_in_force(row: ConstraintData, model: BlockData) -> list[ConstraintData]:
    """The row if it is active, or else the copies that a GDP transformation made of it."""
    if is_active_in(row, model):
        return [row]
    if any(getattr(owner, "transformation_block", None) is not None for owner in owners(row)):
        # Pyomo logs an error for a row that was deactivated beforehand.
        with pyomo_silenced(), suppress(KeyError, GDP_Error):
            copies = get_transformed_constraints(row)
            return [copy for copy in copies if copy.ctype is pyo.Constraint and copy.active]
    return []


def _seen_by_solvers(model: BlockData) -> Iterator[Any]:
    """Each active row, objective or other restriction, once, apart from our own cuts."""
    seen = {id(model)}

    def parts_of(block: BlockData) -> Iterator[Any]:
        for component in block.component_objects(active=True, descend_into=False):
            is_block, may_be_ours = component.ctype is pyo.Block, _may_hold_our_cuts(component)
            for part in _restricting_members(component):
                if id(part) in seen or (may_be_ours and hasattr(part.parent_component(), OURS)):
                    continue
                seen.add(id(part))
                if is_block:
                    yield from parts_of(part)
                else:
                    yield part

    return parts_of(model)


def _may_hold_our_cuts(component: Component) -> bool:
    return hasattr(component, OURS) or component.is_reference()


def _restricting_members(component: Component) -> Iterable[Any]:
    if component.ctype is pyo.Suffix:
        declares_sos = component.local_name == "sosno" and component.export_enabled()
        return [component] if declares_sos else []
    if isinstance(component, ActiveComponent):
        return (member for member in component.values() if member.active)
    return []


def _surroundings(block: BlockData, clock: Clock) -> list[Any]:
    """What else binds the block's objective when the whole model is solved."""
    whole = whole_model_of(block)
    if whole is block or not is_active_in(block, whole):
        return []
    for objective in whole.component_data_objects(pyo.Objective, active=True):
        if not is_active_in(objective, block):
            return []  # No solver takes the whole, so the block is a model of its own.
    inside = set(map(id, clock.watching(_seen_by_solvers(block))))
    return [part for part in clock.watching(_seen_by_solvers(whole)) if id(part) not in inside]


def _only_objective(objectives: list[ObjectiveData]) -> ObjectiveData | None:
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:4])
        raise SSALError(f"The model has several active objectives ({names}). Keep one active.")
    return objectives[0] if objectives else None
