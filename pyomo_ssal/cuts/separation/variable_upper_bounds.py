"""Finds variable upper bounds (VUBs): a binary indicator y that forces a variable x to zero.

Both `x <= y` and `d.x <= capacity y` give them, and so do the same rows with 1 - y. A VUB is
*closed* while its indicator has the value that forces x to zero. Its *leak* is how large a solver's
feasibility tolerance lets x be even then.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, power_of_two_above
from pyomo_ssal.core.decimals import NOT_DECIMAL, decimal_places
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.presolve.capacities import Capacities, find_capacities

#: The share by which an inexact bound is raised: a hundred times solvers' integrality tolerance.
_CLEARANCE = 1e-3


@dataclass(frozen=True)
class VariableUpperBounds:
    """Holds one entry for each VUB: by `row`, x[column] is zero if x[indicator] is `closed_at`."""

    system: LinearSystem
    #: All capacities of `system`. Only those with an indicator in their own row give VUBs.
    capacities: Capacities
    column: Ints
    indicator: Ints
    closed_at: Ints
    row: Ints
    #: How large a solver's tolerance lets x[column] be while the VUB is closed.
    leak: Floats


def find_variable_upper_bounds(problem: Problem) -> VariableUpperBounds:
    system = _with_signs_from_rows(problem.system)
    sides = system.sides
    capacities = find_capacities(system, problem.binary)
    loads = capacities.loads
    gives_vubs = capacities.has_own_indicator & ~_is_a_choice(capacities, problem.binary)
    entries = np.flatnonzero(gives_vubs[loads.row])
    capacity = loads.row[entries]
    return VariableUpperBounds(
        system=system,
        capacities=capacities,
        column=loads.column[entries],
        indicator=capacities.indicator[capacity],
        closed_at=capacities.closed_at[capacity],
        row=sides.source[capacities.side[capacity]],
        leak=FEASIBILITY_TOLERANCE / loads.value[entries],
    )


def has_variable_upper_bounds(problem: Problem) -> bool:
    """Whether a variable that is not binary has a VUB.

    Separation then has something to work on even if no row is a knapsack.
    """
    if not problem.binary.any():
        return False
    return not problem.binary[find_variable_upper_bounds(problem).column].all()


def upper_bounds_for_cuts(context: RootContext, vubs: VariableUpperBounds) -> Floats:
    """Return the variables' upper bounds as cuts are to state them.

    A bound that the rows imply is exact if it is a short decimal. Any other is raised well clear of
    solvers' tolerances: GLPK calls some feasible models infeasible under `x <= 87.000087 y`.
    """
    upper = vubs.system.upper
    is_implied = upper < context.problem.system.upper
    is_inexact = decimal_places(np.where(is_implied, upper, 0.0)) == NOT_DECIMAL
    return upper * np.where(is_inexact, 1 + _CLEARANCE, 1)


def scale_for_leak(leak: float) -> float:
    """Return the power of two by which to divide a cut, to bring this leak within tolerance."""
    return max(1.0, float(power_of_two_above(leak / FEASIBILITY_TOLERANCE * (1 - 1e-12))))


def _is_a_choice(capacities: Capacities, binary: Mask) -> Mask:
    """Return a mask of the capacities that only allow at most one of several binaries.

    In `a + b + c <= 1` each variable forces the others to zero, but none is meant as an indicator.
    """
    loads = capacities.loads
    fills_it = (loads.value == capacities.capacity[loads.row]) & (
        loads.value > FEASIBILITY_TOLERANCE
    )
    all_fill_it = loads.row_sums(fills_it & binary[loads.column]) == loads.lengths
    return all_fill_it & (capacities.closed_at == 1) & (loads.lengths > 1)


def _with_signs_from_rows(system: LinearSystem) -> LinearSystem:
    """Return the system with a lower bound of at least zero wherever a row says `x >= 0`.

    Presolve has made a bound of each such row, but may have rounded it to below zero.
    """
    matrix, limit = system.sides[:2]
    says_so = ((matrix.lengths == 1) & (limit == 0))[matrix.row] & (matrix.value < 0)
    lower = np.where(matrix.column_sums(says_so) > 0, np.maximum(system.lower, 0), system.lower)
    return replace(system, lower=lower)
