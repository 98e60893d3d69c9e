"""Adds cuts to a model and removes them again. A change that fails is rolled back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component
from pyomo.core.base.constraint import ConstraintData
from pyomo.gdp import Disjunct

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.guard import Guard, guarded, linear
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.model.structure import (
    OUR_MARK,
    constraints_in_force,
    own_blocks,
    require_concrete,
    whole_model_of,
)
from pyomo_ssal.model.variables import read_domains
from pyomo_ssal.report import Cut, Report
from pyomo_ssal.solvers.visitors import mutable_parameters_in

_NO_CUTS = "The model has no SSAL cuts. Apply 'mkp.ssal' to it first."


@dataclass(frozen=True)
class Application:
    """Holds the report and the premises of one application of the transformation.

    It is stored on the ConstraintList of the cuts, so that it follows a clone or a pickle of the
    model.
    """

    report: Report
    premises: Premises


def get_report(model: BlockData) -> Report:
    """Return the report of the transformation that was last applied to this model."""
    require_concrete(model)
    if cut_lists := _cut_lists_on(model):
        return application_of(cut_lists[0]).report
    raise SSALError(_NO_CUTS)


def all_cut_lists(model: BlockData) -> list[pyo.ConstraintList]:
    """Return the ConstraintList of each application to the model or to a block in it."""
    require_concrete(model)
    blocks = own_blocks(model, (pyo.Block, Disjunct))
    if cut_lists := [cut_list for block in blocks for cut_list in _cut_lists_on(block)]:
        return cut_lists
    raise SSALError(_NO_CUTS)


def application_of(cut_list: pyo.ConstraintList) -> Application:
    return getattr(cut_list, OUR_MARK)


def unguarded_cuts(cut_list: pyo.ConstraintList) -> Iterator[ConstraintData]:
    """Yield the cuts that need a guard, but have lost it in another transformation."""
    block, premises = cut_list.parent_block(), application_of(cut_list).premises
    if premises.parameters or premises.blocks:
        for cut in cut_list.values():
            if not all(map(_has_mutable_parameter, constraints_in_force(cut, block))):
                yield cut


def require_free_name(model: BlockData, name: str) -> None:
    """Raise an error if one of the user's components has the name of the cuts or of their guard."""
    for wanted in name, _guard_name(name):
        if hasattr(model, wanted) and not hasattr(getattr(model, wanted), OUR_MARK):
            raise SSALError(f"The model already has a '{wanted}'. Pass another `name`.")


def remove_cuts(model: BlockData) -> None:
    """Remove what the transformation added to this block, but not to the blocks below it."""
    _delete_stored_results(model, _delete_our_components(model))


def attach(model: BlockData, name: str, report: Report, premises: Premises, clock: Clock) -> Report:
    """Add the report's cuts in place of all earlier cuts in the model and its blocks.

    Return the report with its final time. If this fails or is interrupted, the earlier cuts are put
    back.
    """
    earlier = [(block, _our_components(block)) for block in own_blocks(model)]
    try:
        for block, _ in earlier:
            _delete_our_components(block)
        cut_list = _add_cuts(model, name, report.cuts, premises)
        report = replace(report, seconds=clock.elapsed)
        setattr(cut_list, OUR_MARK, Application(report, premises))
    except BaseException:
        for block, components in earlier:
            _delete_our_components(block)
            for component in components:
                block.add_component(component.local_name, component)
        raise
    _delete_stored_results(
        model, [component for _, components in earlier for component in components]
    )
    return report


@contextmanager
def only_these_cuts(model: BlockData, cuts: Sequence[Cut]) -> Iterator[None]:
    """Add cuts for the span of one solve, and deactivate any earlier cuts meanwhile.

    The earlier cuts may be stale. The new ones need no guard, since they do not outlast the solve.
    """
    cut_lists = [cut_list for block in own_blocks(model) for cut_list in _cut_lists_on(block)]
    earlier = [cut for cut_list in cut_lists for cut in cut_list.values() if cut.active]
    name = unique_component_name(model, "ssal_cuts_of_this_solve")
    try:
        for cut in earlier:
            cut.deactivate()
        _add_cuts(model, name, cuts, Premises())
        yield
    finally:
        if (cut_list := model.component(name)) is not None:
            model.del_component(cut_list)
        for cut in earlier:
            cut.activate()


def _add_cuts(
    model: BlockData, name: str, cuts: Sequence[Cut], premises: Premises
) -> pyo.ConstraintList:
    """Add a ConstraintList of the cuts, with a guard if they rest on parameters or blocks."""
    if cuts and (premises.parameters or premises.blocks):
        parameters = [parameter for parameter, _ in premises.parameters]
        guard = _add_marked(model, _guard_name(name), Guard(model, parameters, premises.blocks))
        is_binary = read_domains(premises.variables, fixed_is_permanent=False).binary
        binaries = {id(x) for x, binary in zip(premises.variables, is_binary) if binary}
        inequalities = [guarded(list(cut.terms()), cut.rhs, guard, binaries) for cut in cuts]
    else:
        inequalities = [linear(list(cut.terms())) <= cut.rhs for cut in cuts]
    cut_list = _add_marked(model, name, pyo.ConstraintList())
    for inequality in inequalities:
        cut_list.add(inequality)
    return cut_list


def _has_mutable_parameter(constraint: ConstraintData) -> bool:
    return any(True for _ in mutable_parameters_in(constraint.expr))


def _guard_name(name: str) -> str:
    return f"{name}_guard"


def _add_marked(model: BlockData, name: str, component: Component) -> Component:
    """Add a component to the model, marked as ours."""
    setattr(component, OUR_MARK, None)
    model.add_component(name, component)
    return component


def _our_components(block: BlockData) -> list[Component]:
    return [part for part in block.component_map().values() if hasattr(part, OUR_MARK)]


def _cut_lists_on(block: BlockData) -> list[pyo.ConstraintList]:
    """Return our components that carry an Application. On a guard, the mark is None."""
    return [component for component in _our_components(block) if getattr(component, OUR_MARK)]


def _delete_our_components(block: BlockData) -> list[Component]:
    """Delete our components from the block, and return them."""
    components = _our_components(block)
    for component in components:
        block.del_component(component)
    return components


def _delete_stored_results(model: BlockData, removed: Sequence[Component]) -> None:
    """Delete what solves have stored for removed cuts, such as their duals.

    A model with such entries left in it cannot be cloned or pickled.
    """
    parts = [part for component in removed for part in (component, *component.values())]
    if not parts:
        return
    for block in own_blocks(whole_model_of(model)):
        for suffix in block.component_map(pyo.Suffix).values():
            for part in parts:
                suffix.pop(part, None)
        for solution in getattr(getattr(block, "solutions", None), "solutions", ()):
            for part in parts:
                solution._entry["constraint"].pop(id(part), None)
