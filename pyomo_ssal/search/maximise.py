"""The exact maximum of a part's profit, by whichever search suits it."""

from __future__ import annotations

import math

from pyomo_ssal.search.effort import GivenUp, TooLong, is_negligible
from pyomo_ssal.search.enumeration import Enumeration
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.packing.search import PackingSearch
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.scheduler import Scheduler

SEARCHES: list[type[Search]] = [Enumeration, PackingSearch, ReducedCostSearch]


def maximise(part: Part, scheduler: Scheduler) -> tuple[Optima, str]:
    """The optima and the name of the search that found them. Raises `GivenUp`.

    Searches that know their time beforehand wait, as a fallback, while the others try to beat it.
    """
    rows, items = len(part.knapsacks), part.knapsacks.width
    fallback, fallback_seconds = None, math.inf
    refusals: list[TooLong] = []
    for search in filter(None, (kind.plan(part) for kind in SEARCHES)):
        if search.seconds is None:
            try:
                return search.run(scheduler.racing(fallback_seconds)), search.name
            except TooLong as refusal:
                refusals.append(refusal)
        elif is_negligible(search.seconds, rows):
            return search.run(scheduler), search.name
        elif search.seconds < fallback_seconds:
            fallback, fallback_seconds = search, search.seconds

    # When none is in reach, the user should hear the lowest estimate.
    nearest = min(refusals, key=_seconds_needed, default=None)
    is_nearer = nearest is not None and _seconds_needed(nearest) < fallback_seconds
    if fallback is not None and (scheduler.effort.affords(fallback_seconds) or not is_nearer):
        return fallback.run(scheduler), fallback.name
    raise nearest or GivenUp(f"{items:,} linked binaries in {rows:,} rows are too many to search")


def _seconds_needed(refusal: TooLong) -> float:
    return refusal.seconds_needed or math.inf
