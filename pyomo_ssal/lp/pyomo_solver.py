"""Any Pyomo solver, run on a private model that is rebuilt from the arrays."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from pyomo_ssal.arrays import Floats
from pyomo_ssal.clock import Clock
from pyomo_ssal.lp.interface import LP, Status
from pyomo_ssal.problem import LinearSystem
from pyomo_ssal.solvers import stale_flags_kept

logger = logging.getLogger("pyomo_ssal")


class PyomoLP(LP):
    def __init__(self, system: LinearSystem, clock: Clock, solver: Any) -> None:
        super().__init__(system, clock)
        self._solver = solver

    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        try:
            with stale_flags_kept():
                # Solvers confuse infeasible with unbounded; without an objective they cannot.
                return self._solve(profit) or (
                    Status.UNBOUNDED if self._solve(0 * profit) else Status.INFEASIBLE
                )
        except Exception as error:  # A solver only guides, so its crash costs cuts and no more.
            logger.info("The LP solver failed: %s", error)
            return Status.FAILED

    def _solve(self, profit: Floats) -> tuple[Floats, Floats] | None:
        model = self._relaxed_model(profit)
        if hasattr(self._solver, "set_instance"):
            self._solver.set_instance(model)
        results = self._solver.solve(model, load_solutions=False)
        if not pyo.check_optimal_termination(results):
            return None
        if hasattr(results, "solution_loader"):
            results.solution_loader.load_vars()
            model.dual.update(results.solution_loader.get_duals())
        else:
            model.solutions.load_from(results)
        duals = np.zeros(self.system.matrix.height)
        for (row, _), constraint in model.rows.items():
            duals[row] -= model.dual.get(constraint, 0.0)
        return np.array([variable.value or 0.0 for variable in model.x.values()]), duals

    def _relaxed_model(self, profit: Floats) -> Any:
        """It minimises, the one sense in which all solvers agree on the sign of a dual."""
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
