"""Which proof of the optimum is tried, and what is kept if none ends."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_ssal.core.knapsacks import Projection, project
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.judging import Closure, Judge
from pyomo_ssal.optimum.mixed import MixedProof, mixed_obstacle
from pyomo_ssal.optimum.parts import PartsProof
from pyomo_ssal.optimum.patterns import PatternProof
from pyomo_ssal.search.effort import GivenUp
from pyomo_ssal.search.linked.blocks import find_layout
from pyomo_ssal.search.scheduler import Scheduler

Proof = PartsProof | MixedProof | PatternProof


def may_be_searched(problem: Problem) -> bool:
    """For a problem in which no row is a knapsack over binaries alone."""
    if not problem.counts.any():
        return False
    if np.any(~problem.integer & (problem.system.lower < problem.system.upper)):
        return mixed_obstacle(problem) is None
    return bool(len(project(problem, problem.counts).knapsacks))


def _has_blocks(whole: Problem, problem: Problem) -> bool:
    """Whether the linked search would suit, if no capacity could be exceeded."""
    system = whole.system
    no_overruns = replace(system, upper=np.where(problem.items, system.upper, system.lower))
    knapsacks = project(replace(whole, system=no_overruns)).knapsacks
    columns = np.flatnonzero(no_overruns.lower < no_overruns.upper)
    return bool(len(columns)) and find_layout(knapsacks.take_columns(columns)) is not None


class Prover:
    """It may be run again, after it lacked time."""

    def __init__(self, judge: Judge, wants_ties: bool, lp_bound: float) -> None:
        self._judge, self._wants_ties, self._lp_bound = judge, wants_ties, lp_bound
        self._problem = judge.context.presolved.problem
        #: The latest that was tried.
        self.proof: Proof | None = None

    @property
    def is_for_cuts(self) -> bool:
        """Whether the latest proof kept every feasible point."""
        return self.proof is not None and self.proof.judge is self._judge

    @property
    def works_on_patterns(self) -> bool:
        """That search finds its own points, and cuts would not help a solver with its models."""
        return self._patterns is not None and not self._patterns.is_spent

    @cached_property
    def _projection(self) -> Projection:
        if np.array_equal(self._problem.counts, self._problem.items):
            return self._judge.context.projection
        return project(self._problem, self._problem.counts)

    @cached_property
    def _with_just_enough(self) -> Judge:
        return self._judge.with_just_enough()

    @cached_property
    def _patterns(self) -> PatternProof | None:
        """Blocks meet demands, and nothing earns. That quick look turns most models away."""
        problem = self._problem
        if self._judge.incumbent.unread_parts_hold is not None or np.any(problem.profit > 0):
            return None
        return PatternProof.plan(self._with_just_enough, self._lp_bound)

    def run(self, scheduler: Scheduler) -> Closure:
        if self._judge.incumbent.unread_parts_hold is not None:
            scheduler = replace(scheduler, effort=scheduler.effort.speculating())
        if self._patterns is not None and not self._patterns.is_spent:
            self.proof = self._patterns
            if (closure := self._patterns.run()).is_final:
                return closure
        closure = self._by_searches(scheduler)
        return closure if closure.is_final else self._with_patterns_bound(closure)

    def _by_searches(self, scheduler: Scheduler) -> Closure:
        self.proof = parts = PartsProof(self._judge, self._projection, self._wants_ties)
        if not parts.has_others:
            closure = parts.run(scheduler)
            return (parts.broke_a_row and self._without_leniency(scheduler)) or closure
        obstacle = mixed_obstacle(self._problem)
        if (whole := self._proof_in_whole_numbers(obstacle)) is not None:
            self.proof = whole
            if (closure := whole.run(scheduler)).is_final:
                return closure
            self.proof = parts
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
        if self.proof is None:
            return Closure(account)
        return self._with_patterns_bound(self.proof.so_far(account))

    def _with_patterns_bound(self, closure: Closure) -> Closure:
        if self._patterns is None:
            return closure
        return replace(closure, bound=min(closure.bound, self._patterns.bound))

    def _proof_in_whole_numbers(self, obstacle: str | None) -> PartsProof | None:
        """It gives no cut, so it gives way to the mixed proof, but for capacities with a price.

        In whole numbers, the overrun of such a capacity is just part of its block.
        """
        judge, problem = self._with_just_enough, self._with_just_enough.context.presolved.problem
        is_free, matrix = problem.system.lower < problem.system.upper, problem.system.matrix
        if not problem.counts[is_free].all():
            return None
        rows_of_others = matrix.column_sums(matrix.value != 0)[is_free & ~self._problem.counts]
        if not obstacle and (np.any(rows_of_others > 1) or not _has_blocks(problem, self._problem)):
            return None
        return PartsProof(judge, project(problem, problem.counts), wants_ties=False)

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
