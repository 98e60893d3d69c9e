"""Walks a model's blocks to find its constraints, its objective and the parts that we skip."""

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

#: The attribute that marks every component which this package adds.
OUR_MARK = "_added_by_ssal"


@dataclass(frozen=True)
class Structure:
    """Holds the active components of a model, sorted by whether they are to be read."""

    constraints: list[ConstraintData]
    objective: ObjectiveData | None
    #: The other parts that restrict the model, each with the reason why it is not read.
    unread: list[tuple[Any, str]]


def require_concrete(model: Any) -> None:
    """Raise an error unless this is a constructed pyomo.environ model, or a block of one."""
    if not isinstance(model, BlockData):
        kernel = type(model).__module__.startswith("pyomo.core.kernel")
        kind = "a pyomo.kernel model" if kernel else f"a {type(model).__name__}"
        raise SSALError(f"Got {kind}. Pass a pyomo.environ ConcreteModel or one of its blocks.")
    if model.parent_component() is None:
        raise SSALError("The block belongs to no model. Pass a block of a ConcreteModel.")
    if not model.parent_component().is_constructed():
        raise SSALError("The model is not constructed. Call create_instance() and pass its result.")


def find_structure(model: BlockData, targets: Sequence[Any] | None, clock: Clock) -> Structure:
    """Find the constraints to read, which lie within `targets` if given, and the objective."""
    for target in targets or ():
        if not any(owner is model for owner in owners(target)):
            raise SSALError(
                f"The target '{target.name}' is not in this model. "
                "Pass the model's own blocks or constraints."
            )
    # A Reference can also show a solver the constraints of Disjuncts, of deactivated blocks and of
    # other models. Those are not read.
    active_blocks = {id(block) for block in own_blocks(model) if is_active_in(block, model)}
    constraints, objectives, unread = [], [], []
    for part in clock.watching(_seen_by_solvers(model)):
        if (kind := part.ctype) is pyo.Objective:
            objectives.append(part)
        elif kind is not pyo.Constraint:
            unread.append((part, f"{kind.__name__} components are not read"))
        elif id(part.parent_block()) in active_blocks:
            constraints.append(part)
        else:
            unread.append((part, "its own block is not an active part of the model"))
    if objectives:
        unread += [(part, "outside the block") for part in _parts_outside(model, clock)]
    if targets is not None:
        wanted = set(map(id, targets))
        inside = []
        for constraint in clock.watching(constraints):
            if wanted.isdisjoint(map(id, owners(constraint))):
                unread.append((constraint, "outside `targets`"))
            else:
                inside.append(constraint)
        constraints = inside
    return Structure(constraints, _only_objective(objectives), unread)


def owners(component: Any) -> Iterator[Any]:
    """Yield the component, and then every container and block above it, up to its model."""
    while component is not None:
        yield component
        if (container := component.parent_component()) is None:
            return
        yield container
        component = container.parent_block()


def names_of(parts: Iterable[Any]) -> Iterator[str]:
    """Yield each part's `name`, faster than Pyomo, which names the container anew each time."""
    container, prefix = None, ""
    for part in parts:
        if (parent := part.parent_component()) is not container:
            container, prefix = parent, parent.name
        yield prefix if part is container else prefix + index_repr(part.index())


def whole_model_of(component: Any) -> BlockData:
    """Return the top block. Unlike Pyomo's `model()`, this finds one that is no ConcreteModel."""
    *_, whole = owners(component)
    return whole


def is_active_in(component: Any, model: BlockData) -> bool:
    """Whether the component lies in `model`, and it and all blocks between them are active."""
    for owner in owners(component):
        if owner is model:
            return True
        if not owner.active:
            return False
    return False


def own_blocks(model: BlockData, kinds: Any = pyo.Block) -> Iterator[BlockData]:
    """Yield the model and the blocks below it, active or not, but none behind a Reference."""
    yield model
    for component in model.component_objects(kinds, descend_into=False):
        if not component.is_reference():
            for block in component.values():
                yield from own_blocks(block, kinds)


def constraints_in_force(constraint: ConstraintData, model: BlockData) -> list[ConstraintData]:
    """Return the constraint if it is active, or else a GDP transformation's active copies of it."""
    if is_active_in(constraint, model):
        return [constraint]
    gdp_blocks = (getattr(owner, "transformation_block", None) for owner in owners(constraint))
    if any(block is not None for block in gdp_blocks):
        # Pyomo logs an error for a constraint that was deactivated beforehand.
        with pyomo_silenced(), suppress(KeyError, GDP_Error):
            copies = get_transformed_constraints(constraint)
            return [copy for copy in copies if copy.ctype is pyo.Constraint and copy.active]
    return []


def _seen_by_solvers(model: BlockData) -> Iterator[Any]:
    """Yield each active constraint, objective or other restriction once, except our own cuts."""
    seen = {id(model)}

    def parts_of(block: BlockData) -> Iterator[Any]:
        for component in block.component_objects(active=True, descend_into=False):
            is_block = component.ctype is pyo.Block
            may_be_ours = _may_hold_our_cuts(component)
            for part in _restricting_members(component):
                if id(part) in seen or (may_be_ours and hasattr(part.parent_component(), OUR_MARK)):
                    continue
                seen.add(id(part))
                if is_block:
                    yield from parts_of(part)
                else:
                    yield part

    return parts_of(model)


def _may_hold_our_cuts(component: Component) -> bool:
    return hasattr(component, OUR_MARK) or component.is_reference()


def _restricting_members(component: Component) -> Iterable[Any]:
    """Return the component's members that can affect a solve: the active ones, as a rule.

    Of the Suffixes only an exported `sosno` counts, since it declares special ordered sets.
    """
    if component.ctype is pyo.Suffix:
        declares_sos = component.local_name == "sosno" and component.export_enabled()
        return [component] if declares_sos else []
    if isinstance(component, ActiveComponent):
        return (member for member in component.values() if member.active)
    return []


def _parts_outside(block: BlockData, clock: Clock) -> list[Any]:
    """Return the parts outside the block that restrict it when the whole model is solved."""
    whole = whole_model_of(block)
    if whole is block or not is_active_in(block, whole):
        return []
    for objective in whole.component_data_objects(pyo.Objective, active=True):
        if not is_active_in(objective, block):
            return []  # No solver takes two objectives, so the block is a model of its own.
    inside = set(map(id, clock.watching(_seen_by_solvers(block))))
    return [part for part in clock.watching(_seen_by_solvers(whole)) if id(part) not in inside]


def _only_objective(objectives: list[ObjectiveData]) -> ObjectiveData | None:
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:4])
        raise SSALError(f"The model has several active objectives ({names}). Keep one active.")
    return objectives[0] if objectives else None
