"""The table that shows a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from pyomo.common.collections import ComponentMap

from pyomo_ssal.postoptimal.results import (
    Answer,
    Answers,
    budgets_that_matter_most,
    closest_calls,
    difference,
    is_difference_proved,
    scenario_answers,
)


def table(found: Answers) -> str:
    return "\n".join(_lines(found))


def _lines(found: Answers) -> Iterator[str]:
    base = found.base
    objective = "" if base.objective is None else f"objective {base.objective:,.12g}; "
    yield f"As it is: {objective}{base.message}"
    what = "The objective" if base.objective is None else "The change in the objective"
    if budgets := budgets_that_matter_most(found):
        yield f"\n{what} at other limits{_of_all(budgets, found.changed)}:"
        yield from _aligned([_budget_cells(found, each) for each in budgets])
    if (solution := base.solution) is not None and (calls := closest_calls(found)):
        yield f"\n{what} for the closest calls{_of_all(calls, found.flipped)}:"
        yield from _aligned(
            [
                [x.name, f"forced to {1 - round(solution.get(x, 0))}:", _cell(found, answer)]
                for x, answer in calls
            ]
        )
    yield f"\n{_summary(found)}"


def _budget_cells(found: Answers, budget: Any) -> list[str]:
    cells = [budget.name, f"now {found._limits[budget]:,.12g}"]
    for limit, answer in found.changed[budget].items():
        cells += [f" at {limit:,.12g}:", _cell(found, answer)]
    return cells


def _cell(found: Answers, answer: Answer) -> str:
    if answer.objective is None:
        return answer.status if answer.status in ("infeasible", "unbounded") else "?"
    change = difference(found, answer)
    if change is None:
        return f"{answer.objective:,.12g}{'' if answer.is_proved else '?'}"
    mark = "" if is_difference_proved(found, answer) else "?"
    return f"{change:+,.10g}{mark}" if change else f"0{mark}"


def _of_all(shown: Sequence[Any], everything: ComponentMap) -> str:
    return f" ({len(shown)} of {len(everything):,})" if len(shown) < len(everything) else ""


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    for name, *cells in rows:
        numbers = (cell.rjust(widths[place]) for place, cell in enumerate(cells, 1))
        yield f"  {name.ljust(widths[0])}  {' '.join(numbers)}"


def _summary(found: Answers) -> str:
    answers = scenario_answers(found)
    proved = [answer for answer in answers if answer.is_proved]
    ours = sum("proved by pyomo-ssal" in answer.message for answer in proved)
    summary = f"{len(proved):,} of {len(answers):,} answers are proved: {ours:,} by pyomo-ssal"
    summary += f" and {len(proved) - ours:,} by the solver, in {found.seconds:.1f} s."
    if len(proved) < len(answers) or not found.base.is_proved:
        summary += " A ? marks the best found so far."
    return summary
