"""A bound and a point for a model of identical blocks. Where they meet, that is the proof.

If the objective is a level, such as a makespan, each value of it asks the same question: do the
blocks suffice?
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import project
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.view import ProofView, solved_by
from pyomo_ssal.search.column_generation.blocks import Packing, find_packing

if TYPE_CHECKING:
    from pyomo_ssal.search.column_generation.master import Master, Pattern

#: Smaller models are enumerated, and so wait for no compiler.
_LEAST_VARIABLES = 20
#: Stands for the infinite cost that comes from a missing bound or solution.
_ENDLESS_COST = 2**60


class _Question(NamedTuple):
    packing: Packing
    #: Each variable counts from its value here: upwards, or downwards if its sign is -1.
    origin: Floats
    sign: Floats


class ColumnGenerationProof:
    """It works in whole steps of cost above the origin's, and can go on after it was stopped."""

    name = "column generation"

    def __init__(self, view: ProofView, level: int | None, question: _Question) -> None:
        self.view, self._level, self._question = view, level, question
        self._problem = view.presolved.problem
        self._step = self._problem.objective_granularity
        self._masters: dict[int | None, Master] = {}
        #: Proved here: no point costs less.
        self._least = 0
        #: Whether it has done all that it can.
        self.is_spent = False

    @classmethod
    def plan(cls, view: ProofView) -> ColumnGenerationProof | None:
        """For a problem in which only integers cost, and only binaries earn.

        A binary that earns, such as "this bin stays closed", is searched as its complement.
        """
        problem = view.presolved.problem
        profit, pays = problem.profit, problem.in_objective
        earns = pays & (profit > 0)
        if (
            not problem.objective_granularity
            or not problem.bounded_integers[pays].all()
            or np.any(earns > problem.binary)
        ):
            return None
        if problem.bounded_integers.sum() < _LEAST_VARIABLES:
            return None
        level = int(pays.argmax()) if pays.sum() == 1 and not earns.any() else None
        question = _question(problem, level, 0)
        return None if question is None else cls(view, level, question)

    def run(self) -> None:
        for _ in self._by_cost() if self._level is None else self._by_level():
            self.submit_progress()
            if self.view.is_decided:
                break
        self.submit_progress()
        self.is_spent = True

    def submit_progress(self) -> None:
        rows = np.arange(self._problem.system.matrix.height)
        self.view.submit_bound(self._bound, solved_by([self.name]), rows)

    @property
    def _bound(self) -> float:
        """The bound on the presolved problem's profit."""
        profit, system = self._problem.profit, self._problem.system
        terms = profit[profit != 0] * np.where(profit > 0, system.upper, system.lower)[profit != 0]
        terms = np.append(terms, -self._least * self._step)
        return math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())

    def _cost_of(self, profit: float) -> float:
        """In steps, for a profit in the model. It only guides."""
        cost = self._least + (self.view.presolved.bound_in_model(self._bound) - profit) / self._step
        return min(max(cost, -_ENDLESS_COST), _ENDLESS_COST)

    @property
    def _hoped(self) -> int:
        """The least that any point can cost, by our bound or the LP's."""
        return max(self._least, math.ceil(self._cost_of(self.view.state.claim.bound) - 1e-3))

    @property
    def _wanted(self) -> int:
        """The most that a better point than the best would cost."""
        best = self.view.state.incumbent
        return round(self._cost_of(-math.inf if best is None else best.profit)) - 1

    def _by_cost(self) -> Iterator[None]:
        """Yields whenever the bound or the point may have moved."""
        from pyomo_ssal.search.column_generation.dive import plans, rounded_up

        master = self._master(None, self._question)
        yield
        for mix, bound in master.rounds(master.whole):
            self._least = max(self._least, min(bound, master.most_cost))
            yield
            if rounded_up(mix) <= self._hoped:
                break
        for plan in plans(master, self._hoped, lambda: min(self._wanted, master.most_cost)):
            if not self._offer(self._question, plan):
                return  # It breaks a row between the blocks, and so will others.
            yield

    def _by_level(self) -> Iterator[None]:
        """Bisection for the lowest level that may suffice, and then a dive there."""
        low, high, stride = self._hoped, self._highest_level, 0
        while low <= (high := min(high, self._wanted)):
            level = min(low + stride, (low + high + 1) // 2)
            if self._may_suffice(level):
                high = level - 1
            else:
                low, stride = level + 1, 4 * stride + 1
            yield
        if low <= min(self._wanted, self._highest_level):
            self._dive_at(low)

    @property
    def _highest_level(self) -> int:
        system = self._problem.system
        return int(system.upper[self._level] - system.lower[self._level])

    def _may_suffice(self, level: int) -> bool:
        """If the blocks cannot, then neither can they at a lower level, which leaves less room."""
        from pyomo_ssal.search.column_generation.dive import rounded_up

        if (question := _question(self._problem, self._level, level)) is None:
            return True
        master = self._master(level, question)
        for mix, bound in master.rounds(master.whole):
            if bound > master.most_cost:
                self._least = max(self._least, level + 1)
                return False
            if rounded_up(mix) <= master.most_cost:
                break
        return True

    def _dive_at(self, level: int) -> None:
        from pyomo_ssal.search.column_generation.dive import plans

        if (question := _question(self._problem, self._level, level)) is not None:
            master = self._master(level, question)
            blocks = master.most_cost
            for plan in plans(master, blocks, lambda: blocks if level <= self._wanted else 0):
                self._offer(question, plan)
                return

    def _master(self, level: int | None, question: _Question) -> Master:
        """At a level, each block that is used costs 1."""
        from pyomo_ssal.search.column_generation.master import Master

        if level not in self._masters:
            master = Master(question.packing, int(level is not None), self.view.clock)
            self._offer(question, list(master.by_size()))
            self._masters[level] = master
        return self._masters[level]

    def _offer(self, question: _Question, plan: list[Pattern]) -> bool:
        from pyomo_ssal.search.column_generation.placing import placements

        points = placements(question.packing, plan, self._problem.width)
        return any(
            self.view.submit(question.origin + question.sign * each, self.name) is not None
            for each in points
        )


def _question(problem: Problem, level: int | None, height: int) -> _Question | None:
    """With the level, if there is one, so far above its lower bound."""
    system, earns = problem.system, problem.in_objective & (problem.profit > 0)
    cost = np.round(np.abs(problem.profit) * problem.in_objective / problem.objective_granularity)
    origin = np.where(problem.integer, system.lower, np.clip(0, system.lower, system.upper))
    if level is not None:
        origin[level], cost[level] = origin[level] + height, 0
        # The projection gives each row the kindest value up to there.
        system = replace(system, upper=np.where(problem.in_objective, origin, system.upper))
    items = problem.bounded_integers & (problem.in_objective <= (level is None))
    knapsacks = project(replace(problem, system=system), items).knapsacks
    knapsacks = replace(knapsacks.complemented(earns), span=knapsacks.span)
    packing = find_packing(knapsacks, np.minimum(cost, 2**40).astype(np.int64))
    return (
        None if packing is None else _Question(packing, origin + earns, np.where(earns, -1.0, 1.0))
    )
