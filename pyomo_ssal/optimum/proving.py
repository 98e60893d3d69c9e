"""Chooses which exact methods try to prove the optimum, and in which order.

1. Column generation, for a model of identical blocks.
2. A search of each independent part, over the bounded and implied integers.
3. Benders decomposition, for a model with a few continuous variables.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.column_generation import ColumnGenerationProof
from pyomo_ssal.optimum.mixed import MixedProof, mixed_obstacle
from pyomo_ssal.optimum.parts import PartsProof
from pyomo_ssal.optimum.view import ProofView
from pyomo_ssal.presolve.projection import Projection, project
from pyomo_ssal.scheduling.policy import LONG_SHOT_SECONDS
from pyomo_ssal.search.lagrangian.blocks import find_layout
from pyomo_ssal.search.runner import JobRunner

Proof = PartsProof | MixedProof | ColumnGenerationProof


def may_be_searched(problem: Problem) -> bool:
    """Whether an exact search applies although no row is a knapsack over binaries alone."""
    if not problem.bounded_integers.any():
        return False
    if np.any(~problem.integer & (problem.system.lower < problem.system.upper)):
        return mixed_obstacle(problem) is None
    return bool(len(project(problem, problem.bounded_integers).knapsacks))


def _has_blocks(all_integer: Problem, problem: Problem) -> bool:
    """Whether the Lagrangian branch and bound would suit, if no capacity could be exceeded.

    `all_integer` is the problem with its overruns as implied integers.
    """
    system = all_integer.system
    no_overruns = replace(system, upper=np.where(problem.items, system.upper, system.lower))
    knapsacks = project(replace(all_integer, system=no_overruns)).knapsacks
    columns = np.flatnonzero(no_overruns.lower < no_overruns.upper)
    return bool(len(columns)) and find_layout(knapsacks.take_columns(columns)) is not None


class Prover:
    """Chooses the exact methods that suit the problem, and runs them in turn."""

    def __init__(self, view: ProofView, wants_ties: bool) -> None:
        self._view = view
        self._wants_ties = wants_ties
        self._problem = view.presolved.problem
        #: The latest proof that was tried.
        self.proof: Proof | None = None

    @property
    def is_for_cuts(self) -> bool:
        """Whether the latest proof kept every feasible point."""
        return self.proof is not None and self.proof.view is self._view

    @property
    def is_generating_columns(self) -> bool:
        return isinstance(self.proof, ColumnGenerationProof) and not self.proof.is_exhausted

    @cached_property
    def _projection(self) -> Projection:
        """Return the knapsacks over all bounded integers, and not only over the binaries."""
        if np.array_equal(self._problem.bounded_integers, self._problem.items):
            return self._view.context.projection
        return project(self._problem, self._problem.bounded_integers)

    @cached_property
    def _with_dominance_bounds(self) -> ProofView:
        return self._view.with_dominance_bounds()

    @cached_property
    def _column_generation(self) -> ColumnGenerationProof | None:
        """Return a proof by column generation, or None if that does not suit.

        In a model that it suits, blocks meet demands and only indicators have a positive profit. So
        a quick count of positive profits turns most models away.
        """
        problem = self._problem
        has_profit = problem.in_objective & (problem.profit > 0)
        if (
            self._view.state.unread_parts_hold is not None
            or 2 * has_profit.sum() > problem.bounded_integers.sum()
        ):
            return None
        return ColumnGenerationProof.plan(self._with_dominance_bounds)

    def run(self, runner: JobRunner) -> str:
        """Try the proofs in turn, and return the text to report if none decides the model."""
        if self._view.state.unread_parts_hold is not None:
            runner = runner.with_control(runner.control.speculating())
        if self._column_generation is not None:
            self.proof = self._column_generation
            self._column_generation.run()
            if self._view.is_decided:
                return ""
        return self._by_searches(runner)

    def _by_searches(self, runner: JobRunner) -> str:
        """Try the search of the parts and then Benders decomposition, as far as each suits."""
        view = self._view
        self.proof = parts = PartsProof(view, self._projection, self._wants_ties)
        if not parts.has_other_variables:
            description = parts.run(runner)
            if parts.violated_a_row:
                self._retry_with_usual_tolerance(runner)
            return description
        obstacle = mixed_obstacle(self._problem)
        if (all_integer := self._proof_with_implied_integers(obstacle)) is not None:
            self.proof = all_integer
            description = all_integer.run(runner)
            if view.is_decided:
                return description
            self.proof = parts
        if not parts.is_unlikely_to_decide:
            description = parts.run(runner)
            if view.is_decided or obstacle:
                return description
        elif obstacle:
            with runner.control.at_most(LONG_SHOT_SECONDS):
                parts.run(runner)
            return f"not run: {obstacle}"
        self.proof = MixedProof(view)
        return self.proof.run(runner)

    def take_incumbent(self) -> None:
        """Give the running proof an incumbent that has come since it began.

        Each proof takes the incumbent by itself when it begins.
        """
        if isinstance(self.proof, PartsProof):
            self.proof.take_incumbent()

    def submit_progress(self) -> None:
        """Hand the latest proof's solution and bound to the shared state."""
        if self.proof is not None:
            self.proof.submit_progress()

    def _proof_with_implied_integers(self, obstacle: str | None) -> PartsProof | None:
        """Return a proof in which dominance makes every variable a bounded integer, or None.

        No lifted cut can rest on it, so it gives way to Benders decomposition unless that has an
        `obstacle`. The exception is blocks whose capacities may be exceeded at a cost. As an
        integer, the overrun of such a capacity is just part of its block.
        """
        view = self._with_dominance_bounds
        problem = view.presolved.problem
        is_free = problem.system.lower < problem.system.upper
        if not problem.bounded_integers[is_free].all():
            return None
        if not obstacle:
            matrix = problem.system.matrix
            is_overrun = is_free & ~self._problem.bounded_integers
            is_in_several_rows = matrix.column_sums(matrix.value != 0) > 1
            if np.any(is_overrun & is_in_several_rows) or not _has_blocks(problem, self._problem):
                return None
        return PartsProof(view, project(problem, problem.bounded_integers), wants_ties=False)

    def _retry_with_usual_tolerance(self, runner: JobRunner) -> None:
        """Search again with tighter knapsacks, after a best solution that failed our check.

        Only a lenient solver would have accepted that solution. The new knapsacks still hold each
        point within a row's error and the usual tolerance. If their best solution fails the check
        too, the optimum is in doubt, and none is claimed.
        """
        narrow = project(self._problem, self._projection.items, for_cuts=False)
        if np.array_equal(narrow.knapsacks.capacity, self._projection.knapsacks.capacity):
            return
        proof = PartsProof(self._view, narrow, wants_ties=False)
        proof.run(runner)
        if self._view.is_decided:
            self.proof = proof
