"""The knapsack that nobody wrote: the capacities that are switched on must hold all the demand.

Take capacities  w_i.x <= c_i y_i  on disjoint variables, and any multipliers m_i > 0. Their sum is
weight.x <= sum of m_i c_i y_i.  Demands on disjoint variables put a floor D under weight.x, so

    sum of m_i c_i y_i  >=  D

The LP satisfies this already. Its worth is in the cuts that it gives as a row of binaries.

Solvers accept 1e-6 too much or too little in each row, or that share of a large one. D is lowered
by both for every row in the sum, which also covers our rounding many times over.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks, in_integers
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.separation.variable_upper_bounds import Gates
from pyomo_ssal.presolve.capacities import Capacities, Demands, disjoint_rows, find_demands

#: A site may limit so many things, such as weight and volume. Each gives a knapsack.
_MOST_RESOURCES = 3
_BALANCING_PASSES = 30


class _Total(NamedTuple):
    """values . x[columns] <= limit, by these rows of the problem."""

    columns: Ints
    values: Floats
    limit: float
    rows: Ints


def implied_knapsacks(gates: Gates) -> tuple[Knapsacks, Ints]:
    """One for each resource and each linked group of sites; and the rows that they rest on."""
    system = gates.system
    demands = find_demands(system, (system.lower >= 0) & (len(gates.column) > 0))
    resources = _sites_by_resource(gates, demands)
    totals = [total for sites in resources for total in _totals(gates, sites, demands)]
    weights = Matrix.from_rows([total[:2] for total in totals], system.matrix.width)
    knapsacks, _ = in_integers(weights, np.array([total.limit for total in totals]))
    # A site may have its switch from other rows, so all rows with those switches count.
    found = gates.capacities
    switching = found.side[found.has_own_indicator & np.isin(found.indicator, weights.column)]
    rows = np.concatenate([system.sides.source[switching], *(total.rows for total in totals)])
    return knapsacks, np.unique(rows)


def _totals(gates: Gates, sites: Ints, demands: Demands) -> Iterator[_Total]:
    """The inequality above, negated, for each linked group of these disjoint capacities."""
    found = gates.capacities
    loads, indicator = found.loads.take_rows(sites), found.indicator[sites]
    multiplier = _in_common_units(loads, demands)
    unit_load = demands.unit_loads(loads.column_sums(loads.value * multiplier[loads.row]))
    cutoff = unit_load * (demands.least - FEASIBILITY_TOLERANCE * (1 + demands.least))
    capacity = multiplier * found.capacity[sites]
    slack = FEASIBILITY_TOLERANCE * np.abs(capacity) + multiplier * _leaks(gates, sites)
    # y_i is the switch, or 1 less the switch, or just 1.
    opens_at_one = (indicator >= 0) & (found.closed_at[sites] == 0)
    values = np.where(opens_at_one, -capacity, capacity)
    room = slack + np.where(opens_at_one, 0.0, capacity)
    site_rows, met = gates.system.sides.source[found.side[sites]], np.flatnonzero(unit_load > 0)
    for members, served in _linked_groups(loads, demands.amounts.take_rows(met)):
        switched = members[indicator[members] >= 0]
        columns, position = np.unique(indicator[switched], return_inverse=True)
        if len(columns) > 1 and len(served):
            yield _Total(
                columns,
                np.bincount(position, values[switched]).astype(float),
                room[members].sum() - cutoff[met[served]].sum(),
                np.append(site_rows[members], demands.rows[met[served]]),
            )


def _sites_by_resource(gates: Gates, demands: Demands) -> Iterator[Ints]:
    """Sets of disjoint capacities: those with a switch first, then the longest."""
    found, amounts = gates.capacities, demands.amounts
    if not len(demands.rows):
        return
    # A site serves some demand. The upper side of a demand's equation holds nothing else.
    rows = gates.system.sides.matrix.take_rows(found.side)
    demand = amounts.column_sums(amounts.row + 1.0)[rows.column]
    last_demand = rows.row_maxima(demand)
    is_site = (last_demand > 0) & (rows.row_sums(demand != last_demand[rows.row]) > 0)
    order = np.lexsort((_resource_marks(found, demands), -found.loads.lengths, found.indicator < 0))
    waiting = order[is_site[order]]
    for _ in range(_MOST_RESOURCES):
        if not np.any(found.indicator[waiting] >= 0):
            return
        yield (sites := disjoint_rows(found.loads, waiting))
        waiting = waiting[~np.isin(waiting, sites) & (found.loads.lengths[waiting] > 1)]


def _resource_marks(found: Capacities, demands: Demands) -> Floats:
    """A number that is the same for capacities that weigh the demands in the same proportions."""
    loads, amounts = found.loads, demands.amounts
    per_unit = loads.value * amounts.column_sums(1 / amounts.value)[loads.column]
    label = amounts.column_sums(np.sqrt(amounts.row + 2.0))[loads.column]
    return loads.row_sums(per_unit * label) / np.maximum(loads.row_sums(per_unit), 1e-300)


def _in_common_units(loads: Matrix, demands: Demands) -> Floats:
    """Multipliers with which a demand weighs about the same at each site, however it is scaled."""
    amounts = demands.amounts
    amount = amounts.column_sums(amounts.value)
    loads = loads.keep_entries(amount[loads.column] > 0)
    demand = amounts.column_sums(amounts.row * 1.0).astype(np.int64)[loads.column]
    logarithm = np.log(loads.value / amount[loads.column])
    shift, sites_of = np.zeros(loads.height), np.bincount(demand)[demand]
    for _ in range(_BALANCING_PASSES):
        usual = np.bincount(demand, logarithm + shift[loads.row])[demand] / sites_of
        shift = loads.row_sums(usual - logarithm) / np.maximum(loads.lengths, 1)
    return np.exp(shift)


def _leaks(gates: Gates, sites: Ints) -> Floats:
    """The load that a solver lets each site carry beyond its capacity, open or closed."""
    found = gates.capacities
    loads = found.loads.take_rows(sites)
    leak = np.zeros(loads.width)
    np.maximum.at(leak, gates.column, gates.leak)
    borrows = (found.indicator[sites] >= 0) & ~found.has_own_indicator[sites]
    return FEASIBILITY_TOLERANCE + borrows * loads.times(leak)


def _linked_groups(loads: Matrix, amounts: Matrix) -> Iterator[tuple[Ints, Ints]]:
    """The capacities and the demands of each group that shares no variable with another."""
    both = loads.stack(amounts)
    for rows, _ in Knapsacks(both, np.zeros(both.height)).independent_parts():
        yield rows[rows < loads.height], rows[rows >= loads.height] - loads.height
