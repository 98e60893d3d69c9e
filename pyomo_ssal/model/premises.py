"""Records the data from which the cuts were proved, and finds later edits to that data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.expressions import Row, Unreadable, read_rows
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.model.structure import constraints_in_force, names_of, owners
from pyomo_ssal.model.variables import read_domains


@dataclass(frozen=True)
class Premises:
    """Holds the constraints, parameters, fixed values and domains that the cuts rest on.

    Every knapsack constraint counts as a premise of every cut, which errs on the safe side.
    """

    #: Each constraint with its name, which it forgets when deleted, and the row read from it.
    rows: list[tuple[ConstraintData, str, Row]] = field(default_factory=list)
    #: The blocks below the model that hold those constraints.
    blocks: list[BlockData] = field(default_factory=list)
    #: The mutable parameters, and the variables taken as permanently fixed, with their values.
    parameters: list[tuple[ParamData, float]] = field(default_factory=list)
    fixed: list[tuple[VarData, float]] = field(default_factory=list)
    fixed_is_permanent: bool = False
    #: The variables of the constraints and the cuts. The three arrays hold their domains.
    variables: list[VarData] = field(default_factory=list)
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    integer: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))


def record_premises(
    model: BlockData, reading: Reading, used_rows: Ints, cut_columns: Ints, fixed_is_permanent: bool
) -> Premises:
    """Return the premises of cuts on `cut_columns` that were derived from `used_rows`."""
    problem = reading.problem
    used_rows = np.unique(used_rows)
    constraints = [reading.constraints[row] for row in used_rows.tolist()]
    rows = [reading.rows[row] for row in used_rows.tolist()]
    columns = np.union1d(problem.system.matrix.take_rows(used_rows).column, cut_columns)
    variables = [reading.variables[column] for column in columns.tolist()]
    parameters = [p for row in rows for p in row.form.parameters] + reading.bound_parameters
    fixed = [variable for row in rows for variable in row.form.folded]
    if fixed_is_permanent:
        fixed += [variable for variable in variables if variable.fixed]
    blocks = _distinct(constraint.parent_block() for constraint in constraints)
    return Premises(
        rows=list(zip(constraints, names_of(constraints), rows)),
        blocks=[block for block in blocks if block is not model],
        parameters=[(parameter, parameter.value) for parameter in _distinct(parameters)],
        fixed=[(variable, variable.value) for variable in _distinct(fixed)],
        fixed_is_permanent=fixed_is_permanent,
        variables=variables,
        lower=problem.system.lower[columns],
        upper=problem.system.upper[columns],
        integer=problem.integer[columns],
    )


def changes_since(premises: Premises, model: BlockData) -> Iterator[str]:
    """Yield a sentence for each edit that may have made feasible a solution that a cut removes."""
    # The ids of what has changed. Its effects on constraints and bounds are not reported again.
    reported = set()
    for parameter, value in premises.parameters:
        if (now := parameter(exception=False)) != value:
            reported.add(id(parameter))
            yield f"parameter '{parameter.name}' changed from {value} to {now}"
    for variable, value in premises.fixed:
        if not variable.fixed or variable.value != value:
            reported.add(id(variable))
            what = f"is now fixed to {variable.value}" if variable.fixed else "was unfixed"
            yield f"variable '{variable.name}', fixed to {value}, {what}"
    for constraint, name, row in premises.rows:
        inputs = [*row.form.parameters, *row.form.folded]
        is_reported = not reported.isdisjoint(map(id, inputs))
        if not any(owner is model for owner in owners(constraint)):
            yield f"constraint '{name}' was removed"
        elif not constraints_in_force(constraint, model):
            yield f"constraint '{name}' was deactivated"
        elif not is_reported and not _implies(constraint, row):
            yield f"constraint '{name}' was changed"

    domains = read_domains(premises.variables, premises.fixed_is_permanent)
    widened = (domains.lower < premises.lower) | (domains.upper > premises.upper)
    for column in np.flatnonzero(widened | (premises.integer & ~domains.integer)):
        variable = premises.variables[column]
        if id(variable) not in reported:
            what = "had its bounds widened" if widened[column] else "is no longer integer"
            yield f"variable '{variable.name}' {what}"


def _implies(constraint: ConstraintData, before: Row) -> bool:
    """Whether the constraint has the same terms as before, and sides that are no looser."""
    folded = set(map(id, before.form.folded))
    try:
        rows = read_rows(constraint, lambda variable: id(variable) in folded)
    except (Unreadable, SSALError):
        return False
    return any(
        _terms(now) == _terms(before) and before.lower <= now.lower and now.upper <= before.upper
        for now in rows
    )


def _terms(row: Row) -> dict[int, float]:
    """Return the row's nonzero coefficients, by the id of their variable."""
    terms = zip(row.form.variables, row.form.coefficients)
    return {id(variable): coefficient for variable, coefficient in terms if coefficient}


def _distinct(components: Iterable[Any]) -> list[Any]:
    """Return each component once. They are told apart by id, since `==` builds an expression."""
    return list({id(component): component for component in components}.values())
