"""Which cuts to keep. A solver pays for every attached row at every node, and cannot drop one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.cuts.inequality import Inequality, as_rows

LEAST_EFFICACY = 1e-3
_MOST_COSINE = 0.95
MOST_PER_ROUND = 500


def select(candidates: Iterable[Inequality], point: Floats) -> list[Inequality]:
    """The deepest cuts, sparse ones first among equals, and no two nearly parallel."""
    depths = ((cut.efficacy(point), cut) for cut in candidates)
    scored = [
        (depth / len(cut.columns) ** 0.1, cut) for depth, cut in depths if depth > LEAST_EFFICACY
    ]
    cuts = [cut for _, cut in sorted(scored, key=lambda pair: -pair[0])[:MOST_PER_ROUND]]
    rows, _ = as_rows(cuts, len(point))
    rows = rows.take_columns(np.unique(rows.column))
    rows = rows.with_values(rows.value / np.sqrt(rows.row_sums(rows.value**2))[rows.row])
    kept, shadowed = [], np.zeros(len(cuts), dtype=bool)
    for position, cut in enumerate(cuts):
        if not shadowed[position]:
            kept.append(cut)
            direction = rows.take_rows(np.array([position])).dense()[0]
            shadowed |= rows.times(direction) > _MOST_COSINE
    return kept


def distinct(cuts: Iterable[Inequality]) -> list[Inequality]:
    first_seen: dict[object, Inequality] = {}
    for cut in cuts:
        first_seen.setdefault(cut.key, cut)
    return list(first_seen.values())


def deepest(cuts: list[Inequality], point: Floats, most: int | None) -> list[Inequality]:
    """At most so many of the cuts, in their order."""
    if most is None or len(cuts) <= most:
        return cuts
    chosen = set(
        sorted(cuts, key=lambda cut: (cut.proof != "objective", -cut.efficacy(point)))[:most]
    )
    return [cut for cut in cuts if cut in chosen]
