"""The exact maximum of a part's profit, by whichever search suits it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_ssal.search.conflicts.search import ConflictSearch
from pyomo_ssal.search.effort import GivenUp, TooLong, is_negligible
from pyomo_ssal.search.enumeration import Enumeration
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.linked.search import LinkedSearch
from pyomo_ssal.search.one_row.search import OneRowSearch
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.packing.search import PackingSearch
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.scheduler import Scheduler

SEARCHES: list[type[Search]] = [
    Enumeration,
    ConflictSearch,
    PackingSearch,
    OneRowSearch,
    LinkedSearch,
    ReducedCostSearch,
]


def maximise(part: Part, scheduler: Scheduler) -> tuple[Optima, str]:
    """The optima and the name of the search that found them. Raises `GivenUp`."""
    optima, name = _first_to_finish(part, replace(scheduler, watcher=part.note))
    part.note(optima)
    standing = part.standing
    # It may only have shown that nothing beats the point in hand, which may have come meanwhile.
    is_unmet = optima.best < min(standing.profit, part.cap)
    if is_unmet and standing.point is not None and standing.profit >= part.floor:
        unknown = np.ones(part.knapsacks.width, dtype=bool)
        optima = Optima.of_point(part.margin, standing.profit, standing.point, unknown)
    return optima, name


def _first_to_finish(part: Part, scheduler: Scheduler) -> tuple[Optima, str]:
    """Searches that know their time beforehand wait, as a fallback, while others try to beat it."""
    rows, items = len(part.knapsacks), part.knapsacks.width
    fallback, fallback_seconds = None, math.inf
    refusals: list[TooLong] = []
    for search in filter(None, (kind.plan(part) for kind in SEARCHES)):
        if search.seconds is None:
            try:
                return _attempt(search, scheduler.racing(fallback_seconds))
            except TooLong as refusal:
                refusals.append(refusal)
        elif is_negligible(search.seconds, rows):
            return _attempt(search, scheduler)
        elif search.seconds < fallback_seconds:
            fallback, fallback_seconds = search, search.seconds

    # When none is in reach, the user should hear the lowest estimate.
    nearest = min(refusals, key=_seconds_needed, default=None)
    is_nearer = nearest is not None and _seconds_needed(nearest) < fallback_seconds
    if fallback is not None and (scheduler.effort.affords(fallback_seconds) or not is_nearer):
        return _attempt(fallback, scheduler)
    raise nearest or GivenUp(f"no search of ours suits these {items:,} connected variables")


def _attempt(search: Search, scheduler: Scheduler) -> tuple[Optima, str]:
    with scheduler.effort.attempt():
        return search.run(scheduler), search.name


def _seconds_needed(refusal: TooLong) -> float:
    return refusal.seconds_needed or math.inf
