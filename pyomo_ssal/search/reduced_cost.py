"""The reduced-cost search, which suits few rows and many items.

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

from pyomo_ssal.search.layer_jobs import LayerJob, plan_layer
from pyomo_ssal.search.layers import Layer, Layers
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.scheduler import Scheduler

#: A proof may take this many times as long as the next scouting round, and still go first.
_PROOF_RATIO = 25
#: The share of the time that scouting gets before any proof is in sight, and once one may be.
_BLIND_SHARE, _HOPEFUL_SHARE = 0.002, 0.04
_LEAST_BLIND_SECONDS = 0.05
#: The hope is that scouting will narrow the gap to this share.
_HOPED_GAP = 0.8
#: Estimates are not refined beyond this.
_FOREVER = 1e9


def search_by_reduced_cost(
    layers: Layers, margin: int, scheduler: Scheduler, rival_seconds: float = math.inf
) -> Optima:
    """Raises `TooLong` if no proof is in reach, or none faster than a rival search."""

    def in_reach(seconds: float) -> bool:
        return seconds < rival_seconds and scheduler.affords(seconds)

    optima = Optima(margin, layers.attained)
    # The highest bound is at one of the two counts next to the LP's.
    top = max(islice(layers.worth_at_least(-math.inf), 2), key=attrgetter("bound"), default=None)
    if top is None:
        return optima
    time_at_hand = min(rival_seconds, scheduler.clock.remaining)
    blind_seconds = max(_LEAST_BLIND_SECONDS, _BLIND_SHARE * time_at_hand)

    @cache
    def seconds_to_prove(floor: float) -> float:
        return _seconds(_jobs(layers, floor, floor))

    scouted = 0.0
    for level in _scouting_levels(top):
        if level <= optima.floor:
            break
        proof = seconds_to_prove(optima.floor) if optima.found else math.inf
        seconds = _seconds(_jobs(layers, level, optima.floor))
        if proof <= _PROOF_RATIO * seconds:
            break
        scouted += seconds
        if scouted > blind_seconds:
            hoped = top.bound - _HOPED_GAP * (top.bound - optima.floor)
            hopeful = optima.found and scouted <= _HOPEFUL_SHARE * time_at_hand
            if not (in_reach(proof) or (hopeful and in_reach(seconds_to_prove(hoped)))):
                raise scheduler.too_long(proof if optima.found else None)
            scheduler.commit_to(proof)
        for job in _jobs(layers, level, optima.floor):
            optima = scheduler.scout(job, optima)
        optima = optima.restarted()

    proof = seconds_to_prove(optima.floor)
    if not in_reach(proof):
        raise scheduler.too_long(proof)
    with scheduler.proving(proof):
        for layer in layers.worth_at_least(optima.floor):
            if layer.bound >= optima.floor:
                job = plan_layer(layer, layer.bound - optima.floor, optima.floor)
                optima = scheduler.run(job, optima)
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
