"""The columns of a model: their order, bounds and kinds."""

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
    lower: Floats
    upper: Floats
    integer: Mask
    binary: Mask
    fixed_value: Floats
    #: The mutable parameters in the bounds.
    parameters: list[Any]


def in_declared_order(model: BlockData, used: Iterable[VarData], clock: Clock) -> list[VarData]:
    """The distinct variables. The thesis deals them into sets in the order of their indices."""
    waiting = {id(variable): variable for variable in clock.watching(used)}
    declared = [
        waiting.pop(id(variable))
        for component in model.component_objects(pyo.Var)
        for variable in clock.watching(component.values())
        if id(variable) in waiting
    ]
    return [*declared, *waiting.values()]


def read_domains(variables: Iterable[VarData], fixed_is_permanent: bool) -> Domains:
    intervals: dict[int, tuple[float, float, bool]] = {}
    parameters: list[Any] = []
    table = []
    for variable in variables:
        domain = variable.domain
        if id(domain) not in intervals:
            intervals[id(domain)] = _interval(variable)
        lower, upper, integer = intervals[id(domain)]
        always_lower, always_upper = lower, upper
        # The public `lower` and `upper` merge in the domain, and cost more than all the rest.
        if variable._lb is not None:
            bound, mutable = read_bound(variable._lb, -math.inf, variable)
            lower = max(lower, bound)
            always_lower = always_lower if mutable else lower
            parameters += mutable
        if variable._ub is not None:
            bound, mutable = read_bound(variable._ub, math.inf, variable)
            upper = min(upper, bound)
            always_upper = always_upper if mutable else upper
            parameters += mutable
        # The guard relies on a binary's range, so no parameter may widen that.
        binary = integer and always_lower > -0.999 and always_upper < 1.999
        fixed_value = variable.value if variable.fixed and variable.value is not None else math.nan
        table.append((lower, upper, integer, binary, fixed_value))
    return _rounded(np.array(table, dtype=float).reshape(-1, 5), parameters, fixed_is_permanent)


def doubtful_variables(variables: Iterable[VarData]) -> list[tuple[VarData, str]]:
    """Those on whose values solvers disagree, and why. Their columns allow every reading."""
    doubts = {id(variable): (variable, why) for variable in variables if (why := _doubt(variable))}
    return list(doubts.values())


def _doubt(variable: VarData) -> str | None:
    if not variable.fixed:
        is_interval = variable.is_integer() or variable.is_continuous()
        return None if is_interval else "its domain is read as a whole interval"
    value = variable.value
    if value is None or not math.isfinite(value):
        return "it is fixed without a value"
    lower, upper = variable.bounds
    nearest = round(value) if variable.is_integer() else value
    nearest = nearest if lower is None else max(nearest, lower)
    nearest = nearest if upper is None else min(nearest, upper)
    is_inside = abs(value - nearest) <= INTEGRALITY_TOLERANCE
    return None if is_inside else "it is fixed outside its bounds or domain"


def _rounded(table: Floats, parameters: list[Any], fixed_is_permanent: bool) -> Domains:
    lower, upper, integer, binary, fixed_value = table.T
    # A variable can be fixed to a value outside its domain, and solvers then use that value.
    whole = (integer > 0) & ~(fixed_value - np.floor(fixed_value) > 0)
    lower = np.fmin(fixed_value, np.where(integer, np.ceil(lower - INTEGRALITY_TOLERANCE), lower))
    upper = np.fmax(fixed_value, np.where(integer, np.floor(upper + INTEGRALITY_TOLERANCE), upper))
    zero_one = (binary > 0) & whole & (lower >= 0) & (upper <= 1)
    if fixed_is_permanent:
        lower, upper = (
            np.where(np.isnan(fixed_value), bound, fixed_value) for bound in (lower, upper)
        )
    return Domains(lower, upper, whole, zero_one, fixed_value, parameters)


def _interval(variable: VarData) -> tuple[float, float, bool]:
    lower, upper = variable.domain.bounds()
    return (
        -math.inf if lower is None else lower,
        math.inf if upper is None else upper,
        variable.is_integer(),
    )
