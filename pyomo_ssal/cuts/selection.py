"""Selects cuts by their efficacy and parallelism.

Few should be kept, since a solver carries every attached row through every node and cannot drop it.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.cuts.inequality import Inequality, as_rows

#: A cut counts as violated only if its efficacy exceeds this.
LEAST_EFFICACY = 1e-3
#: Two cuts are nearly parallel if the cosine of their angle exceeds this.
_MOST_COSINE = 0.95
MOST_PER_ROUND = 500


def select(candidates: Iterable[Inequality], point: Floats) -> list[Inequality]:
    """Return the most violated cuts, sparse ones first among equals, and no two nearly parallel."""
    depths = ((cut.efficacy(point), cut) for cut in candidates)
    scored = [
        (depth / len(cut.columns) ** 0.1, cut) for depth, cut in depths if depth > LEAST_EFFICACY
    ]
    cuts = [cut for _, cut in sorted(scored, key=lambda pair: -pair[0])[:MOST_PER_ROUND]]
    rows, _ = as_rows(cuts, len(point))
    rows = rows.take_columns(np.unique(rows.column))
    rows = rows.with_values(rows.value / np.sqrt(rows.row_sums(rows.value**2))[rows.row])
    kept = []
    is_parallel = np.zeros(len(cuts), dtype=bool)
    for position, cut in enumerate(cuts):
        if not is_parallel[position]:
            kept.append(cut)
            direction = rows.take_rows(np.array([position])).dense()[0]
            is_parallel |= rows.times(direction) > _MOST_COSINE
    return kept


def distinct(cuts: Iterable[Inequality]) -> list[Inequality]:
    """Return the cuts in their order, without repeats."""
    first_seen: dict[object, Inequality] = {}
    for cut in cuts:
        first_seen.setdefault(cut.key, cut)
    return list(first_seen.values())


def deepest(cuts: list[Inequality], point: Floats, most: int | None) -> list[Inequality]:
    """Return at most `most` cuts in their order, preferring objective cuts and then efficacy."""
    if most is None or len(cuts) <= most:
        return cuts
    ranked = sorted(cuts, key=lambda cut: (cut.proof != "objective", -cut.efficacy(point)))
    chosen = set(ranked[:most])
    return [cut for cut in cuts if cut in chosen]
