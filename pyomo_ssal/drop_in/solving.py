"""Solving a model by our search and a solver, side by side if they can be, and else in turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData

from pyomo_ssal import solvers
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.evidence import Evidence, examine
from pyomo_ssal.drop_in.our_side import OurSide
from pyomo_ssal.drop_in.outcome import STOPPED, Gap, Outcome
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.values import values_kept, values_loaded, variables_around
from pyomo_ssal.options import Options, parse_options, usable_cores
from pyomo_ssal.pipeline import Derivation
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import Solve, SolveOptions, Solver
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import takes_a_start
from pyomo_ssal.solvers.running import Interrupted
from pyomo_ssal.solvers.stopping import Reins, can_be_stopped
from pyomo_ssal.stages.budget import Budget

#: The solver begins after these seconds, with a core of its own or without, since most proofs are
#: done by then. It begins sooner if that is over this share of its time.
_HEAD_START, _HEAD_START_ON_ONE_CORE, _MOST_HEAD_START = 0.4, 1.0, 0.25
#: A solver that makes no cuts of its own begins again if ours are ready by the second time. So that
#: they can be, a search with no proof in sight pauses at the first.
_SEARCH_PAUSES, _LAST_RESTART = 1.0, 2.5
#: On a model with more variables it does not pause, since it would lose a long set-up.
_MOST_VARIABLES_TO_PAUSE = 10_000
#: Endings that are not taken on trust from a solver that had our cuts.
_FAILURES = ("infeasible", "infeasible_or_unbounded", "unbounded", "other", "error")


@dataclass(frozen=True)
class Task:
    """What is asked of the two sides together."""

    solver: Solver
    settings: SolveOptions
    #: For the whole call.
    clock: Clock
    gap: Gap = field(default_factory=Gap)
    #: Whether the solver must end by itself, as when it is to write a file.
    needs_the_solver: bool = False
    while_solver_runs: Callable[[], AbstractContextManager[object]] = nullcontext


def options_for_one_solve(keywords: Mapping[str, Any]) -> Options:
    """Nothing stays on the model, so what is fixed now is fixed for good."""
    options = parse_options(keywords)
    if options.reverse is not None:
        raise SSALError("The option `reverse` is for the transformation. A solve leaves no cuts.")
    settings = replace(options.settings, one_optimum_suffices=True)
    return replace(options, settings=settings, assume_fixed_vars_permanent=True)


def solve_with_search(model: BlockData, options: Options, task: Task) -> Outcome:
    """The model is left as it was, values included. Ctrl-C gives the status 'interrupted'."""
    if task.needs_the_solver:  # The objective cut lets it confirm our proof at once.
        options = replace(options, settings=replace(options.settings, one_optimum_suffices=False))
    ours = Derivation(model, options, Clock(min(options.time_limit, task.clock.remaining)))
    theirs = _TheirSide(ours, task)
    try:
        ours.read(budget := Budget.within(ours.clock.limit))
        if _can_run_together(ours, task):
            _together(ours, theirs, task)
        else:
            ours.derive(budget)
            ours.check()
            report = ours.report()
            if task.needs_the_solver or not Outcome.of_report(report, task.gap).is_settled:
                theirs.run(report, Reins())
    except KeyboardInterrupt:
        return replace(_combined(ours, theirs, task.gap), status="interrupted")
    return _combined(ours, theirs, task.gap)


def _can_run_together(ours: Derivation, task: Task) -> bool:
    """Our side must not need Pyomo. Whoever asks for whole hulls wants the solver to get them."""
    return (
        ours.prepared is not None
        and ours.prepared.unread_parts_hold is None
        and ours.options.has_lps_in_process
        and not ours.options.settings.takes_whole_hulls
        and not task.needs_the_solver
        and can_be_stopped(task.solver)
    )


def _together(ours: Derivation, theirs: _TheirSide, task: Task) -> None:
    head_start = _HEAD_START if usable_cores() > 1 else _HEAD_START_ON_ONE_CORE
    may_restart = not dialect_of(task.solver).makes_cuts
    longest = _MOST_HEAD_START * task.clock.limit
    budget = Budget.beside_solver(for_cuts=head_start)
    if may_restart:
        assert ours.prepared is not None
        is_small = ours.prepared.reading.problem.width <= _MOST_VARIABLES_TO_PAUSE
        pause = min(_SEARCH_PAUSES, longest) if is_small else math.inf
        budget = Budget.beside_solver(pause, min(_LAST_RESTART, longest))
    with OurSide(ours, budget, task.gap, task.clock.limit) as side:
        side.wait(until=min(head_start, longest))
        while not side.is_settled:
            side.take(reins := Reins(), may_restart)
            status = theirs.run(ours.report(), reins)
            if status == "time_limit":
                side.catch_up()
            if status != STOPPED:
                break


class _TheirSide:
    def __init__(self, ours: Derivation, task: Task) -> None:
        self._ours, self._task = ours, task
        #: Of the latest run, as the solver told it and as it stands after our check.
        self.told: Evidence | None = None
        self.examined: Evidence | None = None

    def run(self, report: Report, reins: Reins) -> str:
        """Solve with the report's cuts and solution. Returns the solver's status.

        Even a valid cut can upset a solver. So if it fails, or its answer is in doubt, it runs
        again without the cuts.
        """
        if not report.cuts:
            return self._run_once(report, reins)
        with suppress(SSALError):
            status = self._run_once(report, reins)
            outcome = self.beside(Outcome.of_report(report, Gap()), Gap())
            if reins.is_pulled or (status not in _FAILURES and outcome.solvers_fault is None):
                return status
        return self._run_once(replace(report, cuts=[]), reins)

    def beside(self, outcome: Outcome, gap: Gap) -> Outcome:
        prepared = self._ours.prepared
        if self.examined is None:
            return outcome
        is_read = prepared is not None and prepared.reading.has_linear_objective
        return outcome.beside(self.examined, self._ours.found.state if is_read else None, gap)

    def examine(self) -> None:
        prepared, self.examined = self._ours.prepared, self.told
        if prepared is not None and self.told is not None:
            self.examined = examine(self.told, prepared.reading, self._ours.found.state)

    def _run_once(self, report: Report, reins: Reins) -> str:
        model, task, start = self._ours.model, self._task, report.solution or ComponentMap()
        seconds = min(task.settings.time_limit, task.clock.remaining)
        settings, began = replace(task.settings, time_limit=seconds), task.clock.wall_seconds
        variables = ComponentSet([*variables_around(model), *start])
        with values_kept(model, variables), only_these_cuts(model, report.cuts):
            # The user's own start goes first.
            if start and not settings.warm_start and takes_a_start(model, task.solver):
                report.load_solution()
                settings = replace(settings, warm_start=True)
            with values_loaded(variables) as values:
                try:
                    with task.while_solver_runs():
                        solve = solvers.solve(model, task.solver, settings, reins)
                except KeyboardInterrupt as error:
                    nothing = Solve("", False, None, None, task.clock.wall_seconds - began)
                    solve = error.solve if isinstance(error, Interrupted) else nothing
                    solve = replace(solve, status="interrupted")
        results = None if solve.status in (STOPPED, "interrupted") else reins.results
        self.told = Evidence(solve, values if solve.has_solution else None, results)
        self.examine()
        if solve.status == "interrupted":
            raise KeyboardInterrupt
        return solve.status


def _combined(ours: Derivation, theirs: _TheirSide, gap: Gap) -> Outcome:
    told = theirs.told
    is_sound = ours.check() and (told is None or told.values is None or ours.check(told.values))
    if told is not None and not is_sound:
        # The solver may have had our cuts, so its claims fall with them.
        theirs.told = replace(told, solve=replace(told.solve, status="feasible", bound=None))
    theirs.examine()  # Our bound may have fallen since the solver ended.
    return theirs.beside(Outcome.of_report(ours.report(), gap), gap)
