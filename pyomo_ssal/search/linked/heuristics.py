"""Finding good points, so that a search which stops early has one, and knows how far it has to go."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.linked.jobs import LinkedJob, Nodes
from pyomo_ssal.search.linked.records import FREE
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima

#: The work of one try, in rough nanoseconds.
_WORK = 10_000_000


def improvements(part: Part, job: LinkedJob, gap: float) -> Iterator[float]:
    """Dive for a first point, and then search its neighbourhoods. Yields the seconds of each try."""
    standing, job = part.standing, replace(job, pace=job.pace._replace(steps=job.pace.steps // 2))
    while standing.point is None:
        gap *= 3
        nodes: Nodes | None = job.whole
        for _ in range(30):
            if nodes is None or standing.point is not None:
                break
            known = Optima(ONE_OPTIMUM, max(NOTHING, int(standing.bound - min(gap, 2.0**58))))
            found, seconds, nodes = job.advance(nodes, known, _WORK)
            part.note(found)
            yield seconds

    random, size = np.random.default_rng(0), 3.0
    while True:
        nodes = _neighbourhood(job, job.structure.from_part(standing.point), round(size), random)
        found, seconds, rest = job.advance(nodes, Optima(ONE_OPTIMUM, standing.profit), _WORK)
        part.note(found)
        size = np.clip(
            size + (0.15 if rest is None else -0.5), 2, len(job.structure.model.blocks.capacity)
        )
        yield seconds + 2e-4


def _neighbourhood(job: LinkedJob, point: Ints, size: int, random: np.random.Generator) -> Nodes:
    """A few blocks in use are freed, with all that is closed. Each could take the last one's items."""
    blocks, links = job.structure.model.blocks, job.structure.model.links
    top = len(blocks.capacity) - 1
    block_of = np.repeat(np.arange(top + 1), np.diff(blocks.start))
    variable = np.repeat(np.arange(len(point)), np.diff(links.start).astype(np.int64))
    price = job.structure.model.profit - np.bincount(
        variable, links.value * job.whole.multipliers[0][links.row], len(point)
    )
    is_freed = np.bincount(block_of, point, top + 1) == 0
    is_freed[top] = True
    appeal = random.random(top + 1)
    for _ in range(min(size, np.count_nonzero(~is_freed))):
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
