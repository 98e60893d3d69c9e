"""The picture of a sensitivity analysis."""

from __future__ import annotations

from typing import Any

from pyomo_ssal.analysis.plots import import_matplotlib
from pyomo_ssal.postoptimal.results import (
    Answers,
    budgets_that_matter_most,
    closest_calls,
    difference,
    is_difference_proved,
)

_LEFT_OUT, _CHOSEN = "#e69f00", "#0072b2"


def draw(found: Answers) -> Any:
    """Return a figure with the budgets on the left, and the closest calls on the right."""
    pyplot = import_matplotlib("pyplot")
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
    _draw_budgets(found, left)
    _draw_closest_calls(found, right)
    return figure


def _draw_budgets(found: Answers, axes: Any) -> None:
    budgets = budgets_that_matter_most(found)
    is_relative = all(found._limits[budget] for budget in budgets)
    for budget in budgets:
        current = found._limits[budget]
        unit = abs(current) / 100 if is_relative else 1
        answers = sorted({current: found.base, **found.changed[budget]}.items())
        changes = [(limit - current) / unit for limit, _ in answers]
        objectives = [answer.objective for _, answer in answers]
        (line,) = axes.plot(changes, objectives, "o-", markersize=4, label=budget.name)
        for change, (_, answer) in zip(changes, answers):
            if answer.objective is not None and not answer.is_proved:
                axes.annotate("?", (change, answer.objective), color=line.get_color())
    label = "change of the limit, %" if is_relative else "change of the limit"
    axes.set(title="What each budget is worth", xlabel=label, ylabel="objective")
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.grid(alpha=0.25)
    if budgets:
        axes.legend()


def _draw_closest_calls(found: Answers, axes: Any) -> None:
    solution = found.base.solution or {}
    for variable, answer in closest_calls(found):
        if (change := difference(found, answer)) is not None:
            is_chosen = solution.get(variable, 0) > 0.5
            mark = "" if is_difference_proved(found, answer) else " ?"
            label = f"{variable.name} = {0 if is_chosen else 1}{mark}"
            axes.barh(label, abs(change), color=_CHOSEN if is_chosen else _LEFT_OUT)
    axes.invert_yaxis()
    axes.set(title="The closest calls", xlabel="objective lost by forcing this value")
    axes.grid(axis="x", alpha=0.25)
