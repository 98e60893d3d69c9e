"""Builds the lifted objective cut from the result of an exhaustive search.

The cut is ours, and applies the simultaneous lifting of the thesis's section 2.3.4. Let z be the
exact maximum of an integer profit c. The backbone F is the variables that are at the same bound in
all maximisers, and H(x) is their total distance from those bounds, which is at most R. If every
point with H > 0 is worth at most z - d, then for L <= d / R

    c.x + L H(x) <= z

holds at every feasible point: either H = 0, or L H <= d. Nothing in that asks c to be the user's
objective. When it is, LP optima agree with the maximisers on F.

All maximisers may also agree on an integer between its bounds. The distance from such a value is
not linear, so k such integers get k + 1 rows. Each of the first k adds to H how far one of them
rises, and the last adds how far they all fall. R includes their ranges, so the same argument holds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, indicator_vector, power_of_two_above
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.optimum.integer_objective import IntegerObjective
from pyomo_ssal.search.integers import Maximum

#: Integers between their bounds take a row each. If there are more than this, none is lifted.
_MOST_INSIDE = 16
#: Solvers go wrong on large coefficients, and lose L among their tolerances on small ones.
_LARGEST_COEFFICIENT = 1024


@dataclass(frozen=True)
class Placement:
    """Says which columns and rows of the problem a search's result refers to."""

    problem: Problem
    #: The variables that were searched.
    columns: Ints
    #: The variables that the search took as fixed, each at one of its bounds.
    fixed: Ints
    #: The rows that the result rests on.
    rows: Ints


def objective_cuts(
    placement: Placement, objective: IntegerObjective, maximum: Maximum
) -> list[Inequality]:
    """Return the lifted cuts, and a plain cut for each level of a lexicographic objective.

    A maximiser of the objective maximises each level too, so no feasible point exceeds it there.
    """
    system = placement.problem.system
    lower = _as_python_ints(system.lower[placement.columns])
    upper = _as_python_ints(system.upper[placement.columns])
    inside: Ints = np.flatnonzero(maximum.inside)
    if len(inside) > _MOST_INSIDE:
        inside = inside[:0]
    # The row is multiplied by a power of two >= R, which makes L = d and all else integer.
    most_distance = (upper - lower)[maximum.backbone].sum() + (upper - lower)[inside].sum()
    multiple = 1 << max(0, most_distance - 1).bit_length()
    # These are the coefficients of H, and what each of the k + 1 rows adds to them.
    distance = np.where(maximum.backbone, np.where(maximum.solution > 0, -1, 1), 0)
    additions = [indicator_vector(j, len(lower)) for j in inside] + [
        -indicator_vector(inside, len(lower))
    ]
    rows = [level.astype(object) for level in objective.levels]
    for addition in additions:
        lifts = maximum.gap_to_second * (distance + addition.astype(int))
        rows.append(multiple * objective.profit.astype(object) + lifts)

    cuts = []
    for values in rows:
        # Each row is tight at the maximiser, and its left side is largest at this corner.
        corner = np.where(values > 0, upper, lower)
        excess = values @ (corner - lower - maximum.solution)
        if excess > 0:
            # Coefficient tightening: a step of `excess` from the corner already satisfies the row.
            values = np.clip(values, -excess, excess)
            terms = dict(zip(placement.columns.tolist(), values.tolist()))
            cuts.append(with_fixed_lifted(placement, terms, values @ corner - excess, excess))
    return cuts


def with_fixed_lifted(
    placement: Placement, terms: dict[int, Any], rhs: Any, excess: Any
) -> Inequality:
    """Return the cut terms.x <= rhs with the fixed variables lifted in.

    Each is lifted by `excess`, the most by which the left side can exceed the right. The
    cut is then slack as soon as one of them moves, and so stays valid if they are unfixed.
    """
    problem = placement.problem
    unit = power_of_two_above(float(max(map(abs, terms.values())))) / _LARGEST_COEFFICIENT
    for column in placement.fixed.tolist():
        lift = excess if problem.fixed_value[column] > problem.system.lower[column] else -excess
        terms[column] = terms.get(column, 0) + lift
        rhs += lift * int(problem.fixed_value[column])
    return _in_floats(terms, rhs, problem, placement.rows, unit)


def merge(cuts: list[Inequality], problem: Problem) -> Inequality:
    """Return the sum of the cuts, which is valid because each of them is."""
    total: dict[int, Fraction] = {}
    for cut in cuts:
        for column, value in zip(cut.columns.tolist(), cut.values.tolist()):
            total[column] = total.get(column, 0) + Fraction(value)
    rows = np.concatenate([cut.rows for cut in cuts])
    return _in_floats(total, sum(Fraction(cut.rhs) for cut in cuts), problem, rows)


def _in_floats(
    exact: dict[int, Any], rhs: Any, problem: Problem, rows: Ints, unit: float = 1.0
) -> Inequality:
    """Round an exact cut to floats, and divide it by `unit`, which is a power of two.

    The right-hand side is raised by as much as the rounding can add to the left, so it stays valid.
    """
    largest = np.maximum(np.abs(problem.system.lower), np.abs(problem.system.upper))
    exact = {column: a for column, a in exact.items() if a}
    inexact = ((column, a) for column, a in exact.items() if float(a) != a)
    rhs += sum(abs(Fraction(float(a)) - a) * int(largest[column]) for column, a in inexact)
    rounded_up = float(rhs) if float(rhs) >= rhs else math.nextafter(float(rhs), math.inf)
    values = np.array(list(exact.values()), dtype=float)
    return Inequality(
        np.array(list(exact)), values / unit, rounded_up / unit, "objective", rows=rows
    )


def _as_python_ints(numbers: Floats) -> Any:
    """Return an array of Python's own integers, which cannot overflow."""
    return numbers.astype(np.int64).astype(object)
