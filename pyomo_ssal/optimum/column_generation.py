"""Proves an optimum by column generation, for a model of identical blocks.

Column generation gives a bound, and a dive gives a solution. Where they meet, that is the proof.

If the objective is one variable, such as a makespan, then its values are called *levels*. Each
level poses a feasibility problem, whether the blocks suffice, and the levels are bisected.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.view import ProofView, solved_by
from pyomo_ssal.presolve.projection import project
from pyomo_ssal.search.column_generation.blocks import Packing, find_packing

if TYPE_CHECKING:
    from pyomo_ssal.search.column_generation.master import Master, Pattern

#: Smaller models are enumerated, and so wait for no compiler.
_LEAST_VARIABLES = 20
#: Stands for the infinite cost that comes from a missing bound or solution.
_INFINITE_COST = 2**60


class _Reformulation(NamedTuple):
    """Holds a packing, whose solution z stands for  origin + sign * z  in the problem."""

    packing: Packing
    origin: Floats
    sign: Floats


class ColumnGenerationProof:
    """Runs column generation on the presolved problem. It can go on after it was stopped.

    A *cost* here is an integer: the number of steps of the objective's granularity by which a
    solution is worse than having every variable at its most profitable bound. Levels are costs.
    """

    name = "column generation"

    def __init__(
        self, view: ProofView, level_variable: int | None, reformulation: _Reformulation
    ) -> None:
        self.view = view
        self._level_variable, self._reformulation = level_variable, reformulation
        self._problem = view.presolved.problem
        self._step = self._problem.objective_granularity
        #: The master of each level, or the only one under the key None.
        self._masters: dict[int | None, Master] = {}
        #: The lower bound on the cost that column generation has proved.
        self._proved_cost = 0
        #: Whether the method has done all that it can.
        self.is_exhausted = False

    @classmethod
    def plan(cls, view: ProofView) -> ColumnGenerationProof | None:
        """Return the proof if it suits the problem.

        The objective must hold only bounded integers, and only binaries may have a positive profit.
        Such a binary, like "this bin stays closed", is complemented, so that no cost is negative.
        """
        problem = view.presolved.problem
        in_objective, is_profitable = problem.in_objective, _is_profitable(problem)
        if (
            not problem.objective_granularity
            or not problem.bounded_integers[in_objective].all()
            or not problem.binary[is_profitable].all()
            or problem.bounded_integers.sum() < _LEAST_VARIABLES
        ):
            return None
        has_levels = in_objective.sum() == 1 and not is_profitable.any()
        level_variable = int(in_objective.argmax()) if has_levels else None
        reformulation = _reformulate(problem, level_variable, level=0)
        return None if reformulation is None else cls(view, level_variable, reformulation)

    def run(self) -> None:
        steps = self._minimise_cost() if self._level_variable is None else self._bisect_levels()
        for _ in steps:
            self.submit_progress()
            if self.view.is_decided:
                break
        self.submit_progress()
        self.is_exhausted = True

    def submit_progress(self) -> None:
        rows = np.arange(self._problem.system.matrix.height)
        self.view.submit_bound(self._profit_bound, solved_by([self.name]), rows)

    @property
    def _profit_bound(self) -> float:
        """Return the bound on the presolved problem's profit that the proved cost gives."""
        profit, system = self._problem.profit, self._problem.system
        best_value = np.where(profit > 0, system.upper, system.lower)
        terms = profit[profit != 0] * best_value[profit != 0]
        terms = np.append(terms, -self._proved_cost * self._step)
        return math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())

    def _cost_of(self, profit: float) -> float:
        """Return the cost that stands for a profit in the model. It guides, and proves nothing."""
        below_bound = self.view.presolved.bound_in_model(self._profit_bound) - profit
        cost = self._proved_cost + below_bound / self._step
        return min(max(cost, -_INFINITE_COST), _INFINITE_COST)

    @property
    def _cost_bound(self) -> int:
        """Return the least that a solution can cost, by this proof's bound or the shared one."""
        shared = math.ceil(self._cost_of(self.view.state.claim.bound) - 1e-3)
        return max(self._proved_cost, shared)

    @property
    def _cutoff(self) -> int:
        """Return the most that a solution can cost if it is better than the incumbent."""
        incumbent = self.view.state.incumbent
        return round(self._cost_of(-math.inf if incumbent is None else incumbent.profit)) - 1

    def _minimise_cost(self) -> Iterator[None]:
        """Generate columns, then dive. Yield whenever the bound or the incumbent may have moved."""
        from pyomo_ssal.search.column_generation.dive import dive, rounded_up_cost

        master = self._master(None, self._reformulation)
        yield
        for mix, bound in master.rounds(master.root):
            self._proved_cost = max(self._proved_cost, min(bound, master.most_cost))
            yield
            if rounded_up_cost(mix) <= self._cost_bound:
                break
        for patterns in dive(master, self._cost_bound, lambda: min(self._cutoff, master.most_cost)):
            if not self._submit(self._reformulation, patterns):
                return  # The solution violates a row between the blocks, and so will others.
            yield

    def _bisect_levels(self) -> Iterator[None]:
        """Find the lowest level that may suffice, and dive there. Yield after each level.

        The levels that are tried rise from the bound in growing strides, but never past the middle.
        """
        low, high, stride = self._cost_bound, self._highest_level, 0
        while low <= (high := min(high, self._cutoff)):
            level = min(low + stride, (low + high + 1) // 2)
            if self._may_suffice(level):
                high = level - 1
            else:
                # A lower level leaves the blocks no more capacity, so it cannot suffice either.
                self._proved_cost = max(self._proved_cost, level + 1)
                low = level + 1
                stride = 4 * stride + 1
            yield
        if low <= min(self._cutoff, self._highest_level):
            self._dive_at(low)

    @property
    def _highest_level(self) -> int:
        system = self._problem.system
        return int(system.upper[self._level_variable] - system.lower[self._level_variable])

    def _may_suffice(self, level: int) -> bool:
        """Return False if the demands are proved to need more blocks than exist, at this level."""
        from pyomo_ssal.search.column_generation.dive import rounded_up_cost

        if (reformulation := _reformulate(self._problem, self._level_variable, level)) is None:
            return True
        master = self._master(level, reformulation)
        for mix, bound in master.rounds(master.root):
            if bound > master.most_cost:
                return False
            if rounded_up_cost(mix) <= master.most_cost:
                break
        return True

    def _dive_at(self, level: int) -> None:
        """Dive for one solution at this level, for as long as that would improve the incumbent."""
        from pyomo_ssal.search.column_generation.dive import dive

        if (reformulation := _reformulate(self._problem, self._level_variable, level)) is None:
            return
        master = self._master(level, reformulation)
        blocks = master.most_cost
        solutions = dive(master, blocks, lambda: blocks if level <= self._cutoff else 0)
        if (patterns := next(solutions, None)) is not None:
            self._submit(reformulation, patterns)

    def _master(self, level: int | None, reformulation: _Reformulation) -> Master:
        """Return the level's master. A new one first submits its greedy solution.

        At a level the master counts blocks: each one that is used costs 1, and nothing else costs.
        """
        from pyomo_ssal.search.column_generation.master import Master

        if level not in self._masters:
            fixed_cost = 0 if level is None else 1
            master = Master(reformulation.packing, fixed_cost, self.view.clock)
            self._submit(reformulation, list(master.greedy_patterns()))
            self._masters[level] = master
        return self._masters[level]

    def _submit(self, reformulation: _Reformulation, patterns: list[Pattern]) -> bool:
        """Submit the patterns as a solution, and return whether it was accepted in some order."""
        from pyomo_ssal.search.column_generation.disaggregation import disaggregations

        packing, origin, sign = reformulation
        return any(
            self.view.submit(origin + sign * solution, self.name) is not None
            for solution in disaggregations(packing, patterns, self._problem.width)
        )


def _is_profitable(problem: Problem) -> Mask:
    return problem.in_objective & (problem.profit > 0)


def _reformulate(problem: Problem, level_variable: int | None, level: int) -> _Reformulation | None:
    """Return a relaxation of the problem as a packing, or None if it does not have that shape.

    Integers count up from their lower bounds, and profitable binaries down from 1. If there is a
    level variable, the packing holds the solutions in which it is at most `level` above its lower
    bound.
    """
    system, is_complemented = problem.system, _is_profitable(problem)
    cost = np.where(problem.in_objective, np.abs(problem.profit), 0.0)
    cost = np.round(cost / problem.objective_granularity)
    origin = np.where(problem.integer, system.lower, np.clip(0, system.lower, system.upper))
    kept = problem.bounded_integers
    if level_variable is not None:
        origin[level_variable] += level
        cost[level_variable] = 0
        # The variable is projected out, so each row gets its most favourable value up to the level.
        system = replace(system, upper=np.where(problem.in_objective, origin, system.upper))
        kept = kept & ~problem.in_objective
    knapsacks = project(replace(problem, system=system), kept).knapsacks
    knapsacks = replace(knapsacks.complemented(is_complemented), span=knapsacks.span)
    # The cap only keeps the conversion safe. `find_packing` declines costs far below it.
    packing = find_packing(knapsacks, np.minimum(cost, 2**40).astype(np.int64))
    if packing is None:
        return None
    return _Reformulation(
        packing,
        origin=np.where(is_complemented, origin + 1, origin),
        sign=np.where(is_complemented, -1.0, 1.0),
    )
