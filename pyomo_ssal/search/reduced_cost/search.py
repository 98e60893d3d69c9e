"""Scouting for a good point, and then the proof.

The work of a proof grows steeply with the gap between the bound and the best point known. So
the search first *scouts*: it looks at all points within a small cost of the LP's vertex, which
is usually where the optimum is. Once scouting further would cost about as much as the proof,
it runs the proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice
from operator import attrgetter

import numpy as np

from pyomo_ssal.search.effort import proof_goes_first
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.reduced_cost.layers import Layer, Layers
from pyomo_ssal.search.reduced_cost.plan import LayerJob, plan_layer
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.search.table.jobs import fits_densely

#: The hope is that scouting will narrow the gap to this share.
_HOPED_GAP = 0.8
#: Estimates are not refined beyond this.
_FOREVER = 1e9


class ReducedCostSearch(Search):
    name = "reduced-cost search"

    @classmethod
    def plan(cls, part: Part) -> ReducedCostSearch | None:
        return cls(part) if fits_densely(part.knapsacks) else None

    def run(self, scheduler: Scheduler) -> Optima:
        return _search(self.part, Layers(self.part, scheduler.effort.clock), scheduler)


def _search(part: Part, layers: Layers, scheduler: Scheduler) -> Optima:
    effort, optima = scheduler.effort, part.start
    # The highest bound is at one of the two counts next to the LP's.
    top = max(islice(layers.worth_at_least(-math.inf), 2), key=attrgetter("bound"), default=None)
    if top is None:
        return optima
    part.standing.limit(layers.bound)
    blind_seconds, hopeful_seconds = effort.blind_scouting_seconds, effort.hopeful_scouting_seconds

    @cache
    def seconds_to_prove(floor: float) -> float:
        return _seconds(_jobs(layers, floor, floor))

    scouted = 0.0
    for level in _scouting_levels(top):
        if level <= optima.floor:
            break
        proof = seconds_to_prove(optima.floor) if optima.found else math.inf
        seconds = _seconds(_jobs(layers, level, optima.floor))
        if proof_goes_first(proof, seconds):
            break
        scouted += seconds
        if scouted > blind_seconds:
            hoped = top.bound - _HOPED_GAP * (top.bound - optima.floor)
            hopeful = optima.found and scouted <= hopeful_seconds
            if not (effort.affords(proof) or (hopeful and effort.affords(seconds_to_prove(hoped)))):
                raise effort.too_long(proof if optima.found else None)
            effort.commit_to(proof)
        for job in _jobs(layers, level, optima.floor):
            optima = scheduler.run(job, optima)
        optima = optima.restarted()

    proof = seconds_to_prove(optima.floor)
    with scheduler.proving(proof) as progress:
        for layer in layers.worth_at_least(optima.floor):
            if layer.bound >= optima.floor:
                job = plan_layer(layer, layer.bound - optima.floor, optima.floor)
                optima = scheduler.run(job, optima, progress)
    return optima


def _scouting_levels(top: Layer) -> Iterator[float]:
    """Falling values. Each lets in about ten times the work of the one before."""
    total_cost = np.cumsum(top.moves.cost)
    moves, reach = 18, -1.0
    while moves < len(total_cost):
        if total_cost[moves] / 2 > reach:
            reach = total_cost[moves] / 2
            yield top.bound - reach
        moves += max(3, moves // 12)


def _jobs(layers: Layers, level: float, floor: float) -> Iterator[LayerJob]:
    """Walks of all points whose bound, less the cost of their moves, is at least `level`."""
    return (plan_layer(layer, layer.bound - level, floor) for layer in layers.worth_at_least(level))


def _seconds(jobs: Iterator[LayerJob]) -> float:
    seconds = 0.0
    for job in jobs:
        seconds += job.seconds
        if seconds > _FOREVER:
            break
    return seconds
