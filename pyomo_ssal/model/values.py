"""Saves, collects and loads the values of variables around a solve of the user's model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.var import VarData
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunct

from pyomo_ssal.model.structure import whole_model_of
from pyomo_ssal.solvers import stale_flags_kept


def variables_around(model: BlockData) -> Iterator[VarData]:
    """Yield the variables of the whole model, since a block's constraints may use any of them."""
    return whole_model_of(model).component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))


@contextmanager
def values_kept(model: BlockData, variables: Iterable[VarData]) -> Iterator[None]:
    """Restore the variables' values and stale flags, and `model.solutions`, on exit."""
    variables = list(variables)
    saved = [variable.value for variable in variables]
    solutions = getattr(model, "solutions", None)
    with stale_flags_kept(variables):
        try:
            model.solutions = ModelSolutions(model)
            yield
        finally:
            for variable, value in zip(variables, saved):
                variable._value = value  # The public setter would move the counter behind `stale`.
            if solutions is None:
                del model.solutions
            else:
                model.solutions = solutions


@contextmanager
def values_loaded(variables: Iterable[VarData]) -> Iterator[ComponentMap]:
    """Yield a map that is filled, on exit, with the values that the body has set.

    It is for use inside `values_kept`. It reads the private `_stale`, since the public `stale`
    depends on a global counter that any other thread may advance.
    """
    variables = list(variables)
    values = ComponentMap()
    for variable in variables:
        variable.stale = True
    yield values
    values.update((variable, variable.value) for variable in variables if variable._stale)


def load_values(values: ComponentMap, wanted: Iterable[VarData] | None = None) -> None:
    """Set the free variables, or only the `wanted` ones. As after a solve, all others are stale."""
    StaleFlagManager.mark_all_as_stale()
    pairs = values.items() if wanted is None else ((x, values[x]) for x in wanted if x in values)
    for variable, value in pairs:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
