"""Branches on the LP above the table search, for as long as that lessens the estimated work.

With many rows, many items are basic, and their moves cost nothing. Fixing one and solving the
LP again lowers the bound in both children, so each has far fewer sets of moves within its gap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyomo_ssal.search.reduced_cost.hyperplanes import Hyperplanes, Subproblem
from pyomo_ssal.search.reduced_cost.plan import ReducedCostJob, plan_job

#: A shorter job is not worth the LPs and plans of two children.
_SHORT_SECONDS = 0.05
#: A node is branched on if its children together need at most this multiple of its time.
_USUAL_RATIO = 0.9
#: A job of over `_LONG_SECONDS` with more than `FEW_ROWS` rows is branched on up to this ratio,
#: since the children's own children gain more. With few rows, each level would need more time.
_MOST_RATIO = 1.5
_LONG_SECONDS = 0.2
FEW_ROWS = 7
#: Strong branching tries one more item for each `_SECONDS_PER_CANDIDATE` of a job, up to a limit.
_SECONDS_PER_CANDIDATE = 0.25
_MOST_CANDIDATES = 16
#: No branching brings a search that is longer than this into reach.
UNREACHABLE_SECONDS = 1e9


class _Node(NamedTuple):
    """Holds a subproblem, and the job that would search it without more branching."""

    subproblem: Subproblem
    job: ReducedCostJob


@dataclass(frozen=True)
class Pass:
    """Plans the jobs for all solutions whose bound, less the cost of their moves, reaches a level.

    Those include every solution whose profit reaches both the level and the cutoff.
    """

    hyperplanes: Hyperplanes
    level: float
    #: Returns the least profit that is still of interest, which rises as solutions are found.
    cutoff: Callable[[], int]
    #: The latest plan for each hyperplane, by its cardinality. The estimate makes most of them.
    _plans: dict[int, _Node] = field(default_factory=dict)

    def unbranched_seconds(self) -> float:
        """Return the estimated time of the pass without branching."""
        seconds = 0.0
        for node in self._roots():
            seconds += node.job.seconds
            if seconds > UNREACHABLE_SECONDS:
                break
        return seconds

    def jobs(self, total_seconds: float | None = None) -> Iterator[ReducedCostJob]:
        """Yield the jobs of the leaves, depth first and the child with the higher bound first.

        In the progress of the pass, each job counts for its share of `total_seconds`.
        """
        roots = list(self._roots())
        yield from self._jobs(roots, total_seconds or _seconds(roots))

    def _jobs(self, nodes: list[_Node], seconds: float) -> Iterator[ReducedCostJob]:
        for node in nodes:
            share = seconds * node.job.seconds / _seconds(nodes)
            cutoff = self.cutoff()
            if node.subproblem.bound < max(self.level, cutoff):
                continue
            if node.job.cutoff != cutoff:  # A better incumbent allows a smaller plan.
                node = self._node(node.subproblem)
            if (children := self._children(node)) is None:
                yield replace(node.job, progress_seconds=share)
            else:
                yield from self._jobs(children, share)

    def _roots(self) -> Iterator[_Node]:
        cutoff = self.cutoff()
        for hyperplane in self.hyperplanes.reaching(max(self.level, cutoff)):
            node = self._plans.get(hyperplane.cardinality)
            if node is None or node.job.cutoff != cutoff:
                node = self._plans[hyperplane.cardinality] = self._node(hyperplane)
            yield node

    def _node(self, subproblem: Subproblem) -> _Node:
        cutoff = self.cutoff()
        most_cost = subproblem.bound - max(self.level, cutoff)
        return _Node(subproblem, plan_job(subproblem, most_cost, cutoff))

    def _children(self, node: _Node) -> list[_Node] | None:
        """Return the children of the best branching, or None if the node is best searched whole.

        A child whose bound is below the level or the cutoff is pruned.
        """
        seconds = node.job.seconds
        if seconds < _SHORT_SECONDS:
            return None
        least_bound = max(self.level, self.cutoff())

        def branched_on(item: int) -> list[_Node]:
            children = self.hyperplanes.branch(node.subproblem, item)
            return [self._node(child) for child in children if child.bound >= least_bound]

        count = min(_MOST_CANDIDATES, 1 + int(seconds / _SECONDS_PER_CANDIDATE))
        items = self.hyperplanes.branching_candidates(node.subproblem)[:count]
        best = min(map(branched_on, items), key=_seconds, default=None)
        may_gain_later = seconds > _LONG_SECONDS and len(node.subproblem.origin.slack) > FEW_ROWS
        ratio = _MOST_RATIO if may_gain_later else _USUAL_RATIO
        if best is None or _seconds(best) > seconds * ratio:
            return None
        return sorted(best, key=lambda child: -child.subproblem.bound)


def _seconds(nodes: list[_Node]) -> float:
    return sum(node.job.seconds for node in nodes)
