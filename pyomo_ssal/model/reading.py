"""From a Pyomo model to arrays, keeping the way back."""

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
from pyomo_ssal.model.variables import doubtful_variables, in_declared_order, read_domains

_STRIDE = 101
_SECONDS_TO_JUDGE_PACE = 0.5


@dataclass(frozen=True)
class Reading:
    problem: Problem
    #: The Pyomo object of each column, and of each row with what was read from it.
    variables: list[VarData]
    constraints: list[ConstraintData]
    rows: list[Row]
    #: The fixed variables that were read as numbers.
    folded: list[VarData]
    bound_parameters: list[ParamData]
    #: All that a solver would see and `problem` does not say, each with the reason.
    passed_over: list[tuple[Any, str]]
    has_linear_objective: bool

    @cached_property
    def column_of(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}

    def binary_columns(self, variables: Sequence[VarData]) -> Ints:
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
    """Read every linear row. `extra_variables` get columns even if no row mentions them."""
    structure = find_structure(model, targets, clock)
    passed_over = list(structure.passed_over)
    constraints, rows = [], []
    outcomes = _read_all(structure.rows, fixed_is_permanent, clock)
    for constraint, outcome in zip(structure.rows, outcomes):
        if isinstance(outcome, str):
            passed_over.append((constraint, outcome))
        else:
            rows += outcome
            constraints += [constraint] * len(outcome)

    objective, sense = None, 1
    if structure.objective is not None:
        try:
            # No cut rests on the objective, so its fixed variables may be taken as numbers.
            objective = read_linear(structure.objective.expr, structure.objective, lambda _: True)
            sense = -1 if structure.objective.is_minimizing() else 1
        except Unreadable as reason:
            passed_over.append((structure.objective, str(reason)))
    goal = objective or LinearForm((), (), 0.0)

    entries = list(chain.from_iterable(row.form.variables for row in rows))
    variables = in_declared_order(model, chain(entries, goal.variables, extra_variables), clock)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    _require_known(model, extra_variables, entries)
    matrix = Matrix.from_lengths(
        [len(row.form.variables) for row in rows],
        [column_of[id(variable)] for variable in clock.watching(entries)],
        list(chain.from_iterable(row.form.coefficients for row in rows)),
        len(variables),
    )
    domains = read_domains(clock.watching(variables), fixed_is_permanent)
    folded = [*goal.folded, *chain.from_iterable(row.form.folded for row in rows)]
    passed_over += doubtful_variables(clock.watching(chain(variables, folded)))
    system = LinearSystem(
        matrix.keep_entries(matrix.value != 0),
        np.array([row.lower for row in rows], dtype=float),
        np.array([row.upper for row in rows], dtype=float),
        domains.lower,
        domains.upper,
        np.array([row.error for row in rows], dtype=float),
    )
    profit = np.zeros(len(variables))
    profit[[column_of[id(variable)] for variable in goal.variables]] = goal.coefficients
    problem = Problem(
        system=system,
        profit=sense * profit,
        sense=sense,
        constant=goal.constant,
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
        passed_over=passed_over,
        has_linear_objective=bool(objective),
    )


def _read_all(
    constraints: Sequence[ConstraintData], fixed_is_permanent: bool, clock: Clock
) -> list[list[Row] | str]:
    """The rows of each, or why it is unreadable. Gives up once the pace shows that time is short.

    Long rows tend to stand together, so the pace is fair only if we stride through the model.
    """
    count, start = len(constraints), clock.elapsed
    outcomes: list[list[Row] | str] = [""] * count
    order = chain.from_iterable(range(first, count, _STRIDE) for first in range(_STRIDE))
    for done, position in enumerate(order, 1):
        try:
            outcomes[position] = read_rows(constraints[position], lambda _: fixed_is_permanent)
        except Unreadable as reason:
            outcomes[position] = str(reason)
        now = clock.elapsed
        is_telling = now - start > _SECONDS_TO_JUDGE_PACE
        expected = start + (now - start) * count / done if is_telling else now
        if expected >= clock.limit:
            raise OutOfTime("reading would take too long")
    return outcomes


def _require_known(
    model: BlockData, variables: Sequence[VarData], in_rows: Sequence[VarData]
) -> None:
    known = set(map(id, in_rows)) if variables else set()
    for variable in variables:
        if id(variable) not in known and not any(owner is model for owner in owners(variable)):
            raise SSALError(f"'{variable.name}' is in `sets` but not in this model. Use its own.")
