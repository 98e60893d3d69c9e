"""The answers of a sensitivity analysis, and the table that shows them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.postoptimal.scenarios import exact

#: The table and the plot show this many budgets, and this many of the closest calls.
MOST_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Answer:
    """The result for the model, or for the model with one change."""

    #: 'optimal' and 'infeasible' are proved. Others are 'time_limit', 'interrupted' and so on.
    status: str
    #: The objective value of the best solution, and a bound on the optimum. None if unknown.
    objective: float | None
    bound: float | None
    #: The status in words, with who reached it.
    message: str
    # A map for each of thousands of answers would take far more memory.
    _variables: Sequence[VarData] = field(default=(), repr=False)
    _values: Floats | None = field(default=None, repr=False)

    @classmethod
    def of(cls, outcome: Outcome, message: str) -> Answer:
        variables, values = [], None
        if outcome.solution is not None:
            variables = list(outcome.solution)
            values = np.array(list(outcome.solution.values()), dtype=float)
        return cls(outcome.status, outcome.objective, outcome.bound, message, variables, values)

    @property
    def is_proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def solution(self) -> ComponentMap | None:
        """The value of each variable in the best solution, or None if there is none."""
        if self._values is None:
            return None
        return ComponentMap(zip(self._variables, self._values.tolist()))


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """Holds an answer for the model as it is, and one for each change that was asked about."""

    base: Answer
    #: For each binary, the answer with it forced to the value that it does not have in `base`.
    flipped: ComponentMap
    #: For each constraint or spending variable, a dict from each new limit to its answer.
    changed: ComponentMap
    seconds: float
    #: The limit that each of those has in the model.
    _limits: ComponentMap
    #: Keeps the names of the components alive.
    _model: BlockData

    def plot(self) -> Any:
        """Draw what each budget is worth and the closest calls, and return the figure."""
        from pyomo_ssal.postoptimal.plotting import draw

        return draw(self)

    def __str__(self) -> str:
        return table(self, lambda component: component.name)

    __repr__ = __str__


def difference(found: Sensitivity, answer: Answer) -> float | None:
    """Return the answer's objective less the model's own, if both are known."""
    if answer.objective is None or found.base.objective is None:
        return None
    return float(exact(answer.objective) - exact(found.base.objective))


def closest_calls(found: Sensitivity) -> list[tuple[VarData, Answer]]:
    """Return the flips that cost least, the cheapest first."""

    def cost(flip: tuple[VarData, Answer]) -> float:
        change = difference(found, flip[1])
        return math.inf if change is None else abs(change)

    return sorted(found.flipped.items(), key=cost)[:MOST_SHOWN]


def weightiest_budgets(found: Sensitivity) -> list[Any]:
    """Return the budgets whose changes move the objective most, in the model's order."""

    def effect(budget: Any) -> float:
        changes = (difference(found, answer) for answer in found.changed[budget].values())
        return max((math.inf if change is None else abs(change) for change in changes), default=0)

    shown = set(map(id, sorted(found.changed, key=effect, reverse=True)[:MOST_SHOWN]))
    return [budget for budget in found.changed if id(budget) in shown]


def table(found: Sensitivity, name_of: Callable[[Any], str]) -> str:
    """Return the table, with these names for the variables and constraints."""
    return "\n".join(_lines(found, name_of))


def _lines(found: Sensitivity, name_of: Callable[[Any], str]) -> Iterator[str]:
    base = found.base
    objective = "" if base.objective is None else f"objective {base.objective:,.12g}; "
    yield f"As it is: {objective}{base.message}"
    what = "The objective" if base.objective is None else "The change in the objective"
    if budgets := weightiest_budgets(found):
        yield f"\n{what} at other limits{_of_all(budgets, found.changed)}:"
        yield from _aligned([_budget_cells(found, each, name_of(each)) for each in budgets])
    if (solution := base.solution) is not None and (calls := closest_calls(found)):
        yield f"\n{what} for the closest calls{_of_all(calls, found.flipped)}:"
        yield from _aligned(
            [
                [name_of(x), f"forced to {1 - round(solution.get(x, 0))}:", _cell(found, answer)]
                for x, answer in calls
            ]
        )
    yield f"\n{_summary(found)}"


def _budget_cells(found: Sensitivity, budget: Any, name: str) -> list[str]:
    cells = [name, f"now {found._limits[budget]:,.12g}"]
    for limit, answer in found.changed[budget].items():
        cells += [f" at {limit:,.12g}:", _cell(found, answer)]
    return cells


def _cell(found: Sensitivity, answer: Answer) -> str:
    if answer.objective is None:
        return answer.status if answer.status in ("infeasible", "unbounded") else "?"
    mark = "" if answer.is_proved else "?"
    change = difference(found, answer)
    if change is None:
        return f"{answer.objective:,.12g}{mark}"
    return f"{change:+,.10g}{mark}" if change else f"0{mark}"


def _of_all(shown: Sequence[Any], everything: ComponentMap) -> str:
    return f" ({len(shown)} of {len(everything):,})" if len(shown) < len(everything) else ""


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths: Counter[int] = Counter()
    for row in rows:
        widths |= Counter(dict(enumerate(map(len, row))))
    for name, *cells in rows:
        numbers = (cell.rjust(widths[place]) for place, cell in enumerate(cells, 1))
        yield f"  {name.ljust(widths[0])}  {' '.join(numbers)}"


def _summary(found: Sensitivity) -> str:
    by_limit = (answer for answers in found.changed.values() for answer in answers.values())
    answers = [*by_limit, *found.flipped.values()]
    proved = [answer for answer in answers if answer.is_proved]
    ours = sum("proved by pyomo-ssal" in answer.message for answer in proved)
    summary = f"{len(proved):,} of {len(answers):,} answers are proved: {ours:,} by pyomo-ssal"
    summary += f" and {len(proved) - ours:,} by the solver, in {found.seconds:.1f} s."
    if len(proved) < len(answers):
        summary += " A ? marks the best found so far."
    return summary
