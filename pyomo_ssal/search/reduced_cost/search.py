"""Scouting for a good point, and then the proof.

The work of a proof grows steeply with the gap between the bound and the best point known. So
the search first *scouts*: it looks at all points within a small cost of the LP's vertex, which
is usually where the optimum is. Once scouting further would cost about as much as the proof,
it runs the proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

import numpy as np

from pyomo_ssal.search.cutoffs import falling_cutoffs
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.lookup_table.jobs import fits_densely
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.reduced_cost.layers import Layer, Layers
from pyomo_ssal.search.reduced_cost.splitting import FEW_ROWS, HOPELESS_SECONDS, Sweep
from pyomo_ssal.search.runner import JobRunner

#: With many rows, rounds longer than this are timed, and each widens the gap by only this factor.
_TELLING_SECONDS, _GENTLE_GROWTH = 0.05, 1.17
#: With branching, the time grows as a power of the gap, which has been measured at 5 to 10.
_LEAST_POWER, _MOST_POWER = 5.0, 11.0
#: A proof may take this many times as long as the next scouting round, and still go first.
_PROOF_RATIO = 25
#: Scouting makes no estimate during this share of the time at hand, or these seconds.
_BLIND_SHARE, _LEAST_BLIND_SECONDS = 0.0015, 0.05
#: During the first share of that time, it expects the gap to shrink to the second share of itself.
_EXPECTED_GAPS = (0.015, 0.5), (0.05, 0.8), (math.inf, 1.0)


class ReducedCostSearch(Search):
    name = "reduced-cost search"

    @classmethod
    def plan(cls, part: Part) -> ReducedCostSearch | None:
        return cls(part) if fits_densely(part.knapsacks) else None

    def run(self, runner: JobRunner) -> Optima:
        layers = Layers(self.part, runner.control.clock)
        # The highest bound is at one of the two counts next to the LP's.
        nearest = islice(layers.worth_at_least(-math.inf), 2)
        if (top := max(nearest, key=attrgetter("bound"), default=None)) is None:
            return self.part.start
        self.part.best_known.tighten_bound(layers.bound)
        return _Run(self.part, layers, top, runner).run()


class _Run:
    def __init__(self, part: Part, layers: Layers, top: Layer, runner: JobRunner) -> None:
        self._part, self._layers, self._top, self._runner = part, layers, top, runner
        self._unbranched: dict[tuple[float, int], float] = {}
        #: The gap and the seconds of each round that was timed.
        self._timed: list[tuple[float, float]] = []

    def run(self) -> Optima:
        self._scout()
        while not self._runner.control.report_estimate(seconds := self._seconds(self._cutoff())):
            pass
        return self._runner.run(
            self._sweep(self._cutoff()).jobs(seconds), self._part.start, seconds
        )

    def _scout(self) -> None:
        control, best_known, scouted = self._runner.control, self._part.best_known, 0.0
        for level in falling_cutoffs(self._levels(), self._cutoff, best_known.rule_out):
            seconds = self._seconds(level)
            while not self._proof_goes_first(seconds):
                if control.report_estimate(self._estimate(scouted, seconds)):
                    break
            else:
                return
            began = control.seconds
            self._runner.run(self._sweep(level).jobs(), self._part.start)
            if seconds > _TELLING_SECONDS and len(self._top.origin.room) > FEW_ROWS:
                seconds = max(control.seconds - began, _TELLING_SECONDS / 10)
                self._timed.append((self._top.bound - level, seconds))
            scouted += seconds

    def _proof_goes_first(self, round_seconds: float) -> bool:
        proof = self._seconds(self._cutoff()) if self._part.start.found else math.inf
        return proof <= _PROOF_RATIO * round_seconds and self._runner.control.is_in_reach(proof)

    def _estimate(self, scouted: float, round_seconds: float) -> float | None:
        """Return the seconds to the end of the proof, if the next round is made first."""
        control, spent = self._runner.control, scouted + round_seconds
        at_hand = control.seconds_at_hand
        if spent <= max(_LEAST_BLIND_SECONDS, _BLIND_SHARE * at_hand):
            return None
        if not self._part.start.found:  # Then only the user's own limit is worth spending.
            may_go_on = control.policy.may_spend_limit and not control.would_pause(round_seconds)
            return None if may_go_on else math.inf
        gap = next(gap for share, gap in _EXPECTED_GAPS if spent <= share * at_hand)
        return max(round_seconds, self._hoped(gap))

    def _levels(self) -> Iterator[float]:
        """Those above the floor, which is left to the proof."""
        gap = self._next_gap(-1.0)
        while (level := self._top.bound - gap) > self._cutoff():
            yield level
            further = self._next_gap(gap)
            gap = max(_GENTLE_GROWTH * gap, (3 * gap + further) / 4) if self._timed else further

    def _next_gap(self, gap: float) -> float:
        """Half the cost of the cheapest moves, with a few more of them: ten times the work."""
        total_cost, moves = np.cumsum(self._top.moves.cost), 18
        while moves < len(total_cost) and total_cost[moves] / 2 <= gap:
            moves += max(3, moves // 12)
        return total_cost[moves] / 2 if moves < len(total_cost) else math.inf

    def _cutoff(self) -> int:
        return self._part.start.cutoff

    def _sweep(self, level: float) -> Sweep:
        return Sweep(self._layers, level, self._cutoff)

    def _hoped(self, share_of_gap: float) -> float:
        return self._seconds(self._top.bound - share_of_gap * (self._top.bound - self._cutoff()))

    def _seconds(self, level: float) -> float:
        """By counting sets of moves or, since branching beats that, from the rounds so far."""
        key = level, self._cutoff()
        if key not in self._unbranched:
            self._unbranched[key] = self._sweep(level).unbranched_seconds()
        unbranched = self._unbranched[key]
        if not self._timed or unbranched > HOPELESS_SECONDS or self._timed[-1][0] <= 0:
            return unbranched
        (old_gap, old_seconds), (gap, seconds) = self._timed[-3:][0], self._timed[-1]
        power = _LEAST_POWER
        if 0 < old_gap < gap:
            power = math.log(seconds / old_seconds) / math.log(gap / old_gap)
        growth = min(max(self._top.bound - level, 0) / gap, 1e6)
        return min(unbranched, seconds * growth ** min(max(power, _LEAST_POWER), _MOST_POWER))
