"""Plans the search of a subproblem: which moves go into the table, and how long it will take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.search.lookup_table.jobs import TableJob, most_slots
from pyomo_ssal.search.lookup_table.records import Moves
from pyomo_ssal.search.reduced_cost.hyperplanes import Subproblem
from pyomo_ssal.search.reduced_cost.records import Limits

#: To count sets of moves, their costs are rounded into this many bins.
_BINS = 96
#: The most groups in the tail, and the most entries in its table.
_LONGEST_TAIL = 64
_MOST_ENTRIES = 2**20
#: These times were measured on one core.
_JOB_SECONDS = 1e-3  # per job
_BUILD_SECONDS = 1.2e-8  # per table entry and row
_NODE_SECONDS = 4e-9  # per node and row
_LINE_SECONDS = 3e-9  # per cache line of the index and row


@dataclass(frozen=True, eq=False)
class ReducedCostJob(TableJob):
    """Searches one subproblem."""

    #: The cutoff that the job was planned for.
    cutoff: float

    def build_table(self) -> Any:
        from pyomo_ssal.search.lookup_table.building import build_table

        rows = len(self.origin.slack)
        return build_table(self.tail, rows, self.pruning.most_cost, band_by_section=True)

    def kernel(self) -> Any:
        from pyomo_ssal.search.reduced_cost.kernel import search_for_optima

        return search_for_optima


def plan_job(subproblem: Subproblem, most_cost: float, cutoff: float) -> ReducedCostJob:
    """Return a job for the solutions that reach `cutoff` with moves that cost at most `most_cost`.

    The cheapest groups form the tail, and their number is that with the least estimated time.
    """
    cheap_enough = np.searchsorted(subproblem.moves.cost, most_cost, side="right")
    moves = subproblem.moves.take(slice(cheap_enough))
    bin_width = max(min(most_cost, moves.cost.sum()), 1e-9) / (_BINS - 1)
    bins_of_group: dict[int, list[int]] = {}
    for group, cost_bin in zip(moves.group.tolist(), np.rint(moves.cost / bin_width).tolist()):
        bins_of_group.setdefault(group, []).append(int(cost_bin))
    cheapest_first = list(bins_of_group.values())

    # Row t describes a tail of the t cheapest groups. Column b counts the table's entries that cost
    # at most b bins, and the tree's nodes that cost exactly b.
    with np.errstate(over="ignore"):
        entries = np.cumsum(_sets_by_cost(cheapest_first[:_LONGEST_TAIL]), axis=1)
        nodes = np.minimum(_sets_by_cost(cheapest_first[::-1])[::-1][: len(entries)], 1e200)
    rows = len(subproblem.origin.slack)
    # A node scans the entries that it can afford, and whose profits lie in a window of this width.
    window = subproblem.bound - cutoff - bin_width * np.arange(_BINS) + 1
    lines = 1 + entries[:, ::-1] * _share_in_window(moves, window) / 512
    per_node = (rows + 8) * _NODE_SECONDS + lines * (min(rows, 16) + 2) * _LINE_SECONDS
    seconds = entries[:, -1] * (rows + 10) * _BUILD_SECONDS + (nodes * per_node).sum(axis=1)
    seconds[entries[:, -1] > min(_MOST_ENTRIES, most_slots(rows) // 2)] = np.inf
    tail_groups = int(np.argmin(seconds))

    in_tail = np.isin(moves.group, list(bins_of_group)[:tail_groups])
    # The last tier's limit is infinite, and the kernel's gap must stay below it.
    finite_cost = float(min(most_cost, np.finfo(float).max))
    return ReducedCostJob(
        origin=subproblem.origin,
        head=moves.take(np.flatnonzero(~in_tail)),
        tail=moves.take(np.flatnonzero(in_tail)),
        pruning=Limits(subproblem.cardinality, subproblem.bound, finite_cost),
        nodes=float(nodes[tail_groups].sum()),
        seconds=float(seconds[tail_groups]) + _JOB_SECONDS,
        cutoff=cutoff,
    )


def _sets_by_cost(groups: list[list[int]]) -> Floats:
    """Return, at [g, b], how many sets of moves from the first g groups cost b bins."""
    sets = np.zeros((len(groups) + 1, _BINS))
    sets[0, 0] = 1
    for before, after, bins in zip(sets, sets[1:], groups):
        after[:] = before
        for cost_bin in bins:
            after[cost_bin:] += before[: _BINS - cost_bin]
    return sets


def _share_in_window(moves: Moves, window: Floats) -> Floats:
    """Estimate the share of a tier's entries with the right cardinality and a profit in range."""
    typical = np.abs(moves.profit[:24])
    spread = 1 + (np.std(typical) * np.sqrt(len(typical)) if len(typical) else 0.0)
    return 0.15 * np.clip(window / spread, 0.0, 1.0)
