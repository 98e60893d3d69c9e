"""Which integers to free. Each way ranks them, and the lowest go first."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.heuristics.interface import Guide
from pyomo_ssal.heuristics.search_space import NO_GROUP, SearchSpace

Ranking = Callable[[SearchSpace, Guide, Floats, np.random.Generator], Floats]


def by_doubt(
    space: SearchSpace, guide: Guide, point: Floats, random: np.random.Generator
) -> Floats:
    """First those on which the LP disagrees with the point, then those that it finds cheap."""
    agrees = np.abs(point - guide.point) < 0.1
    rank = (0.02 + agrees * (0.05 + _costs(space, guide))) * random.random(len(point))
    # Another option of a group is of use only if the present one may go.
    is_present = (space.group_of != NO_GROUP) & (point > space.lower)
    return np.where(is_present, _least_in_group(space, rank), rank)


def by_rows(space: SearchSpace, guide: Guide, point: Floats, random: np.random.Generator) -> Floats:
    """Row by row, from a random one to those that compete with it: a few bins, sites or periods.

    Rows that hold most variables tell none apart. If all are so, whole groups are drawn.
    """
    rows, group_of, width = space.rows, space.group_of, len(point)
    group_noise = np.append(random.random(space.groups), 0.0)[group_of]
    rank = rows.height + np.where(group_of == NO_GROUP, random.random(width), group_noise)
    is_local = (2 * rows.lengths < space.is_free.sum()) & (rows.lengths > 0)
    is_local[: 2 * space.groups] = False
    is_on = point > space.lower
    seeds = np.flatnonzero(is_local & (rows.row_sums(is_on[rows.column]) > 0))
    if len(seeds):
        appeal = is_on + np.exp(-8 * _costs(space, guide)) / 2
        closeness = _closeness(space, random.choice(seeds), appeal)
        order = np.argsort(-closeness * random.uniform(0.2, 1, rows.height) ** 2)
        place = np.where(is_local, np.argsort(order), rows.height)
        np.minimum.at(rank, rows.column, place[rows.row] + (rank % 1)[rows.column])
    # Another option of a group is of use only once the present one may go.
    of_present = _least_in_group(space, np.where(is_on, rank, np.inf))
    return np.where((group_of == NO_GROUP) | np.isinf(of_present), rank, np.fmax(rank, of_present))


def _closeness(space: SearchSpace, seed: int, appeal: Floats) -> Floats:
    """Heat that spreads from a row to its variables, to their rows and variables, and to theirs."""
    rows = space.rows
    mass = rows.row_sums(appeal[rows.column]) + 1e-9
    heat = 1.0 * (np.arange(rows.height) == seed)
    for _ in range(2):
        heat = rows.row_sums((appeal * rows.column_sums(heat[rows.row]))[rows.column]) / mass
    heat[seed] = np.inf
    return heat + 1e-9


def _costs(space: SearchSpace, guide: Guide) -> Floats:
    costs = np.abs(guide.reduced_costs)
    return costs / (inner(costs, space.is_decision) / max(space.is_decision.sum(), 1) or 1.0)


def _least_in_group(space: SearchSpace, values: Floats) -> Floats:
    least = np.full(space.groups + 1, np.inf)
    np.minimum.at(least, space.group_of, values)
    return least[space.group_of]
