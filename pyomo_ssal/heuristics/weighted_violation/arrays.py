"""Builds the arrays and the starting point of weighted-violation search."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.heuristics.implied_variables import NO_VARIABLE
from pyomo_ssal.heuristics.interface import RootSolution
from pyomo_ssal.heuristics.search_space import SearchSpace, typical_sizes
from pyomo_ssal.heuristics.weighted_violation.records import SparseProblem


def sparse_problem(space: SearchSpace, guide: RootSolution | None) -> SparseProblem:
    """Return the search's read-only data. With no LP, its point and reduced costs count as zero."""
    zeros = np.zeros(space.problem.width)
    objective = Matrix.from_dense(-space.profit[None])
    objective_unit = float(typical_sizes(objective)[0])
    rows = space.rows.stack(objective.with_values(objective.value / objective_unit))
    columns = rows.transposed()
    return SparseProblem(
        row_start=_indices(rows.start),
        variable=_indices(rows.column),
        value=rows.value,
        column_start=_indices(columns.start),
        column_row=_indices(columns.column),
        column_value=columns.value,
        column_entry=_indices(np.argsort(rows.column, kind="stable")),
        objective_unit=objective_unit,
        lower=space.lower,
        upper=space.upper,
        is_integer=space.problem.integer,
        start=_rounded(space, zeros if guide is None else guide.point),
        reduced_cost=zeros if guide is None else guide.reduced_costs,
        group_of=space.group_of,
        implied_direction=space.implied.direction,
        implied_by_row=np.append(space.implied.of_row, NO_VARIABLE),
    )


def _indices(numbers: Ints) -> Ints:
    """Return the numbers as unsigned, so that numba need not test each for being negative."""
    return numbers.astype(np.uint32)


def _rounded(space: SearchSpace, values: Floats) -> Floats:
    """Round the integers to the nearest, but fill each group's minimum by largest remainders."""
    values = np.clip(values, space.lower, space.upper)
    point = np.where(space.problem.integer, np.ceil(values - 0.5), values)
    members = space.rows.take_rows(2 * np.arange(space.groups))
    shares = values[members.column]
    rounded = np.floor(shares + 1e-6)
    group_minimum = -space.limit[1 : 2 * space.groups : 2]
    missing = group_minimum - members.row_sums(rounded)
    by_remainder = np.lexsort((rounded - shares, members.row))
    rank = np.arange(len(shares)) - members.start[members.row]
    is_rounded_up = rank + 1e-6 < missing[members.row]
    rounded[by_remainder[is_rounded_up]] += 1
    point[members.column] = rounded
    return np.clip(point, space.lower, space.upper)
