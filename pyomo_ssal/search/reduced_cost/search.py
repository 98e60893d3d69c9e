"""Runs restricted searches for a good incumbent, and then the proof.

The work of a proof grows steeply with the gap between the bound and the incumbent. So the search
first makes *restricted passes*. Each looks at all solutions within a small reduced cost of the
LP's vertex, which is usually where the optimum is. Once the next would cost about as much as the
proof, it runs the proof: a pass down to the cutoff.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from operator import attrgetter

import numpy as np

from pyomo_ssal.search.cutoffs import falling_cutoffs
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.lookup_table.jobs import fits_densely
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.reduced_cost.branching import FEW_ROWS, UNREACHABLE_SECONDS, Pass
from pyomo_ssal.search.reduced_cost.hyperplanes import Hyperplanes, Subproblem
from pyomo_ssal.search.runner import JobRunner

#: With many rows, passes that are longer than this are timed, to estimate the later ones.
_LEAST_TIMED_SECONDS = 0.05
#: Once passes are timed, the gap grows slowly from one to the next, but by at least this factor.
_LEAST_GAP_GROWTH = 1.17
#: With branching, the time grows as a power of the gap, which has been measured at 5 to 10.
_LEAST_POWER, _MOST_POWER = 5.0, 11.0
#: The proof may take this many times as long as the next restricted pass, and still go first.
_PROOF_RATIO = 25
#: The search reports no estimate during this share of the available time, or these seconds.
_NO_ESTIMATE_SHARE = 0.0015
_NO_ESTIMATE_SECONDS = 0.05
#: Each pair is a share of the available time, and the share of the gap that is expected to remain
#: for the proof while no more than that time is spent. Early on, better incumbents are likely.
_EXPECTED_GAPS = (0.015, 0.5), (0.05, 0.8)


class ReducedCostSearch(Search):
    name = "reduced-cost search"

    @classmethod
    def plan(cls, part: Part) -> ReducedCostSearch | None:
        return cls(part) if fits_densely(part.knapsacks) else None

    def run(self, runner: JobRunner) -> Optima:
        hyperplanes = Hyperplanes(self.part, runner.control.clock)
        # The LP's value is concave in the cardinality, so the highest bound is next to the root's.
        nearest = islice(hyperplanes.reaching(-math.inf), 2)
        if (top := max(nearest, key=attrgetter("bound"), default=None)) is None:
            return self.part.start
        self.part.best_known.tighten_bound(hyperplanes.bound)
        return _Passes(self.part, hyperplanes, top, runner).run()


class _Passes:
    """Chooses, estimates and runs the passes of one search."""

    def __init__(
        self, part: Part, hyperplanes: Hyperplanes, top: Subproblem, runner: JobRunner
    ) -> None:
        self._part = part
        self._hyperplanes = hyperplanes
        #: The hyperplane with the highest bound. Gaps are measured from that bound.
        self._top = top
        self._runner = runner
        #: The estimates without branching that have been made so far, by level and cutoff.
        self._unbranched: dict[tuple[float, int], float] = {}
        #: Returns the pass down to a level. The latest are kept, with the plans of their estimates.
        self._pass = lru_cache(3)(lambda level: Pass(hyperplanes, level, self._cutoff))
        #: The gap and the seconds of each pass that was timed.
        self._timed: list[tuple[float, float]] = []

    def run(self) -> Optima:
        self._run_restricted_passes()
        while True:  # After a pause the incumbent may be better, and the proof shorter.
            seconds = self._seconds(self._cutoff())
            if self._runner.control.report_estimate(seconds):
                break
        proof = self._pass(self._cutoff())
        return self._runner.run(proof.jobs(seconds), self._part.start, seconds)

    def _run_restricted_passes(self) -> None:
        """Run passes at falling levels until the proof should go next. Each lowers the bound."""
        control, best_known = self._runner.control, self._part.best_known
        spent = 0.0
        for level in falling_cutoffs(self._levels(), self._cutoff, best_known.rule_out):
            seconds = self._seconds(level)
            if not self._wait_for_pass(spent, seconds):
                return
            began = control.seconds
            self._runner.run(self._pass(level).jobs(), self._part.start)
            if seconds > _LEAST_TIMED_SECONDS and len(self._top.origin.slack) > FEW_ROWS:
                seconds = max(control.seconds - began, _LEAST_TIMED_SECONDS / 10)
                self._timed.append((self._top.bound - level, seconds))
            spent += seconds

    def _wait_for_pass(self, spent: float, pass_seconds: float) -> bool:
        """Return True once the next restricted pass may run, or False if the proof goes first."""
        while not self._proof_goes_first(pass_seconds):
            if self._runner.control.report_estimate(self._estimate(spent, pass_seconds)):
                return True
        return False

    def _proof_goes_first(self, pass_seconds: float) -> bool:
        proof = self._seconds(self._cutoff()) if self._part.start.found else math.inf
        return proof <= _PROOF_RATIO * pass_seconds and self._runner.control.is_in_reach(proof)

    def _estimate(self, spent: float, pass_seconds: float) -> float | None:
        """Return the seconds to the end of the proof, if the next restricted pass goes first."""
        control = self._runner.control
        available = control.seconds_available
        spent_after = spent + pass_seconds
        if spent_after <= max(_NO_ESTIMATE_SECONDS, _NO_ESTIMATE_SHARE * available):
            return None
        if not self._part.start.found:  # Then only the user's own limit is worth spending.
            may_go_on = control.policy.may_spend_limit and not control.would_pause(pass_seconds)
            return None if may_go_on else math.inf
        early_gaps = (gap for share, gap in _EXPECTED_GAPS if spent_after <= share * available)
        remaining = next(early_gaps, 1.0)
        expected_cutoff = self._top.bound - remaining * (self._top.bound - self._cutoff())
        return max(pass_seconds, self._seconds(expected_cutoff))

    def _levels(self) -> Iterator[float]:
        """Yield the levels of the restricted passes. The cutoff itself is left to the proof."""
        gap = self._next_gap(-1.0)
        while (level := self._top.bound - gap) > self._cutoff():
            yield level
            further = self._next_gap(gap)
            # Timed passes go only a quarter of the way.
            gap = max(_LEAST_GAP_GROWTH * gap, (3 * gap + further) / 4) if self._timed else further

    def _next_gap(self, gap: float) -> float:
        """Return the next wider gap, which takes about ten times the work.

        Each gap is half the total cost of the cheapest moves: at first 19, and then a few more.
        """
        total_cost = np.cumsum(self._top.moves.cost)
        last = 18
        while last < len(total_cost) and total_cost[last] / 2 <= gap:
            last += max(3, last // 12)
        return total_cost[last] / 2 if last < len(total_cost) else math.inf

    def _cutoff(self) -> int:
        return self._part.start.cutoff

    def _seconds(self, level: float) -> float:
        """Estimate the time of a pass down to this level.

        One estimate counts sets of moves. Branching beats that, so a power law through the latest
        timed passes is used where it is lower.
        """
        key = level, self._cutoff()
        if key not in self._unbranched:
            self._unbranched[key] = self._pass(level).unbranched_seconds()
        unbranched = self._unbranched[key]
        if not self._timed or unbranched > UNREACHABLE_SECONDS:
            return unbranched
        recent = self._timed[-3:]
        old_gap, old_seconds = recent[0]
        gap, seconds = recent[-1]
        if gap <= 0:
            return unbranched
        power = _LEAST_POWER
        if 0 < old_gap < gap:
            measured = math.log(seconds / old_seconds) / math.log(gap / old_gap)
            power = min(max(measured, _LEAST_POWER), _MOST_POWER)
        growth = min(max(self._top.bound - level, 0) / gap, 1e6)
        return min(unbranched, seconds * growth**power)
