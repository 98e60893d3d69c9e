"""A landscape as the sparse walk's arrays."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.points.followers import NO_FOLLOWER
from pyomo_ssal.points.interface import Guide
from pyomo_ssal.points.landscape import Landscape, typical_sizes
from pyomo_ssal.points.sparse.records import Terrain


def terrain_of(landscape: Landscape, guide: Guide | None) -> Terrain:
    goal, nothing = Matrix.from_dense(-landscape.profit[None]), np.zeros(landscape.problem.width)
    goal_unit = float(typical_sizes(goal)[0])
    rows = landscape.rows.stack(goal.with_values(goal.value / goal_unit))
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
        lower=landscape.lower,
        upper=landscape.upper,
        is_integer=landscape.problem.integer,
        start=_rounded(landscape, nothing if guide is None else guide.point),
        reduced_cost=nothing if guide is None else guide.reduced_costs,
        group_of=landscape.group_of,
        push=landscape.followers.push,
        follower_of=np.append(landscape.followers.of_row, NO_FOLLOWER),
    )


def _indices(numbers: Ints) -> Ints:
    """Unsigned, so that numba need not test each for being negative."""
    return numbers.astype(np.uint32)


def _rounded(landscape: Landscape, values: Floats) -> Floats:
    """To the nearest, except that each group gets its least total by the largest remainders."""
    values = np.clip(values, landscape.lower, landscape.upper)
    point = np.where(landscape.problem.integer, np.ceil(values - 0.5), values)
    members = landscape.rows.take_rows(2 * np.arange(landscape.groups))
    shares = values[members.column]
    whole = np.floor(shares + 1e-6)
    missing = -landscape.limit[1 : 2 * landscape.groups : 2] - members.row_sums(whole)
    by_remainder = np.lexsort((whole - shares, members.row))
    rank = np.arange(len(shares)) - members.start[members.row]
    whole[by_remainder] += rank + 1e-6 < missing[members.row]
    point[members.column] = whole
    return np.clip(point, landscape.lower, landscape.upper)
