"""Decides whether tabu search suits a problem, and builds its table of options if so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.heuristics.interface import RootSolution
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.choices import Choices
from pyomo_ssal.heuristics.tabu.records import OptionTable

#: Tabu search takes up to this many rows, and more only if they have at least this density.
_FEW_ROWS, _LEAST_DENSITY = 64, 0.1
#: The most rows times options, since the table is dense.
_MOST_CELLS = 10_000_000
#: The most continuous, implied and objective variables together. The search keeps continuous ones
#: fixed and does not recompute implied ones, so there must be few.
_MOST_NOT_DECIDED = 32
#: A row's weight is its dual in the LP, plus this share of the mean dual.
_BASE_WEIGHT = 0.5


@dataclass(frozen=True)
class TabuProblem:
    """Holds the read-only data of tabu search."""

    space: SearchSpace
    guide: RootSolution
    choices: Choices
    #: The rows that `choices.rows` lists.
    rows: Matrix
    table: OptionTable
    #: The share of the movable variables that a row holds, on average.
    density: float


def tabu_problem(space: SearchSpace, guide: RootSolution) -> TabuProblem | None:
    """Return the data for tabu search, or None if it does not suit the problem."""
    is_movable = space.is_free & space.problem.integer
    if space.has_objective_variable:
        is_movable &= ~space.problem.in_objective
    not_decided = np.count_nonzero(space.is_free & ~(is_movable & space.is_decision))
    if not is_movable.any() or not_decided > _MOST_NOT_DECIDED:
        return None
    choices = Choices.of(space, is_movable, guide.point)
    rows = space.rows.take_rows(choices.rows)
    if not 0 < rows.height * len(choices.choice) <= _MOST_CELLS:
        return None
    density = float(rows.lengths.mean() / is_movable.sum())
    if rows.height > _FEW_ROWS and density < _LEAST_DENSITY:
        return None
    load = rows.transposed().take_rows(choices.variable).dense() * choices.value[:, None]
    profit = space.profit[choices.variable] * choices.value
    table = _option_table(choices, load, profit, space.multipliers(guide)[choices.rows])
    return TabuProblem(space, guide, choices, rows, table, density)


def _option_table(choices: Choices, load: Floats, profit: Floats, duals: Floats) -> OptionTable:
    reduced_profit = profit - load @ duals
    best_of_choice = reduced_profit[choices.argmin(-reduced_profit)]
    reduced_cost = best_of_choice[choices.choice] - reduced_profit
    weight = duals + _BASE_WEIGHT * (duals.mean() or 1.0)
    is_binding = np.where(duals > 0, 1.0, 0.0)
    return OptionTable(
        choice=choices.choice.astype(np.uint32),
        profit=profit,
        reduced_cost=reduced_cost / (reduced_cost.mean() or 1.0),
        load=load,
        weighted_load=(load * weight).astype(np.float32),
        surrogate=load @ (weight * is_binding),
        weight=weight,
        is_binding=is_binding,
    )
