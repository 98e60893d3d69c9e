"""Multidimensional knapsack files: working out the layout, and building the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.layouts import (
    LAYOUTS,
    Attempt,
    Instance,
    share_of_items_that_fit,
    try_layouts,
)
from pyomo_ssal.files.numbers import Numbers, read_numbers, split_into_problems

#: A reading is credible if so many of its items fit alone, and ruled out if so few do.
_CREDIBLE, _RULED_OUT = 0.8, 0.5
_NAME_A_LAYOUT = f"Name the layout with --layout ({', '.join(LAYOUTS)})."


@dataclass(frozen=True)
class Found:
    name: str | None
    layout: str
    instance: Instance


def find_instances(text: str, layout: str | None) -> list[Found]:
    if layout not in (None, *LAYOUTS):
        raise SSALError(f"there is no layout {layout!r}. {_NAME_A_LAYOUT}")
    found = []
    for name, lines in split_into_problems(text):
        try:
            attempt = _choose_reading(read_numbers(lines), layout)
        except SSALError as error:
            raise SSALError(f"in problem {name!r}, {error}" if name else error) from None
        found += [Found(name, attempt.layout, instance) for instance in attempt.instances]
    return found


def _choose_reading(numbers: Numbers, layout: str | None) -> Attempt:
    """Counts cannot tell layouts apart. Line breaks and the sizes of capacities can."""
    attempts = try_layouts(numbers, layout)
    complete = [attempt for attempt in attempts if attempt.misfit is None]
    if layout is not None and len(complete) == 1:
        return complete[0]

    likely = attempts
    if numbers.lines_are_telling:
        likely = [attempt for attempt in attempts if attempt.header_ends_a_line] or attempts
    readings = [attempt for attempt in likely if attempt.misfit is None]
    if not readings:
        raise SSALError(_no_reading(numbers, likely))
    aligned = [a for a in readings if a.sections_end_lines and numbers.lines_are_telling]
    fit = {id(attempt): share_of_items_that_fit(attempt) for attempt in complete}

    best = max(aligned or readings, key=lambda attempt: fit[id(attempt)])
    if fit[id(best)] >= _CREDIBLE:
        rivals = [a for a in aligned or readings if a is not best and fit[id(a)] > _RULED_OUT]
    elif len(aligned) == 1:
        rivals = [a for a in complete if fit[id(a)] >= _CREDIBLE]
    else:
        raise SSALError(
            "its layout is unclear: in each that has the right count, many items exceed a "
            f"capacity by themselves. If nothing is missing from it: {_NAME_A_LAYOUT}"
        )
    if rivals:
        raise SSALError(f"it reads as {best.layout} and as {rivals[0].layout}. {_NAME_A_LAYOUT}")
    return best


def _no_reading(numbers: Numbers, attempts: list[Attempt]) -> str:
    count = len(numbers.values)
    if count > 6 and numbers.breaks == set(range(2, count + 1, 2)):
        return (
            "it lists two numbers an item but no capacity or sizes, so it has no known layout. "
            "Write it as `n m 0`, the profits, the weights and the capacities."
        )
    # A line for each item is evident at a glance, and its absence too.
    told = [a for a in attempts if a.layout != "item-per-line"] or attempts
    misfits = "; ".join(f"read as {attempt.layout}, {attempt.misfit}" for attempt in told)
    return f"it is truncated or has no known layout: {misfits}."


def build_model(instance: Instance) -> Any:
    rows, items = instance.weights.shape
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.RangeSet(items), domain=pyo.Binary)
    x = list(model.x.values())

    def weighted_sum(weights: Floats) -> Any:
        used = np.flatnonzero(weights).tolist() or [0]
        return LinearExpression(
            linear_coefs=weights[used].tolist(), linear_vars=[x[item] for item in used]
        )

    model.profit = pyo.Objective(expr=weighted_sum(instance.profits), sense=pyo.maximize)
    model.capacity = pyo.Constraint(pyo.RangeSet(rows))
    for row, (weights, capacity) in enumerate(zip(instance.weights, instance.capacities), start=1):
        model.capacity[row] = weighted_sum(weights) <= float(capacity)
    return model
