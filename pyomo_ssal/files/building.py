"""Holds what all readers need to build a Pyomo model: size limits, sums and the file's names."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError

#: A Pyomo model at these limits takes over 1 GB.
MOST_COEFFICIENTS = 5_000_000
MOST_VARIABLES_AND_ROWS = 1_000_000


def check_size(variables_and_rows: int, coefficients: int) -> None:
    """Raise an error if a model of this size would take too much memory."""
    if coefficients > MOST_COEFFICIENTS:
        raise SSALError(f"it has more coefficients than the limit of {MOST_COEFFICIENTS:,}.")
    if variables_and_rows > MOST_VARIABLES_AND_ROWS:
        raise SSALError(
            f"it has more variables and constraints than the limit of {MOST_VARIABLES_AND_ROWS:,}."
        )


def weighted_sum(weights: Floats, variables: Sequence[VarData]) -> LinearExpression:
    """Return the sum of the weights times the variables, without the terms that are zero."""
    used = np.flatnonzero(weights).tolist()
    if not used:  # Pyomo refuses a constraint without a variable.
        return LinearExpression(linear_coefs=[0.0], linear_vars=variables[:1])
    return LinearExpression(
        linear_coefs=weights[used].tolist(), linear_vars=[variables[place] for place in used]
    )


def index_by_own_names(*components: pyo.Component) -> None:
    """Mark components whose indices are the names from the file, for `own_name`."""
    for component in components:
        component._indexed_by_name = True


def own_name(component: ComponentData) -> str:
    """Return the name that a variable or constraint had in its file, or else its Pyomo name."""
    from_file = hasattr(component.parent_component(), "_indexed_by_name")
    return str(component.index()) if from_file else component.name
