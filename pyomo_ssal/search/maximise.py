"""The exact maximum of an integer profit over knapsacks, by whichever search suits them."""

from __future__ import annotations

import math

from pyomo_ssal.arrays import Ints
from pyomo_ssal.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.search.enumeration import enumerate_optima, is_small
from pyomo_ssal.search.layers import Layers
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.packing import PackingJob, plan_for_optima
from pyomo_ssal.search.reduced_cost import search_by_reduced_cost
from pyomo_ssal.search.scheduler import GivenUp, Scheduler, TooLong

#: The searches hold the rows as a dense matrix.
_MOST_ITEMS, _MOST_CELLS = 10_000, 500_000
_MOST_PACKING_ITEMS = 128
#: Roughly what the reduced-cost search spends on its LPs, before it has searched anything.
_LP_SECONDS_PER_ROW = 1e-3


def maximise(
    knapsacks: Knapsacks, profit: Ints, margin: int, new_lp: LPFactory, scheduler: Scheduler
) -> tuple[Optima, str]:
    """The optima and the name of the search that found them. Raises `GivenUp`."""
    rows, items = len(knapsacks), knapsacks.width
    if is_small(rows, items):
        optima = enumerate_optima(knapsacks.weights.dense(), knapsacks.capacity, profit, margin)
        return optima, "enumeration"
    if items > _MOST_ITEMS or rows * items > _MOST_CELLS:
        raise GivenUp(f"{items:,} linked binaries in {rows:,} rows are too many to search")

    packing = None
    if items <= _MOST_PACKING_ITEMS:
        packing = plan_for_optima(knapsacks.weights.dense(), knapsacks.capacity, profit)
        if packing.seconds < _LP_SECONDS_PER_ROW * (rows + 20):
            return search_by_packing(packing, margin, scheduler), "packing search"
    rival_seconds = math.inf if packing is None else packing.seconds
    try:
        layers = Layers(knapsacks, profit, new_lp, scheduler.clock)
        optima = search_by_reduced_cost(layers, margin, scheduler, rival_seconds)
        return optima, "reduced-cost search"
    except TooLong as refusal:
        # When neither is in reach, the user should hear the lower of the two estimates.
        is_nearer = (refusal.seconds_needed or math.inf) < rival_seconds
        if packing is None or (is_nearer and not scheduler.affords(rival_seconds)):
            raise
        return search_by_packing(packing, margin, scheduler), "packing search"


def search_by_packing(job: PackingJob, margin: int, scheduler: Scheduler) -> Optima:
    with scheduler.proving(job.seconds):
        return scheduler.run(job, Optima(margin))
