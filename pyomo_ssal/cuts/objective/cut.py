"""The objective cut (ours; it applies the simultaneous lifting of the thesis's section 2.3.4).

Let z be the exact maximum of an integer profit c over the knapsacks, x* a maximiser, F the
variables on which all maximisers agree, and H(x) the number of those on which x differs from
x*. If every other point is worth at most z - lead, then for L <= lead / |F|

    c.x + L H(x) <= z

holds at every feasible point: a maximiser has H = 0, and any other point has L H <= lead.
Nothing in that asks c to be the user's objective. When it is, LP optima agree with x* on F.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, power_of_two_above
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.goal import Goal
from pyomo_ssal.search.optima import Optima

_MOST_OPEN, _WIDE_GAP = 32, 2
#: Solvers go wrong on large coefficients, and lose L among their tolerances on small ones.
_LARGEST_COEFFICIENT = 1024
#: The least that the best point must lead by: as a share of the row's largest coefficient, of the
#: optimum, and of the objective's largest coefficient, which may be an unused penalty.
_LEAD_IN_ROW, _LEAD_IN_OPTIMUM, _LEAD_IN_OBJECTIVE = 1e-7, 3e-7, 5e-12


def objective_cuts(
    columns: Ints, goal: Goal, optima: Optima, held_columns: Ints, held_values: Floats
) -> list[Inequality]:
    """A cut for each level of the goal, from a search with `held_columns` at `held_values`."""
    settled, at_one = optima.settled(len(columns)), optima.point(len(columns))
    # The row is multiplied by a power of two >= |F|, which makes L = lead and all else integer.
    multiple = 1 << max(0, int(settled.sum()) - 1).bit_length()
    lift = optima.lead * settled * np.where(at_one, -1, 1)
    rows = [level.astype(object) for level in goal.levels]
    rows.append(multiple * goal.profit.astype(object) + lift)
    cuts = (_cut(columns, row, row[at_one].sum(), held_columns, held_values) for row in rows)
    return [cut for cut in cuts if cut is not None]


def _cut(
    columns: Ints, values: Any, rhs: int, held_columns: Ints, held_values: Floats
) -> Inequality | None:
    # A coefficient need be no larger than what makes the row slack by itself.
    excess = np.maximum(values, 0).sum() - rhs
    if excess <= 0:
        return None
    rhs -= np.maximum(values - excess, 0).sum()
    values = np.clip(values, -excess, excess)
    unit = power_of_two_above(float(np.abs(values).max())) / _LARGEST_COEFFICIENT
    # So the held variables are lifted by that much, and the cut survives their being unfixed.
    values = np.concatenate((values, [excess if held else -excess for held in held_values]))
    rhs += excess * int(held_values.sum())
    exact = zip(np.concatenate((columns, held_columns)).tolist(), values.tolist())
    return _in_floats({column: int(value) for column, value in exact if value}, rhs, unit)


def is_clear_of_tolerances(goal: Goal, optima: Optima, worth: float, largest: float) -> bool:
    """A solver that cannot tell the best point from the next is misled by a row between them.

    `worth` is the size of the maximiser's profits, and `largest` that of the largest profit.
    """
    lead = optima.lead * goal.unit
    return bool(
        optima.lead >= _LEAD_IN_ROW * np.abs(goal.profit).max()
        and lead >= _LEAD_IN_OPTIMUM * worth
        and lead >= _LEAD_IN_OBJECTIVE * largest
    )


def would_help(optima: Optima, width: int, lp_profit: float) -> bool:
    """With many ties, finding a maximiser is left to the solver, and the cut's row hinders that.

    It then pays only if the bound is what the solver lacks.
    """
    return (~optima.settled(width)).sum() <= _MOST_OPEN or lp_profit >= optima.best + _WIDE_GAP


def merge(cuts: list[Inequality]) -> Inequality:
    total: dict[int, Fraction] = {}
    for cut in cuts:
        for column, value in zip(cut.columns.tolist(), cut.values.tolist()):
            total[column] = total.get(column, 0) + Fraction(value)
    return _in_floats(total, sum(Fraction(cut.rhs) for cut in cuts))


def _in_floats(exact: dict[int, Any], rhs: Any, unit: float = 1.0) -> Inequality:
    """With the right side raised by as much as the left was rounded. The unit is a power of two."""
    rhs += sum(max(0, Fraction(float(a)) - a) for a in exact.values() if float(a) != a)
    nearest = float(rhs) if float(rhs) >= rhs else math.nextafter(float(rhs), math.inf)
    values = np.array(list(exact.values()), dtype=float)
    return Inequality(np.array(list(exact)), values / unit, nearest / unit, "objective")
