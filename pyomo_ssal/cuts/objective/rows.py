"""The objective cut (ours; it applies the simultaneous lifting of the thesis's section 2.3.4).

Let z be the exact maximum of a profit c, F the variables that are at the same bound in all
maximisers, and H(x) their total distance from those bounds, which is at most R. If every point
with H > 0 is worth at most z - lead, then for L <= lead / R

    c.x + L H(x) <= z

holds at every feasible point: either H = 0, or L H <= lead. Nothing in that asks c to be the
user's objective. When it is, LP optima agree with the maximisers on F.

The distance of an integer from a value between its bounds is not linear. So k such integers get
k + 1 rows, which add to H how far each one rises, and how far they all fall.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, mask_of, power_of_two_above
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.optimum.integer_objective import IntegerObjective
from pyomo_ssal.search.integers import Maximum

_MOST_INSIDE = 16
#: Solvers go wrong on large coefficients, and lose L among their tolerances on small ones.
_LARGEST_COEFFICIENT = 1024


@dataclass(frozen=True)
class Placement:
    """Where a search's result lies in the problem."""

    problem: Problem
    columns: Ints
    #: The variables that the search took as fixed, each at one of its bounds.
    held: Ints
    rows: Ints

    def whole(self, numbers: Floats, columns: Ints) -> Any:
        return numbers[columns].astype(np.int64).astype(object)


def objective_cuts(place: Placement, goal: IntegerObjective, maximum: Maximum) -> list[Inequality]:
    """A cut for each level of the goal."""
    system = place.problem.system
    lower, upper = (place.whole(side, place.columns) for side in (system.lower, system.upper))
    inside = np.flatnonzero(maximum.inside)[: _MOST_INSIDE * (maximum.inside.sum() <= _MOST_INSIDE)]
    # The row is multiplied by a power of two >= R, which makes L = lead and all else integer.
    reach = (upper - lower)[maximum.backbone].sum() + (upper - lower)[inside].sum()
    multiple = 1 << max(0, reach - 1).bit_length()
    distance = maximum.backbone * np.where(maximum.point > 0, -1, 1)
    tilts = [mask_of(j, len(lower)) for j in inside] + [-mask_of(inside, len(lower))]
    rows = [level.astype(object) for level in goal.levels] + [
        multiple * goal.profit.astype(object)
        + maximum.gap_to_second * (distance + tilt.astype(int))
        for tilt in tilts
    ]

    cuts = []
    for values in rows:
        best = np.where(values > 0, upper, lower)
        excess = values @ (best - lower - maximum.point)
        if excess > 0:
            # A coefficient need be no larger than what makes the row slack by itself.
            values = np.clip(values, -excess, excess)
            terms = dict(zip(place.columns.tolist(), values.tolist()))
            cuts.append(released(place, terms, values @ best - excess, excess))
    return cuts


def released(place: Placement, terms: dict[int, Any], rhs: Any, excess: Any) -> Inequality:
    """The cut, with the held variables lifted by the most that its left side can exceed the right.

    It is then slack as soon as one of them moves, and so survives their being unfixed.
    """
    problem = place.problem
    unit = power_of_two_above(float(max(map(abs, terms.values())))) / _LARGEST_COEFFICIENT
    for column in place.held.tolist():
        lift = excess if problem.fixed_value[column] > problem.system.lower[column] else -excess
        terms[column] = terms.get(column, 0) + lift
        rhs += lift * int(problem.fixed_value[column])
    reach = np.maximum(np.abs(problem.system.lower), np.abs(problem.system.upper))
    return _in_floats(terms, rhs, reach, place.rows, unit)


def merge(cuts: list[Inequality], problem: Problem) -> Inequality:
    total: dict[int, Fraction] = {}
    for cut in cuts:
        for column, value in zip(cut.columns.tolist(), cut.values.tolist()):
            total[column] = total.get(column, 0) + Fraction(value)
    reach = np.maximum(np.abs(problem.system.lower), np.abs(problem.system.upper))
    rows = np.concatenate([cut.rows for cut in cuts])
    return _in_floats(total, sum(Fraction(cut.rhs) for cut in cuts), reach, rows)


def _in_floats(
    exact: dict[int, Any], rhs: Any, reach: Floats, rows: Ints, unit: float = 1.0
) -> Inequality:
    """With the right side raised by as much as the left was rounded. The unit is a power of two."""
    exact = {column: a for column, a in exact.items() if a}
    inexact = ((column, a) for column, a in exact.items() if float(a) != a)
    rhs += sum(abs(Fraction(float(a)) - a) * int(reach[column]) for column, a in inexact)
    nearest = float(rhs) if float(rhs) >= rhs else math.nextafter(float(rhs), math.inf)
    values = np.array(list(exact.values()), dtype=float)
    return Inequality(np.array(list(exact)), values / unit, nearest / unit, "objective", rows=rows)
