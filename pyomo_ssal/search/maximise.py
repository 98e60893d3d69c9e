"""Maximises a part over binaries with the search that suits it, or by a race of several."""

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

#: The methods, in the order in which they are planned.
SEARCHES: list[type[Search]] = [
    Enumeration,
    ConflictGraphSearch,
    MeetInTheMiddle,
    KnapsackDP,
    LagrangianBranchAndBound,
    ReducedCostSearch,
]
#: Roughly the time that a search spends on its first LPs, for each row.
_LP_SECONDS_PER_ROW = 1e-3


def maximise(part: Part, runner: JobRunner) -> tuple[Optima, str]:
    """Return the optima and the name of the search that found them, or raise `GivenUp`."""
    optima, name = _first_to_finish(part, replace(runner, watcher=part.offer_optima))
    part.offer_optima(optima)
    best_known = part.best_known
    # The search may only have shown that nothing beats the incumbent, which may have come from
    # elsewhere meanwhile. The incumbent is then optimal, and any variable may differ in a tie.
    lacks_incumbent = optima.best < min(best_known.profit, part.cap)
    if lacks_incumbent and best_known.solution is not None and best_known.profit >= part.cutoff:
        unknown = np.ones(part.knapsacks.width, dtype=bool)
        optima = Optima.of_solution(part.margin, best_known.profit, best_known.solution, unknown)
    return optima, name


def _first_to_finish(part: Part, runner: JobRunner) -> tuple[Optima, str]:
    """Race the searches that suit, and return the optima and the name of the first to finish.

    A search that takes negligible time runs alone. Planning stops at the first search that has no
    estimate. Later methods are in reserve: they rank last, and are planned when they get a turn.
    """
    planned: list[Search] = []
    kinds = iter(SEARCHES)
    for kind in kinds:
        if (search := kind.plan(part)) is None:
            continue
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

    reserve_rank = runner.control.seconds_available
    return runner.control.race(
        [(partial(run, search), search.seconds) for search in planned]
        + [(partial(run, kind), reserve_rank) for kind in reserve]
    )


def is_negligible(seconds: float, rows: int) -> bool:
    """Whether a search would be done before another had even solved its first LPs."""
    return seconds < _LP_SECONDS_PER_ROW * (rows + 20)
