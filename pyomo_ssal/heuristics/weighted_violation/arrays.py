"""A landscape as the sparse walk's arrays."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.heuristics.implied_variables import NO_FOLLOWER
from pyomo_ssal.heuristics.interface import Guide
from pyomo_ssal.heuristics.search_space import SearchSpace, typical_sizes
from pyomo_ssal.heuristics.weighted_violation.records import Terrain


def terrain_of(space: SearchSpace, guide: Guide | None) -> Terrain:
    goal, nothing = Matrix.from_dense(-space.profit[None]), np.zeros(space.problem.width)
    goal_unit = float(typical_sizes(goal)[0])
    rows = space.rows.stack(goal.with_values(goal.value / goal_unit))
    columns = rows.transposed()
    return Terrain(
        row_start=_indices(rows.start),
        variable=_indices(rows.column),
        value=rows.value,
        column_start=_indices(columns.start),
        column_row=_indices(columns.column),
        column_value=columns.value,
        column_entry=_indices(np.argsort(rows.column, kind="stable")),
        goal_unit=goal_unit,
        lower=space.lower,
        upper=space.upper,
        is_integer=space.problem.integer,
        start=_rounded(space, nothing if guide is None else guide.point),
        reduced_cost=nothing if guide is None else guide.reduced_costs,
        group_of=space.group_of,
        push=space.followers.push,
        follower_of=np.append(space.followers.of_row, NO_FOLLOWER),
    )


def _indices(numbers: Ints) -> Ints:
    """Unsigned, so that numba need not test each for being negative."""
    return numbers.astype(np.uint32)


def _rounded(space: SearchSpace, values: Floats) -> Floats:
    """To the nearest, except that each group gets its least total by the largest remainders."""
    values = np.clip(values, space.lower, space.upper)
    point = np.where(space.problem.integer, np.ceil(values - 0.5), values)
    members = space.rows.take_rows(2 * np.arange(space.groups))
    shares = values[members.column]
    whole = np.floor(shares + 1e-6)
    missing = -space.limit[1 : 2 * space.groups : 2] - members.row_sums(whole)
    by_remainder = np.lexsort((whole - shares, members.row))
    rank = np.arange(len(shares)) - members.start[members.row]
    whole[by_remainder] += rank + 1e-6 < missing[members.row]
    point[members.column] = whole
    return np.clip(point, space.lower, space.upper)
