"""Adding the cuts to a model and taking them off again, all or nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from pyomo_ssal.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.guard import LostBlocks, guard_expression
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.model.structure import OURS, require_concrete
from pyomo_ssal.report import Cut, Report


@dataclass(frozen=True)
class Application:
    """Kept on the ConstraintList, so that it follows a clone or a pickle of the model."""

    report: Report
    premises: Premises


def get_report(model: Any) -> Report:
    """The report of the transformation that was last applied to this model."""
    return get_application(model).report


def get_application(model: Any) -> Application:
    return getattr(get_cut_list(model), OURS)


def get_cut_list(model: Any) -> Any:
    require_concrete(model)
    for component in our_components(model):
        if getattr(component, OURS):
            return component
    raise SSALError("The model has no SSAL cuts. Apply 'mkp.ssal' to it first.")


def our_components(model: Any) -> list[Any]:
    return [part for part in model.component_objects(descend_into=False) if hasattr(part, OURS)]


def require_free_name(model: Any, name: str) -> None:
    for wanted in _component_names(name):
        if hasattr(model, wanted) and not hasattr(getattr(model, wanted), OURS):
            raise SSALError(f"The model already has a '{wanted}'. Pass another `name`.")


def remove_cuts(model: Any) -> None:
    for component in our_components(model):
        model.del_component(component)


def attach(model: Any, name: str, report: Report, premises: Premises, clock: Clock) -> Report:
    """Replace any earlier cuts, which come back if this fails or is interrupted."""
    earlier = {component.local_name: component for component in our_components(model)}
    try:
        remove_cuts(model)
        constraints = _add_cuts(model, name, report.cuts, premises)
        report = replace(report, seconds=clock.elapsed)
        setattr(constraints, OURS, Application(report, premises))
    except BaseException:
        remove_cuts(model)
        for earlier_name, component in earlier.items():
            model.add_component(earlier_name, component)
        raise
    return report


def _add_cuts(model: Any, name: str, cuts: Sequence[Cut], premises: Premises) -> Any:
    list_name, guard_name, blocks_name = _component_names(name)
    guard = None
    if cuts and (premises.parameters or premises.blocks):
        lost = _add(model, blocks_name, LostBlocks(premises.blocks)) if premises.blocks else None
        parameters = [parameter for parameter, _ in premises.parameters]
        # One named expression, so that a writer evaluates it once for all cuts.
        guard = _add(model, guard_name, pyo.Expression(expr=guard_expression(parameters, lost)))
    constraints = _add(model, list_name, pyo.ConstraintList())
    for cut in cuts:
        left = left_side(cut)
        if guard is not None:
            largest = sum(coefficient for coefficient, _ in cut.terms() if coefficient > 0)
            left = left - max(0, largest - cut.rhs) * guard
        constraints.add(left <= cut.rhs)
    return constraints


def left_side(cut: Cut) -> Any:
    coefficients, variables = zip(*cut.terms())
    return LinearExpression(linear_coefs=list(coefficients), linear_vars=list(variables))


def _component_names(name: str) -> tuple[str, str, str]:
    return name, f"{name}_guard", f"{name}_lost_blocks"


def _add(model: Any, name: str, component: Any) -> Any:
    setattr(component, OURS, None)
    model.add_component(name, component)
    return component
