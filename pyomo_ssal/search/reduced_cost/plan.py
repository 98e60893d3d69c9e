"""Planning the walk of one layer: which moves go into the table, and how long it will take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.search.lookup_table.jobs import TableJob, most_slots
from pyomo_ssal.search.lookup_table.records import Moves
from pyomo_ssal.search.reduced_cost.layers import Layer, Limits

_BINS = 96
_LONGEST_TAIL = 64
_MOST_ENTRIES = 2**20
#: Measured on one core: per job, per table entry and row, per node and row, per line and row.
_JOB_SECONDS, _BUILD_SECONDS, _NODE_SECONDS, _LINE_SECONDS = 1e-3, 1.2e-8, 4e-9, 3e-9


@dataclass(frozen=True, eq=False)
class LayerJob(TableJob):
    cutoff: float

    def build_table(self) -> Any:
        from pyomo_ssal.search.lookup_table.building import build_table

        rows = len(self.origin.room)
        return build_table(self.tail, rows, self.rules.reach, band_by_section=True)

    def kernel(self) -> Any:
        from pyomo_ssal.search.reduced_cost.kernel import walk_for_optima

        return walk_for_optima


def plan_layer(layer: Layer, reach: float, cutoff: float) -> LayerJob:
    """A walk of the points worth `cutoff` whose moves cost at most `reach`."""
    moves = layer.moves.take(slice(np.searchsorted(layer.moves.cost, reach, side="right")))
    bin_width = max(min(reach, moves.cost.sum()), 1e-9) / (_BINS - 1)
    steps: dict[int, list[int]] = {}
    for group, step in zip(moves.group.tolist(), np.rint(moves.cost / bin_width).tolist()):
        steps.setdefault(group, []).append(int(step))
    cheapest_first = list(steps.values())

    # Row t of each array describes a tail of the t cheapest groups; column b is a cost.
    with np.errstate(over="ignore"):
        entries = np.cumsum(_sets_by_cost(cheapest_first[:_LONGEST_TAIL]), axis=1)
        nodes = np.minimum(_sets_by_cost(cheapest_first[::-1])[::-1][: len(entries)], 1e200)
    rows = len(layer.origin.room)
    window = layer.bound - cutoff - bin_width * np.arange(_BINS) + 1
    lines = 1 + entries[:, ::-1] * _share_in_window(moves, window) / 512
    per_node = (rows + 8) * _NODE_SECONDS + lines * (min(rows, 16) + 2) * _LINE_SECONDS
    seconds = entries[:, -1] * (rows + 10) * _BUILD_SECONDS + (nodes * per_node).sum(axis=1)
    seconds[entries[:, -1] > min(_MOST_ENTRIES, most_slots(rows) // 2)] = np.inf
    tail_groups = int(np.argmin(seconds))

    in_tail = np.isin(moves.group, list(steps)[:tail_groups])
    return LayerJob(
        layer.origin,
        moves.take(np.flatnonzero(~in_tail)),
        moves.take(np.flatnonzero(in_tail)),
        Limits(layer.count, layer.bound, float(min(reach, np.finfo(float).max))),
        float(nodes[tail_groups].sum()),
        float(seconds[tail_groups]) + _JOB_SECONDS,
        cutoff,
    )


def _sets_by_cost(groups: list[list[int]]) -> Floats:
    """Row g counts the sets of moves from the first g groups, by their cost in bins."""
    sets = np.zeros((len(groups) + 1, _BINS))
    sets[0, 0] = 1
    for before, after, steps in zip(sets, sets[1:], groups):
        after[:] = before
        for step in steps:
            after[step:] += before[: _BINS - step]
    return sets


def _share_in_window(moves: Moves, window: Floats) -> Floats:
    """Roughly the share of a tier's entries with the right count and a profit in the window."""
    typical = np.abs(moves.profit[:24])
    spread = 1 + (np.std(typical) * np.sqrt(len(typical)) if len(typical) else 0.0)
    return 0.15 * np.clip(window / spread, 0.0, 1.0)
