"""Searching for the optimum and its proof."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.knapsacks import density_of
from pyomo_ssal.optimum.judging import Closure
from pyomo_ssal.optimum.proving import Proof, Prover
from pyomo_ssal.stages.records import Run


def prove(run: Run) -> Proof | None:
    """Sets `run.found.closure`. Returns the proof that it came from, finished or not."""
    found, scheduler = run.found, run.scheduler
    if not run.settings.objective_cut:
        return None
    if run.prepared.search_obstacle is not None:
        found.closure = Closure(f"not run: {run.prepared.search_obstacle}")
        return None
    if not run.takes_whole_hulls:
        density = density_of(run.context.presolved.problem.system.matrix)
        effort = scheduler.effort.for_density(density, partial(_highs_solves_within, run))
        scheduler = replace(scheduler, effort=effort)
    prover = Prover(run.judge, wants_ties=not run.settings.one_optimum_suffices)
    try:
        found.closure = prover.run(scheduler)
    except OutOfTime:
        found.closure = prover.so_far("given up: the time limit was reached")
    except KeyboardInterrupt:
        found.closure = prover.so_far("interrupted")
        raise
    run.say(f"search: {found.closure.account}")
    return prover.proof


def _highs_solves_within(run: Run, seconds: float) -> bool:
    from pyomo_ssal.lp.highs import solves_within

    problem = run.context.problem
    return solves_within(run.lp.system, problem.profit, problem.integer, seconds)
