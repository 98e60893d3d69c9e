"""Good points, so that a search which stops early has one, and knows how far it has to go."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.jobs import Nodes, TreeJob
from pyomo_ssal.search.lagrangian.records import FREE
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima

#: The work of one try, in rough nanoseconds.
_WORK = 10_000_000
_SET_UP_SECONDS = 1e-3
#: A plunge gets five times that, and as much again for each so many variables.
_VARIABLES_PER_SLICE = 2500


def improvements(part: Part, job: TreeJob) -> Iterator[float]:
    """Plunge for a first point, and then search around it. Yields the seconds of each try."""
    best_known, random = part.best_known, np.random.default_rng(0)
    root_bound = job.whole.bounds[0]
    gap = max(1.0, root_bound - best_known.bound)
    pace = job.pace._replace(reach=min(job.pace.reach, gap))
    while best_known.solution is None or best_known.profit < root_bound - 3 * gap:
        gap = min(3 * gap, 2.0**56)
        plunge = replace(job, pace=pace._replace(sure=random.uniform(0.85, 0.99)))
        nodes, known = job.whole, Optima(ONE_OPTIMUM, int(root_bound - gap))
        for _ in range(1 + len(job.model.profit) // _VARIABLES_PER_SLICE):
            found, seconds, rest = plunge.advance(nodes, known, 5 * _WORK)
            part.note(found)
            yield seconds
            if found.best > NOTHING or not isinstance(rest, Nodes):
                break
            nodes = rest

    job, size, blocks = replace(job, pace=pace), 3.0, len(job.model.blocks.capacity)
    while True:
        nodes = _neighbourhood(job, job.model.from_part(best_known.solution), round(size), random)
        found, seconds, rest = job.advance(nodes, Optima(ONE_OPTIMUM, best_known.profit), _WORK)
        part.note(found)
        size = min(max(size + (0.3 if rest is None else -0.6), 2), blocks)
        yield seconds + _SET_UP_SECONDS


def _neighbourhood(job: TreeJob, point: Ints, size: int, random: np.random.Generator) -> Nodes:
    """Frees all that is closed, and a chain of blocks that each want the last one's items."""
    blocks, links = job.model.blocks, job.model.links
    top = len(blocks.capacity) - 1
    block_of = np.repeat(np.arange(top + 1), np.diff(blocks.start))
    variable = np.repeat(np.arange(len(point)), np.diff(links.start).astype(np.int64))
    price = job.model.profit - np.bincount(
        variable, links.value * job.whole.multipliers[0][links.row], len(point)
    )
    is_freed = np.bincount(block_of, point, top + 1) == 0
    is_freed[top] = True
    appeal = random.random(top + 1)
    for _ in range(min(size, int(np.sum(~is_freed)))):
        block = np.argmax(np.where(is_freed, -np.inf, appeal))
        is_freed[block] = True
        its_choices = np.zeros(len(links.lower), dtype=bool)
        its_choices[links.row[(point * (block_of == block))[variable] > 0]] = True
        rivals = variable[(its_choices & (links.is_choice > 0))[links.row]]
        appeal = np.bincount(block_of[rivals], price[rivals] > 0, top + 1) + 2 * random.random(
            top + 1
        )
    values = np.where(is_freed[block_of], FREE, point).astype(np.int8)
    return job.whole._replace(values=values[None])
