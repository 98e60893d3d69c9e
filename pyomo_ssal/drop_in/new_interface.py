"""The same solver for the factory of `pyomo.contrib.solver`, whose calls and results differ."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common import results as new
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.opt import SolverResults

from pyomo_ssal.drop_in.calls import parse_call
from pyomo_ssal.drop_in.interface import SSALSolver
from pyomo_ssal.drop_in.pass_through import reason_to_pass_through
from pyomo_ssal.model.values import load_values
from pyomo_ssal.report import Report
from pyomo_ssal.solvers.dialects import DIALECTS, dialect_of
from pyomo_ssal.solvers.interfaces import active_objective

_CONDITIONS = {
    str(old): condition for condition, old in new.legacy_termination_condition_map.items()
}
_CONDITIONS["infeasible"] = new.TerminationCondition.provenInfeasible
# Pyomo 6.11 renamed it.
_Loader: Any = (
    getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase
)


class NewSSALSolver(SolverBase):
    """Wraps `SSALSolver`, and converts its calls and results."""

    CONFIG = BranchAndBoundConfig(implicit=True)
    CONFIG.declare("ssal_options", ConfigValue(None, description="a dict of pyomo-ssal's options"))

    def __init__(self, solver: str = "highs", **keywords: Any) -> None:
        super().__init__(**{"name": f"ssal:{solver}", **keywords})
        self._legacy = SSALSolver(solver)

    @property
    def report(self) -> Report | None:
        return self._legacy.report

    def available(self) -> Availability:
        return Availability.FullLicense if self._legacy.available() else Availability.NotFound

    def version(self) -> tuple[int, ...]:
        return self._legacy.version()

    def solve(self, model: BlockData, **keywords: Any) -> new.Results:
        """Solve through the legacy interface, and raise or load as the configuration says."""
        config = self.config(value=keywords, preserve_implicit=True)
        solver = self._legacy._named
        options = config.solver_options.value()
        if isinstance(solver, SolverBase):
            given = {each.name().rpartition(".")[2]: each.value() for each in config.user_values()}
            given = {name: value for name, value in given.items() if name in solver.config}
            if reason_to_pass_through(model, solver, parse_call(solver, options), False):
                return super(LegacySolverWrapper, solver).solve(model, **given)
            solver.config.set_value(given | {"time_limit": config.time_limit})
        elif config.rel_gap is not None:
            options = {dialect_of(solver).relative_gap.name: config.rel_gap, **options}
        legacy = self._legacy.solve(
            model,
            options=options,
            ssal_options=config.ssal_options,
            timelimit=config.time_limit,
            tee=config.tee,
            load_solutions=False,
        )
        results = self._converted(model, legacy)
        results.solver_config = config
        is_optimal = results.solution_status is new.SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not is_optimal:
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            if results.solution_status is new.SolutionStatus.noSolution:
                raise util.NoFeasibleSolutionError()
            results.solution_loader.load_vars()
        return results

    def _converted(self, model: BlockData, legacy: SolverResults) -> new.Results:
        """Return legacy results in the form of `pyomo.contrib.solver`."""
        results = new.Results()
        ending = str(legacy.solver.termination_condition)
        results.solver_name = self.name
        results.solver_version = self.version()
        results.termination_condition = _CONDITIONS.get(ending, new.TerminationCondition.unknown)
        results.timing_info.wall_time = legacy.solver.wallclock_time
        results.extra_info.message = legacy.solver.message
        values = ComponentMap()
        if len(legacy.solution):
            status = new.SolutionStatus
            results.solution_status = status.optimal if ending == "optimal" else status.feasible
            for symbol, entry in legacy.solution(0).variable.items():
                if symbol in legacy._smap.bySymbol:
                    values[legacy._smap.bySymbol[symbol]] = entry["Value"]
        if (objective := active_objective(model)) is not None:
            sides = legacy.problem.lower_bound, legacy.problem.upper_bound
            bound, value = sides if objective.is_minimizing() else reversed(sides)
            results.objective_bound = bound
            results.incumbent_objective = value if values and math.isfinite(value) else None
        results.solution_loader = _SolutionLoader(values)
        return results


class _SolutionLoader(_Loader):
    def __init__(self, values: ComponentMap) -> None:
        self._values = values

    def get_number_of_solutions(self) -> int:
        return int(bool(self._values))

    def get_vars(self, vars_to_load: Iterable[VarData] | None = None) -> ComponentMap:
        if not self._values:
            raise util.NoSolutionError()
        wanted = self._values if vars_to_load is None else vars_to_load
        return ComponentMap((variable, self._values[variable]) for variable in wanted)

    get_primals = get_vars

    def load_vars(self, vars_to_load: Iterable[VarData] | None = None) -> None:
        load_values(self.get_vars(vars_to_load))

    def load_import_suffixes(self) -> None:
        """Load nothing, since an integer program has no duals."""


# That factory splits no name at a colon. Its own `register` would replace our legacy interface.
SolverFactory._cls["ssal"] = NewSSALSolver
SolverFactory._doc["ssal"] = "pyomo-ssal's search and cuts, beside another solver"
for _name in [*(name for name in SolverFactory if name != "ssal"), *DIALECTS]:
    SolverFactory._cls[f"ssal:{_name}"] = partial(NewSSALSolver, _name)
    SolverFactory._doc[f"ssal:{_name}"] = f"pyomo-ssal's search and cuts, beside {_name}"
