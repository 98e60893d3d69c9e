"""Letting a solver work on the user's model, and putting back all that it changes."""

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
    """Those of the whole model, since a block's rows may use any of them."""
    return whole_model_of(model).component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))


@contextmanager
def values_kept(model: BlockData, variables: Iterable[VarData]) -> Iterator[None]:
    """Afterwards the values, their stale flags and `model.solutions` are as they were."""
    variables = list(variables)
    saved, solutions = [variable.value for variable in variables], getattr(model, "solutions", None)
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
    """Fill the map that it yields with the values that the body sets, for use in `values_kept`.

    `stale` cannot tell them, since any other thread may move the counter behind it.
    """
    variables, values = list(variables), ComponentMap()
    for variable in variables:
        variable.stale = True
    yield values
    values.update((variable, variable.value) for variable in variables if variable._stale)


def load_values(values: ComponentMap, wanted: Iterable[VarData] | None = None) -> None:
    """As a solver does, which leaves all other variables stale."""
    StaleFlagManager.mark_all_as_stale()
    pairs = values.items() if wanted is None else ((x, values[x]) for x in wanted if x in values)
    for variable, value in pairs:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
