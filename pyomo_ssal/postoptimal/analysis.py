"""The public function of post-optimal analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from tqdm import tqdm

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.concurrent import SolveRequest
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.drop_in.solving import options_for_one_solve
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.options import Options
from pyomo_ssal.postoptimal.choosing import binaries_to_flip, budget_changes, free_binaries
from pyomo_ssal.postoptimal.plotting import draw
from pyomo_ssal.postoptimal.results import Answer, Answers
from pyomo_ssal.postoptimal.scenarios import Flip, Scenario
from pyomo_ssal.postoptimal.solving import ScenarioSolver
from pyomo_ssal.postoptimal.table import table
from pyomo_ssal.solvers import SolveOptions, Solver, find_solver
from pyomo_ssal.solvers.interfaces import active_objective
from pyomo_ssal.stages.preparing import read

_SECONDS_BEFORE_PROGRESS = 2


class Sensitivity(Answers):
    """The result of `sensitivity`, which prints as a table."""

    def plot(self) -> Any:
        """Draw what each budget is worth and the closest calls, and return the figure."""
        return draw(self)

    def __str__(self) -> str:
        return table(self)

    __repr__ = __str__


def sensitivity(
    model: BlockData,
    *,
    variables: Any = None,
    constraints: Any = None,
    solver: str | Solver = "highs",
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Any = None,
) -> Sensitivity:
    """Find the optimum with each binary forced to its other value, and with each budget changed.

    `variables` are the binaries to flip, by default all. `constraints` are the constraints, and
    the variables with an upper bound, to move by 5% and 10% either way; by default every budget or
    capacity. As a mapping, it gives the values for each. `solver` answers where our search cannot.

    The model is left as it was. After `time_limit` seconds or Ctrl-C, the result holds what is
    done, and the status of every other answer says that it is not proved.
    """
    require_concrete(model)
    seconds = math.inf if time_limit is None else time_limit
    options_for_one_solve({"time_limit": seconds})  # This only checks it.
    options = options_for_one_solve({"threads": threads, "executor": executor})
    name = "the solver"
    if isinstance(solver, str):
        name = solver = solver.removeprefix("ssal:")
    request = SolveRequest(find_solver(solver), name, SolveOptions(gap=0.0), Clock(seconds))
    return analyse(model, options, request, variables, constraints)[0]


def analyse(
    model: BlockData,
    options: Options,
    request: SolveRequest,
    variables: Any = None,
    constraints: Any = None,
) -> tuple[Sensitivity, Outcome]:
    """Return the analysis, and the outcome of the unchanged model."""
    if (objective := active_objective(model)) is None:
        raise SSALError("Sensitivity analysis needs a model with one active objective.")
    clock = request.clock
    reading = read(model, options, Clock(math.inf), free_binaries(model))
    binaries = binaries_to_flip(variables, reading)
    changes = budget_changes(constraints, reading)
    scenario_solver = ScenarioSolver(model, reading, options, request)
    outcome = scenario_solver.solve_model(clock.remaining / 2)
    base = Answer.of(outcome, request.solver_name)
    flips = _flips(binaries, base, reading)
    answers = _answers(scenario_solver, [*changes, *flips], base)

    changed = ComponentMap()
    current = ComponentMap()
    for change in changes:
        changed.setdefault(change.component, {})[change.value] = answers[change]
        current[change.component] = change.current
    flipped = ComponentMap((flip.component, answers[flip]) for flip in flips)
    return Sensitivity(base, flipped, changed, clock.elapsed, current, objective.model()), outcome


def _flips(binaries: Sequence[VarData], base: Answer, reading: Reading) -> list[Flip]:
    """Return the flips away from the model's solution, or none if there is no solution."""
    if (solution := base.solution) is None:
        return []
    # A solver gives no value for a variable that nothing depends on.
    return [Flip(x, 1 - round(solution.get(x, 0)), reading.column_of[id(x)]) for x in binaries]


def _answers(
    scenario_solver: ScenarioSolver, scenarios: Sequence[Scenario], base: Answer
) -> dict[Scenario, Answer]:
    """Solve the scenarios with a progress bar, and return an answer for each, solved or not."""
    ending = "interrupted" if base.status == "interrupted" else "time_limit"
    bar = tqdm(
        total=len(scenarios),
        desc="scenarios",
        delay=_SECONDS_BEFORE_PROGRESS,
        mininterval=1,
        leave=False,
    )
    scenario_solver.on_answer = bar.update
    try:
        with bar:
            if ending != "interrupted":
                scenario_solver.solve_scenarios(scenarios)
    except KeyboardInterrupt:
        ending = "interrupted"
    answers = scenario_solver.answers
    return {
        scenario: answers.get(scenario) or scenario_solver.answer_without_solving(scenario, ending)
        for scenario in scenarios
    }
