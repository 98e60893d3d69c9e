"""Solves LPs with any Pyomo solver, on a private model that is rebuilt from the arrays."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.errors import SSALError
from pyomo_ssal.lp.interface import LP, Status
from pyomo_ssal.solvers import SolveOptions, Solver, solve

logger = logging.getLogger("pyomo_ssal")


class PyomoLP(LP):
    def __init__(self, system: LinearSystem, clock: Clock, solver: Solver) -> None:
        super().__init__(system, clock)
        self._solver = solver

    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        try:
            if (optimum := self._solve(profit)) is not None:
                return optimum
            # Solvers confuse infeasible with unbounded; without an objective they cannot.
            return Status.INFEASIBLE if self._solve(0 * profit) is None else Status.UNBOUNDED
        except SSALError as error:  # A solver only guides, so its crash costs cuts and no more.
            logger.info("The LP solver failed: %s", error)
            return Status.FAILED

    def _solve(self, profit: Floats) -> tuple[Floats, Floats] | None:
        """Return the optimal point and the duals, or None if the solver reports no optimum."""
        model = self._relaxed_model(profit)
        if not self._is_solved(model):
            return None
        if len(model.rows) and not len(model.dual):  # SCIP's interfaces give none.
            self._solve_for_duals(model)
        duals = np.zeros(self.system.matrix.height)
        for (row, _), constraint in model.rows.items():
            duals[row] -= model.dual.get(constraint, 0.0)
        return np.array([variable.value or 0.0 for variable in model.x.values()]), duals

    def _is_solved(self, model: pyo.ConcreteModel) -> bool:
        """Run the solver, and return whether it found an optimum. Raise if it failed."""
        settings = SolveOptions(self.clock.remaining, gap=None, duals=hasattr(model, "dual"))
        status = solve(model, self._solver, settings).status
        if status == "time_limit":
            self.clock.check()
        if status in ("time_limit", "error"):
            raise SSALError(f"It ended with '{status}'.")
        return status == "optimal"

    def _solve_for_duals(self, model: pyo.ConcreteModel) -> None:
        """Fill `model.dual` by solving the dual LP."""
        dual = _dual_of(model)
        if not self._is_solved(dual):
            raise SSALError("It gave no duals.")
        for index, row in model.rows.items():
            model.dual[row] = dual.multiplier[index].value or 0.0

    def _relaxed_model(self, profit: Floats) -> pyo.ConcreteModel:
        """Build the LP as a minimisation, the one sense in which solvers' duals agree in sign."""
        model = pyo.ConcreteModel()
        bounds = list(zip(*(bound.tolist() for bound in self._scaled_bounds())))
        model.x = pyo.Var(range(len(bounds)), bounds=lambda _, column: bounds[column])
        x = list(model.x.values())

        def linear(columns: Any, values: Floats) -> Any:
            variables = [x[column] for column in columns]
            return LinearExpression(linear_coefs=values.tolist(), linear_vars=variables)

        model.cost = pyo.Objective(expr=linear(range(len(x)), -profit))
        model.rows = pyo.Constraint(pyo.Any)
        matrix, lower, upper = self._scaled_rows()
        for row in np.flatnonzero(matrix.lengths).tolist():
            body = linear(*matrix.entries(row))
            if upper[row] < np.inf:
                model.rows[row, "upper"] = body <= float(upper[row])
            if lower[row] > -np.inf:
                model.rows[row, "lower"] = body >= float(lower[row])
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model


def _dual_of(primal: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """Return the dual of a relaxed model, with a multiplier for each row and each finite bound."""
    dual = pyo.ConcreteModel()
    dual.multiplier = pyo.Var(list(primal.rows))
    dual.bound_multiplier = pyo.VarList()
    objective_terms = []
    column_terms: dict[int, list[Any]] = {column: [] for column in primal.x}

    def add_multiplier(multiplier: Any, body: Any, side: float, is_upper: bool) -> None:
        multiplier.bounds = (None, 0) if is_upper else (0, None)
        objective_terms.append(side * multiplier)
        for column, coefficient in _coefficients(body).items():
            column_terms[column].append(coefficient * multiplier)

    for index, row in primal.rows.items():
        side = row.ub if row.has_ub() else row.lb
        add_multiplier(dual.multiplier[index], row.body, side, row.has_ub())
    for variable in primal.x.values():
        for side, is_upper in (variable.lb, False), (variable.ub, True):
            if side is not None:
                add_multiplier(dual.bound_multiplier.add(), variable, side, is_upper)
    dual.objective = pyo.Objective(expr=pyo.quicksum(objective_terms), sense=pyo.maximize)
    dual.columns = pyo.ConstraintList()
    costs = _coefficients(primal.cost.expr)
    for column, terms in column_terms.items():
        if terms:
            dual.columns.add(pyo.quicksum(terms) == costs.get(column, 0))
    return dual


def _coefficients(expression: Any) -> dict[int, float]:
    """Return the coefficients of a linear expression, by column."""
    form = generate_standard_repn(expression)
    return {x.index(): value for x, value in zip(form.linear_vars, form.linear_coefs)}
