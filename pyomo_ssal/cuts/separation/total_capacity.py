"""Derives an implied knapsack: the capacities that are open must hold the total demand.

    sum of m_i c_i y_i  >=  D

Accepts capacities  w_i.x <= c_i y_i  on disjoint variables, called *sites*, and demands on disjoint
variables. The LP satisfies the knapsack already. Its use is in the cuts that it gives as a row of
binaries.

It is valid for any multipliers m_i > 0. The capacities add up to  weight.x <= sum of m_i c_i y_i,
and meeting each demand with its lightest variable gives a lower bound D on weight.x.

Solvers accept 1e-6 too much or too little in each row, or that share of a large one. D is lowered
by both for every row in the sum, which also covers our rounding many times over.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.separation.variable_upper_bounds import VariableUpperBounds
from pyomo_ssal.presolve.capacities import Capacities, Demands, disjoint_rows, find_demands
from pyomo_ssal.presolve.projection import in_integers

#: A site may limit up to this many resources, such as weight and volume. Each gives a knapsack.
_MOST_RESOURCES = 3
_BALANCING_PASSES = 30


class _Total(NamedTuple):
    """Holds values . x[columns] <= limit, which follows from these rows of the problem."""

    columns: Ints
    values: Floats
    limit: float
    rows: Ints


def implied_knapsacks(vubs: VariableUpperBounds) -> tuple[Knapsacks, Ints]:
    """Return a knapsack for each resource and connected set of sites, and the rows behind them."""
    system = vubs.system
    has_vubs = len(vubs.column) > 0  # Without any, no demand is of use.
    demands = find_demands(system, (system.lower >= 0) & has_vubs)
    resources = _sites_by_resource(vubs, demands)
    totals = [total for sites in resources for total in _totals(vubs, sites, demands)]
    terms = [(total.columns, total.values) for total in totals]
    weights = Matrix.from_rows(terms, system.matrix.width)
    knapsacks, _ = in_integers(weights, np.array([total.limit for total in totals]))
    # A site may have its indicator from other rows, so all rows with those indicators count.
    capacities = vubs.capacities
    is_used = capacities.has_own_indicator & np.isin(capacities.indicator, weights.column)
    indicator_rows = system.sides.source[capacities.side[is_used]]
    rows = np.concatenate([indicator_rows, *(total.rows for total in totals)])
    return knapsacks, np.unique(rows)


def _totals(vubs: VariableUpperBounds, sites: Ints, demands: Demands) -> Iterator[_Total]:
    """Yield the inequality above, negated, for each connected set of these disjoint capacities."""
    capacities = vubs.capacities
    loads = capacities.loads.take_rows(sites)
    indicator = capacities.indicator[sites]
    multiplier = _in_common_units(loads, demands)
    unit_load = demands.unit_loads(loads.column_sums(loads.value * multiplier[loads.row]))
    least_load = unit_load * (demands.least - FEASIBILITY_TOLERANCE * (1 + demands.least))
    capacity = multiplier * capacities.capacity[sites]
    slack = FEASIBILITY_TOLERANCE * np.abs(capacity) + multiplier * _leaks(vubs, sites)
    # y_i is the indicator, or 1 less the indicator, or just 1 for a site that has none.
    opens_at_one = (indicator >= 0) & (capacities.closed_at[sites] == 0)
    values = np.where(opens_at_one, -capacity, capacity)
    rhs_share = slack + np.where(opens_at_one, 0.0, capacity)
    site_rows = vubs.system.sides.source[capacities.side[sites]]
    met = np.flatnonzero(unit_load > 0)  # The demands that only these sites can meet.
    for members, served in _connected_components(loads, demands.amounts.take_rows(met)):
        with_indicator = members[indicator[members] >= 0]
        columns, position = np.unique(indicator[with_indicator], return_inverse=True)
        if len(columns) > 1 and len(served):
            yield _Total(
                columns,
                np.bincount(position, values[with_indicator]).astype(float),
                rhs_share[members].sum() - least_load[met[served]].sum(),
                np.append(site_rows[members], demands.rows[met[served]]),
            )


def _sites_by_resource(vubs: VariableUpperBounds, demands: Demands) -> Iterator[Ints]:
    """Yield a set of disjoint capacities for each resource.

    Capacities with an indicator are taken first, and among those the longest.
    """
    capacities, amounts = vubs.capacities, demands.amounts
    if not len(demands.rows):
        return
    # A site serves some demand. The upper side of a demand's equation holds nothing else.
    rows = vubs.system.sides.matrix.take_rows(capacities.side)
    demand = amounts.column_sums(amounts.row + 1.0)[rows.column]  # Numbered from 1, or 0 for none.
    last_demand = rows.row_maxima(demand)
    is_site = (last_demand > 0) & (rows.row_sums(demand != last_demand[rows.row]) > 0)
    checksums = _resource_checksums(capacities, demands)
    order = np.lexsort((checksums, -capacities.loads.lengths, capacities.indicator < 0))
    waiting = order[is_site[order]]
    for _ in range(_MOST_RESOURCES):
        if not np.any(capacities.indicator[waiting] >= 0):
            return
        sites = disjoint_rows(capacities.loads, waiting)
        yield sites
        waiting = waiting[~np.isin(waiting, sites) & (capacities.loads.lengths[waiting] > 1)]


def _resource_checksums(capacities: Capacities, demands: Demands) -> Floats:
    """Return a number that is equal for capacities that weigh the demands in equal proportions."""
    loads, amounts = capacities.loads, demands.amounts
    per_unit = loads.value * amounts.column_sums(1 / amounts.value)[loads.column]
    label = amounts.column_sums(np.sqrt(amounts.row + 2.0))[loads.column]
    return loads.row_sums(per_unit * label) / np.maximum(loads.row_sums(per_unit), 1e-300)


def _in_common_units(loads: Matrix, demands: Demands) -> Floats:
    """Return multipliers with which a demand weighs about the same at each site.

    That undoes any scaling of the sites' rows. Each pass takes the geometric mean of every demand's
    weights, and then scales each site towards those means.
    """
    amounts = demands.amounts
    amount = amounts.column_sums(amounts.value)
    loads = loads.keep_entries(amount[loads.column] > 0)
    demand = amounts.column_sums(amounts.row.astype(float)).astype(np.int64)[loads.column]
    logarithm = np.log(loads.value / amount[loads.column])
    sites_of = np.bincount(demand)[demand]
    shift = np.zeros(loads.height)
    for _ in range(_BALANCING_PASSES):
        mean = np.bincount(demand, logarithm + shift[loads.row])[demand] / sites_of
        shift = loads.row_sums(mean - logarithm) / np.maximum(loads.lengths, 1)
    return np.exp(shift)


def _leaks(vubs: VariableUpperBounds, sites: Ints) -> Floats:
    """Return the load that a solver lets each site carry beyond its capacity, open or closed.

    A site whose indicator is in other rows also carries the leaks of its variables' VUBs.
    """
    capacities = vubs.capacities
    loads = capacities.loads.take_rows(sites)
    leak = np.zeros(loads.width)
    np.maximum.at(leak, vubs.column, vubs.leak)
    borrows = (capacities.indicator[sites] >= 0) & ~capacities.has_own_indicator[sites]
    return FEASIBILITY_TOLERANCE + np.where(borrows, loads.times(leak), 0.0)


def _connected_components(loads: Matrix, amounts: Matrix) -> Iterator[tuple[Ints, Ints]]:
    """Yield the capacities and the demands of each set that shares no variable with another."""
    both = loads.stack(amounts)
    for rows, _ in Knapsacks(both, np.zeros(both.height)).independent_parts():
        yield rows[rows < loads.height], rows[rows >= loads.height] - loads.height
