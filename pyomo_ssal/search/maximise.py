"""The exact maximum of a part's profit, by whichever search suits it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_ssal.search.conflict_graph.search import ConflictGraphSearch
from pyomo_ssal.search.control import GivenUp, SearchControl
from pyomo_ssal.search.enumeration import Enumeration
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.knapsack_dp.search import KnapsackDP
from pyomo_ssal.search.lagrangian.search import LagrangianBranchAndBound
from pyomo_ssal.search.meet_in_the_middle.search import MeetInTheMiddle
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.runner import JobRunner

SEARCHES: list[type[Search]] = [
    Enumeration,
    ConflictGraphSearch,
    MeetInTheMiddle,
    KnapsackDP,
    LagrangianBranchAndBound,
    ReducedCostSearch,
]
_LP_SECONDS_PER_ROW = 1e-3


def maximise(part: Part, runner: JobRunner) -> tuple[Optima, str]:
    """The optima and the name of the search that found them. Raises `GivenUp`."""
    optima, name = _first_to_finish(part, replace(runner, watcher=part.note))
    part.note(optima)
    best_known = part.best_known
    # It may only have shown that nothing beats the point in hand, which may have come meanwhile.
    is_unmet = optima.best < min(best_known.profit, part.cap)
    if is_unmet and best_known.solution is not None and best_known.profit >= part.cutoff:
        unknown = np.ones(part.knapsacks.width, dtype=bool)
        optima = Optima.of_point(part.margin, best_known.profit, best_known.solution, unknown)
    return optima, name


def _first_to_finish(part: Part, runner: JobRunner) -> tuple[Optima, str]:
    """Race the searches that suit. Those after the first of unknown length wait in reserve."""
    planned: list[Search] = []
    kinds = iter(SEARCHES)
    for search in filter(None, (kind.plan(part) for kind in kinds)):
        if search.seconds is not None and is_negligible(search.seconds, len(part.knapsacks)):
            return search.run(runner), search.name
        planned.append(search)
        if search.seconds is None:
            break
    reserve = list(kinds)
    if not planned:
        raise GivenUp(f"no search of ours suits these {part.knapsacks.width:,} connected variables")
    if len(planned) == 1 and not reserve:
        return planned[0].run(runner), planned[0].name

    def run(entry: Search | type[Search], control: SearchControl) -> tuple[Optima, str] | None:
        search = entry if isinstance(entry, Search) else entry.plan(part)
        return None if search is None else (search.run(runner.with_control(control)), search.name)

    last_resort = runner.control.seconds_at_hand
    return runner.control.race(
        [(partial(run, search), search.seconds) for search in planned]
        + [(partial(run, kind), last_resort) for kind in reserve]
    )


def is_negligible(seconds: float, rows: int) -> bool:
    """Whether a search would be done before another had even solved its first LPs."""
    return seconds < _LP_SECONDS_PER_ROW * (rows + 20)
