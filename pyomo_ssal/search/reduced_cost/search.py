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
from pyomo_ssal.search.reduced_cost.splitting import Sweep
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.search.table.jobs import fits_densely

#: A long proof's estimate decides much, so it is taken from more paths of the branching.
_LONG_SECONDS, _FEW_PROBES, _MANY_PROBES = 10.0, 2, 10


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

    def floor() -> int:
        return part.start.floor

    @cache
    def seconds_to_prove(level: float, probes: int = _FEW_PROBES) -> float:
        return Sweep(layers, level, lambda: math.floor(level)).seconds(probes)

    def could_prove(share_of_gap: float) -> bool:
        return effort.affords(seconds_to_prove(top.bound - share_of_gap * (top.bound - floor()), 1))

    scouted = 0.0
    for level in _scouting_levels(top):
        if level <= floor():
            break
        scouting = Sweep(layers, level, floor)
        seconds = scouting.seconds()
        scouted += seconds
        if optima.found and proof_goes_first(Sweep(layers, floor(), floor).seconds(0), seconds):
            break
        if scouted > effort.blind_scouting_seconds:
            proof = seconds_to_prove(floor()) if optima.found else math.inf
            if proof_goes_first(proof, seconds):
                break
            if not (optima.found and effort.keeps_scouting(scouted, proof, could_prove)):
                raise effort.too_long(proof if optima.found else None)
            effort.commit_to(proof)
        optima = scheduler.run(scouting.jobs(), optima).restarted()

    proof = seconds_to_prove(floor())
    if proof > _LONG_SECONDS and effort.affords(proof / 10):
        proof = seconds_to_prove(floor(), _MANY_PROBES)
    with scheduler.proving(proof) as progress:
        return scheduler.run(Sweep(layers, floor(), floor).jobs(proof), optima, progress)


def _scouting_levels(top: Layer) -> Iterator[float]:
    """Falling values. Each lets in about ten times the work of the one before."""
    total_cost = np.cumsum(top.moves.cost)
    moves, reach = 18, -1.0
    while moves < len(total_cost):
        if total_cost[moves] / 2 > reach:
            reach = total_cost[moves] / 2
            yield top.bound - reach
        moves += max(3, moves // 12)
