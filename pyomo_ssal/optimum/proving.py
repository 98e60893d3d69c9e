"""Which proof of the optimum is tried, and what is kept if none ends."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_ssal.core.knapsacks import Projection, project
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.column_generation import ColumnGenerationProof
from pyomo_ssal.optimum.mixed import MixedProof, mixed_obstacle
from pyomo_ssal.optimum.parts import PartsProof
from pyomo_ssal.optimum.view import ProofView
from pyomo_ssal.scheduling.policy import LONG_SHOT_SECONDS
from pyomo_ssal.search.lagrangian.blocks import find_layout
from pyomo_ssal.search.runner import JobRunner

Proof = PartsProof | MixedProof | ColumnGenerationProof


def may_be_searched(problem: Problem) -> bool:
    """For a problem in which no row is a knapsack over binaries alone."""
    if not problem.bounded_integers.any():
        return False
    if np.any(~problem.integer & (problem.system.lower < problem.system.upper)):
        return mixed_obstacle(problem) is None
    return bool(len(project(problem, problem.bounded_integers).knapsacks))


def _has_blocks(whole: Problem, problem: Problem) -> bool:
    """Whether the Lagrangian branch and bound would suit, if no capacity could be exceeded."""
    system = whole.system
    no_overruns = replace(system, upper=np.where(problem.items, system.upper, system.lower))
    knapsacks = project(replace(whole, system=no_overruns)).knapsacks
    columns = np.flatnonzero(no_overruns.lower < no_overruns.upper)
    return bool(len(columns)) and find_layout(knapsacks.take_columns(columns)) is not None


class Prover:
    """Chooses the exact methods that suit the problem, and runs them in turn."""

    def __init__(self, view: ProofView, wants_ties: bool) -> None:
        self._view, self._wants_ties = view, wants_ties
        self._problem = view.presolved.problem
        #: The latest that was tried.
        self.proof: Proof | None = None

    @property
    def is_for_cuts(self) -> bool:
        """Whether the latest proof kept every feasible point."""
        return self.proof is not None and self.proof.view is self._view

    @property
    def is_generating_columns(self) -> bool:
        return isinstance(self.proof, ColumnGenerationProof) and not self.proof.is_spent

    @cached_property
    def _projection(self) -> Projection:
        if np.array_equal(self._problem.bounded_integers, self._problem.items):
            return self._view.context.projection
        return project(self._problem, self._problem.bounded_integers)

    @cached_property
    def _with_dominance_bounds(self) -> ProofView:
        return self._view.with_dominance_bounds()

    @cached_property
    def _patterns(self) -> ColumnGenerationProof | None:
        """Blocks meet demands, and only switches earn. That quick look turns most models away."""
        problem = self._problem
        earns = problem.in_objective & (problem.profit > 0)
        if (
            self._view.state.unread_parts_hold is not None
            or 2 * earns.sum() > problem.bounded_integers.sum()
        ):
            return None
        return ColumnGenerationProof.plan(self._with_dominance_bounds)

    def run(self, runner: JobRunner) -> str:
        """Try the proofs in turn. Returns the account to give if none decides the model."""
        if self._view.state.unread_parts_hold is not None:
            runner = runner.with_control(runner.control.speculating())
        if self._patterns is not None:
            self.proof = self._patterns
            self._patterns.run()
            if self._view.is_decided:
                return ""
        return self._by_searches(runner)

    def _by_searches(self, runner: JobRunner) -> str:
        view = self._view
        self.proof = parts = PartsProof(view, self._projection, self._wants_ties)
        if not parts.has_others:
            account = parts.run(runner)
            if parts.broke_a_row:
                self._without_leniency(runner)
            return account
        obstacle = mixed_obstacle(self._problem)
        if (whole := self._proof_in_whole_numbers(obstacle)) is not None:
            self.proof = whole
            account = whole.run(runner)
            if view.is_decided:
                return account
            self.proof = parts
        if not parts.is_long_shot:
            account = parts.run(runner)
            if view.is_decided or obstacle:
                return account
        elif obstacle:
            with runner.control.at_most(LONG_SHOT_SECONDS):
                parts.run(runner)
            return f"not run: {obstacle}"
        self.proof = MixedProof(view)
        return self.proof.run(runner)

    def take_incumbent(self) -> None:
        """Each proof does that when it begins. This is for a point that has come since."""
        if isinstance(self.proof, PartsProof):
            self.proof.take_incumbent()

    def submit_progress(self) -> None:
        if self.proof is not None:
            self.proof.submit_progress()

    def _proof_in_whole_numbers(self, obstacle: str | None) -> PartsProof | None:
        """It gives no cut, so it gives way to the mixed proof, but for capacities with a price.

        In whole numbers, the overrun of such a capacity is just part of its block.
        """
        view, problem = self._with_dominance_bounds, self._with_dominance_bounds.presolved.problem
        is_free, matrix = problem.system.lower < problem.system.upper, problem.system.matrix
        if not problem.bounded_integers[is_free].all():
            return None
        rows_of_others = matrix.column_sums(matrix.value != 0)[
            is_free & ~self._problem.bounded_integers
        ]
        if not obstacle and (np.any(rows_of_others > 1) or not _has_blocks(problem, self._problem)):
            return None
        return PartsProof(view, project(problem, problem.bounded_integers), wants_ties=False)

    def _without_leniency(self, runner: JobRunner) -> None:
        """A proof of its own, after the best point was one that only a lenient solver accepts.

        These knapsacks still hold each point within a row's error and the usual tolerance. If
        their best point fails the check too, the optimum is in doubt, and none is claimed.
        """
        narrow = project(self._problem, self._projection.items, for_cuts=False)
        if np.array_equal(narrow.knapsacks.capacity, self._projection.knapsacks.capacity):
            return
        proof = PartsProof(self._view, narrow, wants_ties=False)
        proof.run(runner)
        if self._view.is_decided:
            self.proof = proof
