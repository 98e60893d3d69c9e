"""The solver object. It passes on to the named solver all that it does not do itself."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.opt import OptSolver, SolverResults

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.calls import Call, as_dict, parse_call
from pyomo_ssal.drop_in.concurrent import SolveRequest
from pyomo_ssal.drop_in.pass_through import needs_an_instance, pass_through, reason_to_pass_through
from pyomo_ssal.drop_in.results import load, load_directly, results_of
from pyomo_ssal.drop_in.solving import options_for_one_solve, solve_with_search
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.values import load_values
from pyomo_ssal.options import Options
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.solvers import SolveOptions, Solver
from pyomo_ssal.solvers.finding import create_solver
from pyomo_ssal.stages.progress_log import ProgressLog

logger = logging.getLogger("pyomo_ssal")


def _passed_on(method: str) -> Callable[..., Any]:
    """Return a method that calls the named solver's.

    `__getattr__` cannot do that for a method that the base class has too.
    """

    def passed_on(self: SSALSolver, *arguments: Any, **keywords: Any) -> Any:
        owner = self._named if hasattr(self._named, method) else super(SSALSolver, self)
        return getattr(owner, method)(*arguments, **keywords)

    return passed_on


@pyo.SolverFactory.register("ssal", doc="pyomo-ssal's search and cuts, beside another solver")
class SSALSolver(OptSolver):
    """Stands in for the solver that it names, and leaves nothing on the model but the values."""

    def __init__(
        self, solver: str = "highs", options: Mapping[str, Any] | None = None, **keywords: Any
    ) -> None:
        super().__init__(type="ssal", name=f"ssal:{solver}", options=options)
        #: What our workers did in the latest solve.
        self.report: Report | None = None
        self._solver_name = solver
        self._found: Solver | None = None
        #: The latest solution, unless the call went straight to the named solver.
        self._solution: ComponentMap | None = None
        #: Whether the named solver's instance is from us, and not from the user.
        self._gave_instance = False
        #: Keywords for the named solver, such as `executable`. Setting this ends the construction.
        self._keywords = {name: value for name, value in keywords.items() if value is not None}

    @property
    def _named(self) -> Solver:
        """The solver whose name follows `ssal:`, which is created on first use."""
        if self._found is None:
            self._found = create_solver(self._solver_name, self._keywords)
        return self._found

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "_keywords" not in vars(self) or not self.available():
            raise AttributeError(name)
        if name == "set_instance":
            self._gave_instance = False
        return getattr(self._named, name)

    def __setattr__(self, name: str, value: Any) -> None:
        is_ours = "_keywords" not in vars(self) or name in vars(self) or hasattr(type(self), name)
        if not is_ours and self.available() and hasattr(self._named, name):
            setattr(self._named, name, value)
        else:
            super().__setattr__(name, value)

    def __exit__(self, *error: Any) -> None:
        if hasattr(self._found, "__exit__"):
            self._named.__exit__(*error)

    def available(self, exception_flag: bool = False) -> bool:
        try:
            return self._named is not None
        except SSALError:
            if exception_flag:
                raise
            return False

    def license_is_valid(self) -> bool:
        return self.available() and self._named.license_is_valid()

    def warm_start_capable(self) -> bool:
        return True

    version = _passed_on("version")
    has_capability = _passed_on("has_capability")
    problem_format = _passed_on("problem_format")
    set_problem_format = _passed_on("set_problem_format")
    results_format = _passed_on("results_format")
    set_results_format = _passed_on("set_results_format")
    set_callback = _passed_on("set_callback")
    reset = _passed_on("reset")

    def load_vars(self, vars_to_load: Iterable[VarData] | None = None) -> None:
        """Load the latest solution, as the direct and persistent interfaces can."""
        if self._solution is None:
            self._named.load_vars(vars_to_load)
        else:
            load_values(self._solution, vars_to_load)

    def solve(
        self,
        model: BlockData | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        ssal_options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve the model. Keywords such as `timelimit` and `tee` are the named solver's."""
        solver = self._named
        self.report = None
        self._solution = None
        our_options = options_for_one_solve(as_dict("ssal_options", ssal_options))
        solver_options = dict(self.options)
        if solver_options.get("solver") == self._solver_name:  # SolverFactory notes the name there.
            del solver_options["solver"]
        solver_options |= self._options_string_to_dict(options_string)
        solver_options |= as_dict("options", options or keywords.pop("solver_options", None))
        call = parse_call(solver, solver_options, **keywords)
        clock = Clock(call.seconds)
        if (reason := reason_to_pass_through(model, solver, call, self._was_set_up)) is None:
            return self._solve(model, our_options, call, clock)
        # A persistent solver must be given the model before it can solve it.
        gives_instance = needs_an_instance(solver) and not self._was_set_up
        self._gave_instance |= gives_instance
        results = pass_through(model, solver, call, gives_instance)
        self.report = Report(StopReason.NO_KNAPSACK, seconds=0, search=f"not run: {reason}")
        ending = results.solver.termination_condition
        self._add_name_and_time(results, f"{ending}, by {self._solver_name} alone: {reason}", clock)
        ProgressLog(clock, call.tee).say(results.solver.message)
        return results

    @property
    def _was_set_up(self) -> bool:
        """Whether the user has given the named solver an instance or a callback."""
        solver = self._named
        instance = getattr(solver, "_pyomo_model" if needs_an_instance(solver) else "_model", None)
        has_callback = getattr(solver, "_callback", None) or getattr(solver, "_callback_func", None)
        return bool(has_callback) or (instance is not None and not self._gave_instance)

    def _solve(
        self, model: BlockData, our_options: Options, call: Call, clock: Clock
    ) -> SolverResults:
        """Solve with our workers beside the solver, and return and load the results as it would."""
        solver = self._named
        settings = SolveOptions(
            gap=None,
            options=call.options_without_time_limit(solver),
            keywords=call.keywords,
            warm_start=call.warm_start,
            tee=call.tee,
        )
        our_options = replace(
            our_options,
            settings=replace(our_options.settings, tee=call.tee or our_options.settings.tee),
        )
        request = SolveRequest(
            solver, self._solver_name, settings, clock, call.gap, needs_the_solver=call.writes_files
        )
        outcome = solve_with_search(model, our_options, request)
        self.report, self._solution = outcome.report, outcome.solution or ComponentMap()
        has_names = call.keywords.get("symbolic_solver_labels", False)
        # Like Pyomo's own interface to HiGHS, this skips `model.solutions`, which is slow.
        loads_directly = call.loads and request.is_for_highs and outcome.solution is not None
        results = results_of(model, outcome, solver, has_names, has_solution=not loads_directly)
        self._add_name_and_time(results, outcome.ending(self._solver_name), clock)
        if outcome.solvers_fault is not None:
            logger.warning("The result is %s.", results.solver.message)
        must_be_optimal = call.keywords.get("raise_exception_on_nonoptimal_result")
        if must_be_optimal and not pyo.check_optimal_termination(results):
            raise NoOptimalSolutionError()
        if loads_directly:
            load_directly(model, self._solution)
        elif call.loads:
            load(model, results)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        return results

    def _add_name_and_time(self, results: SolverResults, message: str, clock: Clock) -> None:
        results.solver.name, results.solver.message = self.name, message
        results.solver.time = results.solver.wallclock_time = clock.elapsed
