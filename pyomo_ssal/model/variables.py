"""Reads the order, bounds and integrality of a model's variables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import INTEGRALITY_TOLERANCE
from pyomo_ssal.model.expressions import read_bound


@dataclass(frozen=True)
class Domains:
    """Holds the bounds and the kind of each variable."""

    lower: Floats
    upper: Floats
    integer: Mask
    binary: Mask
    #: NaN for a variable that is not fixed.
    fixed_value: Floats
    #: The mutable parameters in the bounds.
    parameters: list[Any]


def in_declared_order(model: BlockData, used: Iterable[VarData], clock: Clock) -> list[VarData]:
    """Return the distinct variables in the order of their declaration, and any from outside last.

    The order matters, since the thesis deals variables into sets in the order of their indices.
    """
    remaining = {id(variable): variable for variable in clock.watching(used)}
    declared = [
        remaining.pop(id(variable))
        for component in model.component_objects(pyo.Var)
        for variable in clock.watching(component.values())
        if id(variable) in remaining
    ]
    return [*declared, *remaining.values()]


def read_domains(variables: Iterable[VarData], fixed_is_permanent: bool) -> Domains:
    """Read the variables' domains. A fixed variable counts as free, unless `fixed_is_permanent`."""
    intervals: dict[int, tuple[float, float, bool]] = {}
    parameters: list[Any] = []
    table = []
    for variable in variables:
        domain = variable.domain
        if id(domain) not in intervals:
            intervals[id(domain)] = _interval(variable)
        lower, upper, integer = intervals[id(domain)]
        # These two are the bounds that hold whatever the values of mutable parameters.
        always_lower, always_upper = lower, upper
        # The public `lower` and `upper` merge in the domain, and cost more than all the rest.
        if variable._lb is not None:
            bound, mutable = read_bound(variable._lb, -math.inf, variable)
            lower = max(lower, bound)
            if not mutable:
                always_lower = lower
            parameters += mutable
        if variable._ub is not None:
            bound, mutable = read_bound(variable._ub, math.inf, variable)
            upper = min(upper, bound)
            if not mutable:
                always_upper = upper
            parameters += mutable
        # The guard relies on a binary's range, so no parameter may be able to widen it.
        binary = integer and always_lower > -0.999 and always_upper < 1.999
        fixed_value = variable.value if variable.fixed and variable.value is not None else math.nan
        table.append((lower, upper, integer, binary, fixed_value))
    return _as_domains(np.array(table, dtype=float).reshape(-1, 5), parameters, fixed_is_permanent)


def ambiguous_variables(variables: Iterable[VarData]) -> list[tuple[VarData, str]]:
    """Return the variables that different solvers read in different ways, each with the reason.

    The domains that `read_domains` gives them contain every such reading.
    """
    found = {}
    for variable in variables:
        if reason := _ambiguity(variable):
            found[id(variable)] = variable, reason
    return list(found.values())


def _ambiguity(variable: VarData) -> str | None:
    """Return why solvers may disagree on the variable's values, or None if they agree."""
    if not variable.fixed:
        is_interval = variable.is_integer() or variable.is_continuous()
        return None if is_interval else "its domain is not an interval, but is read as one"
    value = variable.value
    if value is None or not math.isfinite(value):
        return "it is fixed without a value"
    lower, upper = variable.bounds
    nearest = round(value) if variable.is_integer() else value
    if lower is not None:
        nearest = max(nearest, lower)
    if upper is not None:
        nearest = min(nearest, upper)
    is_inside = abs(value - nearest) <= INTEGRALITY_TOLERANCE
    return None if is_inside else "it is fixed outside its bounds or domain"


def _as_domains(table: Floats, parameters: list[Any], fixed_is_permanent: bool) -> Domains:
    """Round the bounds of the integers inwards, and make the domains allow for fixed values."""
    lower, upper, integer, binary, fixed_value = table.T
    lower = np.where(integer, np.ceil(lower - INTEGRALITY_TOLERANCE), lower)
    upper = np.where(integer, np.floor(upper + INTEGRALITY_TOLERANCE), upper)
    # A variable can be fixed to a value outside its domain, and solvers then use that value.
    # The value of a free variable is NaN here, which fmin and fmax ignore.
    lower, upper = np.fmin(fixed_value, lower), np.fmax(fixed_value, upper)
    is_fixed_to_a_fraction = fixed_value - np.floor(fixed_value) > 0
    is_integer = (integer > 0) & ~is_fixed_to_a_fraction
    is_binary = (binary > 0) & is_integer & (lower >= 0) & (upper <= 1)
    if fixed_is_permanent:
        is_free = np.isnan(fixed_value)
        lower, upper = np.where(is_free, lower, fixed_value), np.where(is_free, upper, fixed_value)
    return Domains(lower, upper, is_integer, is_binary, fixed_value, parameters)


def _interval(variable: VarData) -> tuple[float, float, bool]:
    """Return the bounds of the variable's Pyomo domain, and whether that is integer."""
    lower, upper = variable.domain.bounds()
    return (
        -math.inf if lower is None else lower,
        math.inf if upper is None else upper,
        variable.is_integer(),
    )
