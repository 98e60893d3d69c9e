"""Which binaries hold which variables at zero, as y does x in `d.x <= capacity y` or `x <= y`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, power_of_two_above
from pyomo_ssal.core.decimals import ENDLESS, decimal_places
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.presolve.capacities import Capacities, find_capacities

#: A share of a bound that is a hundred times what solvers take for integer.
_CLEARANCE = 1e-3


@dataclass(frozen=True)
class Gates:
    """For each gate: by `row`, x[column] is zero while x[switch] has the value `closed_at`."""

    system: LinearSystem
    #: Of that system, with a switch or without. Only those with their own make gates.
    capacities: Capacities
    column: Ints
    indicator: Ints
    closed_at: Ints
    row: Ints
    #: How large a solver's tolerance lets x[column] be while the gate is closed.
    leak: Floats


def find_gates(problem: Problem) -> Gates:
    system = _with_signs_from_rows(problem.system)
    sides = system.sides
    found = find_capacities(system, problem.binary)
    loads = found.loads
    makes_gates = found.has_own_indicator & ~_is_a_choice(found, problem.binary)
    entries = np.flatnonzero(makes_gates[loads.row])
    capacity = loads.row[entries]
    return Gates(
        system=system,
        capacities=found,
        column=loads.column[entries],
        indicator=found.indicator[capacity],
        closed_at=found.closed_at[capacity],
        row=sides.source[found.side[capacity]],
        leak=FEASIBILITY_TOLERANCE / loads.value[entries],
    )


def has_variable_upper_bounds(problem: Problem) -> bool:
    """Whether separation has something to work on even if no row is a knapsack."""
    return bool(problem.binary.any() and not problem.binary[find_gates(problem).column].all())


def upper_bounds(context: RootContext, gates: Gates) -> Floats:
    """The variables' upper bounds, as cuts are to state them.

    A bound that the rows imply is exact if it is a short decimal. Any other is raised well clear of
    solvers' tolerances: GLPK calls some feasible models infeasible under `x <= 87.000087 y`.
    """
    upper = gates.system.upper
    is_implied = upper < context.problem.system.upper
    is_inexact = decimal_places(np.where(is_implied, upper, 0.0)) == ENDLESS
    return upper * np.where(is_inexact, 1 + _CLEARANCE, 1)


def scale_for_leak(leak: float) -> float:
    """A cut that is divided by this power of two keeps the leak within a solver's tolerance."""
    return max(1.0, float(power_of_two_above(leak / FEASIBILITY_TOLERANCE * (1 - 1e-12))))


def _is_a_choice(found: Capacities, binary: Mask) -> Mask:
    """In `a + b + c <= 1` each variable shuts out the others, but none is meant as a switch."""
    loads = found.loads
    fills_it = (loads.value == found.capacity[loads.row]) & (loads.value > FEASIBILITY_TOLERANCE)
    all_fill_it = loads.row_sums(fills_it & binary[loads.column]) == loads.lengths
    return all_fill_it & (found.closed_at == 1) & (loads.lengths > 1)


def _with_signs_from_rows(system: LinearSystem) -> LinearSystem:
    """Presolve has made a bound of each row `x >= 0`, but may have rounded it to below zero."""
    matrix, limit = system.sides[:2]
    says_so = ((matrix.lengths == 1) & (limit == 0))[matrix.row] & (matrix.value < 0)
    lower = np.where(matrix.column_sums(says_so) > 0, np.maximum(system.lower, 0), system.lower)
    return replace(system, lower=lower)
