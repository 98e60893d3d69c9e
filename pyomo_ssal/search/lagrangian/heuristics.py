"""Primal heuristics on the Lagrangian tree: dives, and then large-neighbourhood search.

With them a search that stops early has a solution, and any search knows how far it has to go.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.jobs import Nodes, TreeJob
from pyomo_ssal.search.lagrangian.records import FREE
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima

#: The work for one neighbourhood, and for one slice of a dive, in rough nanoseconds.
_NEIGHBOURHOOD_WORK, _DIVE_SLICE_WORK = 10_000_000, 50_000_000
#: The time that is counted for building a neighbourhood.
_SET_UP_SECONDS = 1e-3
#: A dive gets one slice, and one more each time the model has this many variables.
_VARIABLES_PER_SLICE = 2500


def primal_heuristics(part: Part, job: TreeJob) -> Iterator[float]:
    """Dive for a first solution, then search around it without end. Yield each try's seconds."""
    random = np.random.default_rng(0)
    gap = max(1.0, job.region.bounds[0] - part.best_known.bound)
    job = replace(job, settings=job.settings._replace(target_gap=min(job.settings.target_gap, gap)))
    yield from _dives(part, job, gap, random)
    yield from _neighbourhood_searches(part, job, random)


def _dives(part: Part, job: TreeJob, gap: float, random: np.random.Generator) -> Iterator[float]:
    """Dive at cutoffs ever further below the root's bound, until the incumbent beats the next."""
    best_known, root_bound = part.best_known, job.region.bounds[0]
    while best_known.solution is None or best_known.profit < root_bound - 3 * gap:
        gap = min(3 * gap, 2.0**56)
        settings = job.settings._replace(diving_threshold=random.uniform(0.85, 0.99))
        dive = replace(job, settings=settings)
        nodes, known = job.region, Optima(ONE_OPTIMUM, int(root_bound - gap))
        for _ in range(1 + len(job.model.profit) // _VARIABLES_PER_SLICE):
            found, seconds, rest = dive.advance(nodes, known, _DIVE_SLICE_WORK)
            part.offer_optima(found)
            yield seconds
            if found.best > NOTHING or not isinstance(rest, Nodes):
                break
            nodes = rest


def _neighbourhood_searches(
    part: Part, job: TreeJob, random: np.random.Generator
) -> Iterator[float]:
    """Search around the incumbent, freeing more blocks after a finished try and fewer otherwise."""
    best_known, size = part.best_known, 3.0
    while True:
        assert best_known.solution is not None
        incumbent = job.model.from_part(best_known.solution)
        nodes = _neighbourhood(job, incumbent, round(size), random)
        known = Optima(ONE_OPTIMUM, best_known.profit)
        found, seconds, rest = job.advance(nodes, known, _NEIGHBOURHOOD_WORK)
        part.offer_optima(found)
        size += 0.3 if rest is None else -0.6
        size = min(max(size, 2), len(job.model.blocks.capacity))
        yield seconds + _SET_UP_SECONDS


def _neighbourhood(job: TreeJob, incumbent: Ints, size: int, random: np.random.Generator) -> Nodes:
    """Return a node in which only the top block, the empty blocks and `size` others are free.

    The others form a chain. Each is, up to noise, the block that could most often take over an item
    of the one before at a positive reduced profit.
    """
    model = job.model
    linking, block_count = model.linking, len(model.blocks.capacity)
    block_of = np.repeat(np.arange(block_count), np.diff(model.blocks.start))
    variable_of_entry = model.variable_of_entry()
    dual_terms = linking.value * job.region.multipliers[0][linking.row]
    reduced_profit = model.profit - np.bincount(variable_of_entry, dual_terms, len(incumbent))

    is_freed = np.bincount(block_of, incumbent, block_count) == 0
    is_freed[-1] = True
    score = random.random(block_count)
    for _ in range(min(size, int(np.sum(~is_freed)))):
        block = np.argmax(np.where(is_freed, -np.inf, score))
        is_freed[block] = True
        is_taken_here = (incumbent > 0) & (block_of == block)
        is_served_here = np.zeros(len(linking.lower), dtype=bool)
        is_served_here[linking.row[is_taken_here[variable_of_entry]]] = True
        alternatives = variable_of_entry[(is_served_here & (linking.is_choice > 0))[linking.row]]
        takeovers = np.bincount(
            block_of[alternatives], reduced_profit[alternatives] > 0, block_count
        )
        score = takeovers + 2 * random.random(block_count)
    values = np.where(is_freed[block_of], FREE, incumbent).astype(np.int8)
    return job.region._replace(values=values[None])
