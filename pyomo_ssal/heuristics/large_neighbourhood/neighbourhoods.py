"""Defines the neighbourhoods. Each ranks the variables, and the lowest ranks are left free."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.heuristics.interface import RootSolution
from pyomo_ssal.heuristics.search_space import NO_GROUP, SearchSpace

#: Returns a rank for each variable, given the solution at the neighbourhood's centre.
Ranking = Callable[[SearchSpace, RootSolution, Floats, np.random.Generator], Floats]


def by_lp_agreement(
    space: SearchSpace, guide: RootSolution, centre: Floats, random: np.random.Generator
) -> Floats:
    """Rank first the variables on which the LP and the centre differ, as RINS does.

    The others follow, with a random bias towards small reduced costs.
    """
    agrees = np.abs(centre - guide.point) < 0.1
    scale = 0.02 + np.where(agrees, 0.05 + _relative_reduced_costs(space, guide), 0.0)
    rank = scale * random.random(len(centre))
    # Freeing a member of a group is of use only if the member that is now chosen is free too.
    is_chosen = (space.group_of != NO_GROUP) & (centre > space.lower)
    return np.where(is_chosen, _group_minimum(space, rank), rank)


def by_constraint_graph(
    space: SearchSpace, guide: RootSolution, centre: Floats, random: np.random.Generator
) -> Floats:
    """Rank the variables row by row, from a random row outwards: a few bins, sites or periods.

    A row that holds most variables tells none apart, and is ignored. If all rows are like that,
    entire groups are drawn at random.
    """
    rows, group_of = space.rows, space.group_of
    # A rank's integer part is the place of the variable's first row. Its fraction breaks ties.
    group_noise = np.append(random.random(space.groups), 0.0)[group_of]
    rank = rows.height + np.where(group_of == NO_GROUP, random.random(len(centre)), group_noise)
    is_local = (2 * rows.lengths < space.is_free.sum()) & (rows.lengths > 0)
    is_local[: 2 * space.groups] = False
    is_chosen = centre > space.lower
    first_rows = np.flatnonzero(is_local & (rows.row_sums(is_chosen[rows.column]) > 0))
    if len(first_rows):
        weight = is_chosen + np.exp(-8 * _relative_reduced_costs(space, guide)) / 2
        closeness = _closeness(space, random.choice(first_rows), weight)
        order = np.argsort(-closeness * random.uniform(0.2, 1, rows.height) ** 2)
        place = np.where(is_local, np.argsort(order), rows.height)
        np.minimum.at(rank, rows.column, place[rows.row] + (rank % 1)[rows.column])
    # Freeing a member of a group is of use only once the member that is now chosen is free too.
    of_chosen = _group_minimum(space, np.where(is_chosen, rank, np.inf))
    return np.where((group_of == NO_GROUP) | np.isinf(of_chosen), rank, np.fmax(rank, of_chosen))


def _closeness(space: SearchSpace, first_row: int, weight: Floats) -> Floats:
    """Return how close each row is to the first, by two steps of diffusion.

    A step goes from rows to their variables, each with its weight, and on to those variables' rows.
    """
    rows = space.rows
    row_weight = rows.row_sums(weight[rows.column]) + 1e-9
    closeness = np.zeros(rows.height)
    closeness[first_row] = 1.0
    for _ in range(2):
        of_variable = weight * rows.column_sums(closeness[rows.row])
        closeness = rows.row_sums(of_variable[rows.column]) / row_weight
    closeness[first_row] = np.inf
    return closeness + 1e-9


def _relative_reduced_costs(space: SearchSpace, guide: RootSolution) -> Floats:
    """Return the sizes of the reduced costs, divided by their mean over the decision variables."""
    costs = np.abs(guide.reduced_costs)
    mean = inner(costs, space.is_decision) / max(space.is_decision.sum(), 1)
    return costs / (mean or 1.0)


def _group_minimum(space: SearchSpace, values: Floats) -> Floats:
    """Return, for each variable, the least value in its group."""
    least = np.full(space.groups + 1, np.inf)  # The last place collects `NO_GROUP`.
    np.minimum.at(least, space.group_of, values)
    return least[space.group_of]
