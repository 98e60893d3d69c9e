"""Reads a Pyomo model into arrays, and keeps the Pyomo object behind each row and column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.problem import LinearSystem, Problem
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.expressions import LinearForm, Row, Unreadable, read_linear, read_rows
from pyomo_ssal.model.structure import find_structure, owners
from pyomo_ssal.model.variables import ambiguous_variables, in_declared_order, read_domains

#: Constraints are read in passes, each of which takes those that are this far apart.
_STRIDE = 101
#: Reading must have run for this long before its total time is extrapolated.
_SECONDS_BEFORE_EXTRAPOLATING = 0.5


@dataclass(frozen=True)
class Reading:
    """Holds the linear part of a model as arrays, and the way back to its components."""

    problem: Problem
    #: The variable of each column.
    variables: list[VarData]
    #: The constraint of each row, and the row as it was read. A constraint may have two rows.
    constraints: list[ConstraintData]
    rows: list[Row]
    #: The fixed variables that were read as constants.
    folded: list[VarData]
    #: The mutable parameters in the variables' bounds.
    bound_parameters: list[ParamData]
    #: The parts that a solver would see but that `problem` leaves out, each with the reason.
    unread: list[tuple[Any, str]]
    has_linear_objective: bool

    @cached_property
    def column_of(self) -> dict[int, int]:
        """Return the column of each variable, by the variable's id."""
        return {id(variable): column for column, variable in enumerate(self.variables)}

    def binary_columns(self, variables: Sequence[VarData]) -> Ints:
        """Return the columns of variables from the option `sets`, which must all be binary."""
        columns = np.array([self.column_of[id(variable)] for variable in variables], dtype=np.int64)
        for variable, column in zip(variables, columns):
            if not self.problem.binary[column]:
                raise SSALError(
                    f"'{variable.name}' is in `sets` but is not binary. "
                    "Use only integer variables with constant bounds within 0..1."
                )
        return columns


def read_arrays(
    model: BlockData,
    clock: Clock,
    targets: Sequence[Any] | None = None,
    fixed_is_permanent: bool = False,
    extra_variables: Sequence[VarData] = (),
) -> Reading:
    """Read the model's linear constraints, its objective and its variables.

    `extra_variables` get columns even if no constraint mentions them.
    """
    structure = find_structure(model, targets, clock)
    unread = list(structure.unread)
    constraints, rows = [], []
    outcomes = _read_all(structure.constraints, fixed_is_permanent, clock)
    for constraint, outcome in zip(structure.constraints, outcomes):
        if isinstance(outcome, str):
            unread.append((constraint, outcome))
        else:
            rows += outcome
            constraints += [constraint] * len(outcome)

    objective: LinearForm | None = None
    sense = 1
    if structure.objective is not None:
        try:
            # No cut rests on the objective, so its fixed variables may be read as constants.
            objective = read_linear(structure.objective.expr, structure.objective, lambda _: True)
            sense = -1 if structure.objective.is_minimizing() else 1
        except Unreadable as reason:
            unread.append((structure.objective, str(reason)))
    has_linear_objective = objective is not None
    if objective is None:
        objective = LinearForm((), (), 0.0)

    entries = list(chain.from_iterable(row.form.variables for row in rows))
    used = chain(entries, objective.variables, extra_variables)
    variables = in_declared_order(model, used, clock)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    _require_in_model(model, extra_variables, entries)
    matrix = Matrix.from_lengths(
        [len(row.form.variables) for row in rows],
        [column_of[id(variable)] for variable in clock.watching(entries)],
        list(chain.from_iterable(row.form.coefficients for row in rows)),
        len(variables),
    )
    domains = read_domains(clock.watching(variables), fixed_is_permanent)
    folded = [*objective.folded, *chain.from_iterable(row.form.folded for row in rows)]
    unread += ambiguous_variables(clock.watching(chain(variables, folded)))
    system = LinearSystem(
        matrix.keep_entries(matrix.value != 0),
        np.array([row.lower for row in rows], dtype=float),
        np.array([row.upper for row in rows], dtype=float),
        domains.lower,
        domains.upper,
        np.array([row.error for row in rows], dtype=float),
    )
    profit = np.zeros(len(variables))
    profit[[column_of[id(variable)] for variable in objective.variables]] = objective.coefficients
    problem = Problem(
        system=system,
        profit=sense * profit,
        sense=sense,
        constant=objective.constant,
        integer=domains.integer,
        binary=domains.binary,
        fixed_value=domains.fixed_value,
    )
    return Reading(
        problem=problem,
        variables=variables,
        constraints=constraints,
        rows=rows,
        folded=folded,
        bound_parameters=domains.parameters,
        unread=unread,
        has_linear_objective=has_linear_objective,
    )


def _read_all(
    constraints: Sequence[ConstraintData], fixed_is_permanent: bool, clock: Clock
) -> list[list[Row] | str]:
    """Return the rows of each constraint, or the reason why it cannot be read.

    Raise OutOfTime as soon as the pace so far shows that reading would pass the clock's limit. Long
    constraints tend to stand together, so we stride through the model to get a fair sample.
    """
    count = len(constraints)
    start = clock.elapsed
    outcomes: list[list[Row] | str] = [""] * count
    order = chain.from_iterable(range(first, count, _STRIDE) for first in range(_STRIDE))
    for done, position in enumerate(order, 1):
        try:
            outcomes[position] = read_rows(constraints[position], lambda _: fixed_is_permanent)
        except Unreadable as reason:
            outcomes[position] = str(reason)
        now = clock.elapsed
        can_extrapolate = now - start > _SECONDS_BEFORE_EXTRAPOLATING
        expected_end = start + (now - start) * count / done if can_extrapolate else now
        if expected_end >= clock.limit:
            raise OutOfTime("reading would take too long")
    return outcomes


def _require_in_model(
    model: BlockData, variables: Sequence[VarData], in_rows: Sequence[VarData]
) -> None:
    """Raise an error if a variable is neither declared in the model nor used by its rows."""
    known = set(map(id, in_rows)) if variables else set()
    for variable in variables:
        if id(variable) not in known and not any(owner is model for owner in owners(variable)):
            raise SSALError(
                f"'{variable.name}' is in `sets` but not in this model. Use the model's variables."
            )
