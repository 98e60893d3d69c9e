"""Whether the dense walk suits a landscape, and its table of options if so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.heuristics.interface import Guide
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.choices import Choices
from pyomo_ssal.heuristics.tabu.records import Table

#: It suits up to so many rows, and more if they hold this share of the variables.
_FEW_ROWS, _LEAST_DENSITY = 64, 0.1
_MOST_CELLS = 10_000_000
#: It lets no variable follow, and holds the continuous ones still. So there must be few of either.
_MOST_OTHERS = 32
#: A row weighs its price in the LP, and this share of the mean price.
_BASE_WEIGHT = 0.5


@dataclass(frozen=True)
class Tabulated:
    space: SearchSpace
    guide: Guide
    choices: Choices
    rows: Matrix
    table: Table
    #: The share of the variables that a row holds.
    density: float


def tabulate(space: SearchSpace, guide: Guide) -> Tabulated | None:
    problem = space.problem
    is_moved = space.is_free & problem.integer & ~(problem.in_objective & space.has_level)
    others = np.count_nonzero(space.is_free & ~(is_moved & space.is_decision))
    if not is_moved.any() or others > _MOST_OTHERS:
        return None
    choices = Choices.of(space, is_moved, guide.point)
    rows = space.rows.take_rows(choices.rows)
    if not 0 < rows.height * len(choices.choice) <= _MOST_CELLS:
        return None
    density = float(rows.lengths.mean() / is_moved.sum())
    if rows.height > _FEW_ROWS and density < _LEAST_DENSITY:
        return None
    load = rows.transposed().take_rows(choices.variable).dense() * choices.value[:, None]
    profit = space.profit[choices.variable] * choices.value
    table = _table(choices, load, profit, space.prices(guide)[choices.rows])
    return Tabulated(space, guide, choices, rows, table, density)


def _table(choices: Choices, load: Floats, profit: Floats, prices: Floats) -> Table:
    priced = profit - load @ prices
    cost = priced[choices.least(-priced)][choices.choice] - priced
    weight, is_priced = prices + _BASE_WEIGHT * (prices.mean() or 1.0), 1.0 * (prices > 0)
    return Table(
        choice=choices.choice.astype(np.uint32),
        profit=profit,
        cost=cost / (cost.mean() or 1.0),
        load=load,
        weighted_load=(load * weight).astype(np.float32),
        strain=load @ (weight * is_priced),
        weight=weight,
        is_priced=is_priced,
    )
