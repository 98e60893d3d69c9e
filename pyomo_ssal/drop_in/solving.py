"""Solving a model by our search and a solver, side by side if they can be, and else in turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData

from pyomo_ssal import solvers
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.our_side import OurSide
from pyomo_ssal.drop_in.outcome import STOPPED, Gap, Outcome
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.values import values_kept, variables_around
from pyomo_ssal.options import Options, parse_options, usable_cores
from pyomo_ssal.pipeline import Derivation
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import Solve, SolveOptions, Solver
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import active_objective, takes_a_start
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
    theirs = _TheirSide(model, task)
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
            status = theirs.run(ours.report(), reins).status
            if status == "time_limit":
                side.catch_up()
            if status != STOPPED:
                break


class _TheirSide:
    def __init__(self, model: BlockData, task: Task) -> None:
        self._model, self._task = model, task
        #: Of the latest run.
        self.solve: Solve | None = None
        self.solution: ComponentMap | None = None
        self.results: Any = None

    def run(self, report: Report, reins: Reins) -> Solve:
        """With the report's cuts and point."""
        model, task, start = self._model, self._task, report.solution or ComponentMap()
        seconds, began = (
            min(task.settings.time_limit, task.clock.remaining),
            task.clock.wall_seconds,
        )
        settings = replace(task.settings, time_limit=seconds)
        variables = ComponentSet([*variables_around(model), *start])
        with values_kept(model, variables), only_these_cuts(model, report.cuts):
            # The user's own start goes first.
            if start and not settings.warm_start and takes_a_start(model, task.solver):
                report.load_solution()
                settings = replace(settings, warm_start=True)
            try:
                with task.while_solver_runs():
                    self.solve = solvers.solve(model, task.solver, settings, reins)
            except KeyboardInterrupt as error:
                nothing = Solve("interrupted", False, None, None, task.clock.wall_seconds - began)
                known = error.solve if isinstance(error, Interrupted) else nothing
                self.solve = replace(known, status="interrupted")
                raise
            finally:
                if self.solve is not None and self.solve.has_solution:
                    fresh = (x for x in variables if not x.stale or x in start)
                    self.solution = ComponentMap((x, x.value) for x in fresh)
        self.results = None if self.solve.status == STOPPED else reins.results
        return self.solve


def _combined(ours: Derivation, theirs: _TheirSide, gap: Gap) -> Outcome:
    solve = theirs.solve
    is_sound = ours.check() and (theirs.solution is None or ours.check(theirs.solution))
    outcome = Outcome.of_report(ours.report(), gap)
    if solve is None:
        return outcome
    if not is_sound:  # The solver may have had our cuts, so its claims fall with them.
        solve = replace(solve, status="feasible", bound=None)
    objective = active_objective(ours.model)
    sense = -1 if objective is not None and objective.is_minimizing() else 1
    outcome = outcome.beside(solve, theirs.solution, sense, gap)
    return replace(outcome, solver_results=theirs.results)
