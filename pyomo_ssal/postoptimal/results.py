"""The answers of a sensitivity analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
    def of(cls, outcome: Outcome, solver_name: str) -> Answer:
        message = outcome.ending(solver_name)
        variables = []
        values = None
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
class Answers:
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


def scenario_answers(found: Answers) -> list[Answer]:
    by_limit = (answer for answers in found.changed.values() for answer in answers.values())
    return [*by_limit, *found.flipped.values()]


def was_interrupted(found: Answers) -> bool:
    return any(answer.status == "interrupted" for answer in scenario_answers(found))


def difference(found: Answers, answer: Answer) -> float | None:
    """Return the answer's objective less the model's own, if both are known."""
    if answer.objective is None or found.base.objective is None:
        return None
    return float(exact(answer.objective) - exact(found.base.objective))


def is_difference_proved(found: Answers, answer: Answer) -> bool:
    """Whether both ends of the difference are optima."""
    return answer.is_proved and found.base.is_proved


def closest_calls(found: Answers) -> list[tuple[VarData, Answer]]:
    """Return the flips that cost least, the cheapest first."""

    def cost(flip: tuple[VarData, Answer]) -> float:
        change = difference(found, flip[1])
        return math.inf if change is None else abs(change)

    return sorted(found.flipped.items(), key=cost)[:MOST_SHOWN]


def budgets_that_matter_most(found: Answers) -> list[Any]:
    """Return the budgets whose changes move the objective most, in the model's order."""

    def effect(budget: Any) -> float:
        answers = found.changed[budget].values()
        if any(answer.status == "infeasible" for answer in answers):
            return math.inf
        return max((abs(difference(found, answer) or 0) for answer in answers), default=0)

    shown = set(map(id, sorted(found.changed, key=effect, reverse=True)[:MOST_SHOWN]))
    return [budget for budget in found.changed if id(budget) in shown]
