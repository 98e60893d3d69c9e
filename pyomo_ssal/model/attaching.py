"""Adding the cuts to a model and taking them off again, all or nothing."""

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
    OURS,
    own_blocks,
    require_concrete,
    rows_in_force,
    whole_model_of,
)
from pyomo_ssal.model.variables import read_domains
from pyomo_ssal.report import Cut, Report
from pyomo_ssal.solvers.visitors import mutable_parameters_in

_NO_CUTS = "The model has no SSAL cuts. Apply 'mkp.ssal' to it first."


@dataclass(frozen=True)
class Application:
    """Kept on the ConstraintList, so that it follows a clone or a pickle of the model."""

    report: Report
    premises: Premises


def get_report(model: BlockData) -> Report:
    """The report of the transformation that was last applied to this model."""
    require_concrete(model)
    for cut_list in _cut_lists_on(model):
        return application_of(cut_list).report
    raise SSALError(_NO_CUTS)


def all_cut_lists(model: BlockData) -> list[pyo.ConstraintList]:
    """One for each application to the model or to a block in it."""
    require_concrete(model)
    blocks = own_blocks(model, (pyo.Block, Disjunct))
    if cut_lists := [cut_list for block in blocks for cut_list in _cut_lists_on(block)]:
        return cut_lists
    raise SSALError(_NO_CUTS)


def application_of(cut_list: pyo.ConstraintList) -> Application:
    return getattr(cut_list, OURS)


def unguarded_cuts(cut_list: pyo.ConstraintList) -> Iterator[ConstraintData]:
    """The cuts that need a guard, and that another transformation has rewritten without it."""
    block, premises = cut_list.parent_block(), application_of(cut_list).premises
    if premises.parameters or premises.blocks:
        for cut in cut_list.values():
            rows = rows_in_force(cut, block)
            if not all(any(True for _ in mutable_parameters_in(row.expr)) for row in rows):
                yield cut


def require_free_name(model: BlockData, name: str) -> None:
    for wanted in name, _guard_name(name):
        if hasattr(model, wanted) and not hasattr(getattr(model, wanted), OURS):
            raise SSALError(f"The model already has a '{wanted}'. Pass another `name`.")


def remove_cuts(model: BlockData) -> None:
    """Undo the application to this very block."""
    _forget(model, _take_off(model))


def attach(model: BlockData, name: str, report: Report, premises: Premises, clock: Clock) -> Report:
    """Replace the earlier cuts here and below, which come back if this fails or is interrupted."""
    earlier = [(block, _our_components(block)) for block in own_blocks(model)]
    try:
        for block, _ in earlier:
            _take_off(block)
        cut_list = _add_cuts(model, name, report.cuts, premises)
        report = replace(report, seconds=clock.elapsed)
        setattr(cut_list, OURS, Application(report, premises))
    except BaseException:
        for block, components in earlier:
            _take_off(block)
            for component in components:
                block.add_component(component.local_name, component)
        raise
    _forget(model, [component for _, components in earlier for component in components])
    return report


@contextmanager
def only_these_cuts(model: BlockData, cuts: Sequence[Cut]) -> Iterator[None]:
    """For one solve, so they need no guard. Earlier cuts may be stale, and rest meanwhile."""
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
    if cuts and (premises.parameters or premises.blocks):
        parameters = [parameter for parameter, _ in premises.parameters]
        guard = _add(model, _guard_name(name), Guard(model, parameters, premises.blocks))
        is_binary = read_domains(premises.variables, fixed_is_permanent=False).binary
        binaries = {id(x) for x, binary in zip(premises.variables, is_binary) if binary}
        rows = [guarded(list(cut.terms()), cut.rhs, guard, binaries) for cut in cuts]
    else:
        rows = [linear(list(cut.terms())) <= cut.rhs for cut in cuts]
    cut_list = _add(model, name, pyo.ConstraintList())
    for row in rows:
        cut_list.add(row)
    return cut_list


def _guard_name(name: str) -> str:
    return f"{name}_guard"


def _add(model: BlockData, name: str, component: Component) -> Component:
    setattr(component, OURS, None)
    model.add_component(name, component)
    return component


def _our_components(block: BlockData) -> list[Component]:
    return [part for part in block.component_map().values() if hasattr(part, OURS)]


def _cut_lists_on(block: BlockData) -> list[pyo.ConstraintList]:
    return [component for component in _our_components(block) if getattr(component, OURS)]


def _take_off(block: BlockData) -> list[Component]:
    components = _our_components(block)
    for component in components:
        block.del_component(component)
    return components


def _forget(model: BlockData, removed: Sequence[Component]) -> None:
    """Drop what solves have noted on removed cuts, such as duals, or the model cannot be copied."""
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
