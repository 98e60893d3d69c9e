"""Which proof of the optimum is tried, and what is kept if none ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_ssal.core.knapsacks import project
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.judging import Closure, Judge
from pyomo_ssal.optimum.mixed import MixedProof, mixed_obstacle
from pyomo_ssal.optimum.parts import PartsProof
from pyomo_ssal.search.effort import GivenUp
from pyomo_ssal.search.scheduler import Scheduler

Proof = PartsProof | MixedProof


def may_be_searched(problem: Problem) -> bool:
    """For a problem in which no row is a knapsack over binaries alone."""
    if not problem.counts.any():
        return False
    if np.any(~problem.integer & (problem.system.lower < problem.system.upper)):
        return mixed_obstacle(problem) is None
    return bool(len(project(problem, problem.counts).knapsacks))


class Prover:
    def __init__(self, judge: Judge, wants_ties: bool) -> None:
        self._judge, self._wants_ties = judge, wants_ties
        self._problem = problem = judge.context.presolved.problem
        self._projection = judge.context.projection
        if not np.array_equal(problem.counts, problem.items):
            self._projection = project(problem, problem.counts)
        #: The latest that was tried.
        self.proof: Proof | None = None

    def run(self, scheduler: Scheduler) -> Closure:
        if self._judge.incumbent.unread_parts_hold is not None:
            scheduler = replace(scheduler, effort=scheduler.effort.speculating())
        self.proof = parts = PartsProof(self._judge, self._projection, self._wants_ties)
        if not parts.has_others:
            closure = parts.run(scheduler)
            return (parts.broke_a_row and self._without_leniency(scheduler)) or closure
        obstacle = mixed_obstacle(self._problem)
        if not parts.is_long_shot:
            closure = parts.run(scheduler)
            if closure.is_final or obstacle:
                return closure
        elif obstacle:
            return self._long_shot(parts, scheduler) or Closure(f"not run: {obstacle}")
        self.proof = MixedProof(self._judge)
        return self.proof.run(scheduler)

    def take_the_best_point(self) -> None:
        """Each proof does that when it begins. This is for a point that has come since."""
        if isinstance(self.proof, PartsProof):
            self.proof.take_the_best_point()

    def so_far(self, account: str) -> Closure:
        return Closure(account) if self.proof is None else self.proof.so_far(account)

    def _long_shot(self, parts: PartsProof, scheduler: Scheduler) -> Closure | None:
        try:
            closure = parts.run(replace(scheduler, effort=scheduler.effort.for_long_shot()))
        except GivenUp:
            return None
        return closure if closure.is_final else None

    def _without_leniency(self, scheduler: Scheduler) -> Closure | None:
        """A proof of its own, after the best point was one that only a lenient solver accepts.

        These knapsacks still hold each point within a row's error and the usual tolerance. If
        their best point fails the check too, the optimum is in doubt, and none is claimed.
        """
        narrow = project(self._problem, self._projection.items, for_cuts=False)
        if np.array_equal(narrow.knapsacks.capacity, self._projection.knapsacks.capacity):
            return None
        proof = PartsProof(self._judge, narrow, wants_ties=False)
        if not (closure := proof.run(scheduler)).is_optimal:
            return None
        self.proof = proof
        return closure
