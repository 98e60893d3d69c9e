"""Searches the tree in passes, at cutoffs that fall from the bound.

A pass that finds no solution proves that none reaches its cutoff, which lowers the bound. The first
pass that finds one ends at the optimum. The growth in time from one pass to the next, and the
incumbent, give an estimate of the remaining time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from pyomo_ssal.scheduling.policy import OVERRUN, is_stalled
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.heuristics import primal_heuristics
from pyomo_ssal.search.lagrangian.jobs import TreeJob
from pyomo_ssal.search.lagrangian.surrogate import SurrogateRelaxation
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner
from pyomo_ssal.search.stacks import stacked

#: Cutoffs are spaced so that each pass takes about this many times the work of the last.
_GROWTH = 3.0
#: Passes shorter than this are mostly their root, and say nothing of the growth.
_LEAST_MEASURABLE_SECONDS = 0.003
#: The optimum is guessed to lie this share of the way from the bound to the incumbent.
_GUESSED_GAP_SHARE = 0.6
#: Each round of the heuristics counts as at least this long.
_LEAST_ROUND_SECONDS = 1e-3
#: A search whose passes have taken less than this is not worth helping with heuristics yet.
_QUICK_SECONDS = 0.15
#: After that, the heuristics get this share of the passes' time.
_HEURISTIC_SHARE = 0.15


class CutoffPasses:
    """Runs passes until the incumbent is proved optimal, with primal heuristics in between."""

    def __init__(self, part: Part, job: TreeJob, runner: JobRunner) -> None:
        self._part, self._job, self._runner = part, job, runner
        self._best_known, self._control = part.best_known, runner.control
        self._heuristics = primal_heuristics(part, job)
        self._surrogate = SurrogateRelaxation.of(part, job.model)
        #: The profit at which the surrogate's items are being packed, and the tries at that.
        self._packing_profit: int | None = None
        self._packing_tries: Iterator[float] = iter(())
        #: The work so far.
        self._pass_seconds = self._heuristic_seconds = 0.0
        self._last_pass_seconds = 0.0
        #: A pass takes exp(rate) times as long for each unit by which its cutoff is lower.
        self._growth_rate = 0.0
        #: How far the next cutoff lies below the bound.
        self._step = max(1.0, job.settings.target_gap / 100)
        #: Whether the latest estimate says that the proof will finish in time.
        self._is_in_reach = True

    def run(self) -> None:
        if self._surrogate is not None:
            self._best_known.tighten_bound(self._surrogate.bound(self._runner))
        for cutoff in self._part.cutoffs(self._proposed_cutoffs()):
            fall = math.floor(self._best_known.bound) + 1 - cutoff
            self._adapt_step(self._run_pass(cutoff), fall)

    def _proposed_cutoffs(self) -> Iterator[int]:
        while True:
            yield math.floor(self._best_known.bound) + 1 - round(self._step)

    def _adapt_step(self, seconds: float, fall: int) -> None:
        """Set the growth rate and the next step, after a pass whose cutoff was `fall` lower."""
        least = _LEAST_MEASURABLE_SECONDS
        growth = max(seconds, least) / max(self._last_pass_seconds, least)
        self._last_pass_seconds = seconds
        self._growth_rate = math.log(max(growth, 1.05)) / fall
        self._step = max(1.0, min(2 * self._step, math.log(_GROWTH) / self._growth_rate))

    def _run_pass(self, cutoff: int) -> float:
        """Search the tree at one cutoff, and return the seconds of work that this took.

        The pass runs in slices, between which the heuristics get their share of the time.
        """
        bound, nodes, spent = self._best_known.bound, self._job.region, 0.0
        rate = self._growth_rate
        expected = self._last_pass_seconds * math.exp(min(rate * (bound + 1 - cutoff), 50))
        with self._runner.progress(max(expected, _LEAST_MEASURABLE_SECONDS)) as progress:
            while True:
                self._run_heuristics()
                if not self._part.is_open:
                    return spent
                # A pass that outlasts its estimate is taken to be half done.
                this_pass = max(expected - spent, spent)
                guessed_gap = _GUESSED_GAP_SHARE * (bound - self._part.wanted)
                later_fall = max(0.0, guessed_gap - (bound - cutoff))
                later_passes = max(expected, 2 * spent) * math.expm1(min(rate * later_fall, 50))
                in_all = this_pass + later_passes if spent <= OVERRUN * expected else None
                self._report_estimate(this_pass, in_all)

                job = replace(self._job, region=nodes, seconds=this_pass)
                known = Optima(ONE_OPTIMUM, max(cutoff - 1, self._best_known.profit))
                slice_seconds = max(0.02, self._pass_seconds / 4)
                seconds, rest = self._runner.run_slice(job, known, slice_seconds)
                progress.add(seconds)
                spent += seconds
                self._pass_seconds += seconds
                if not rest:
                    return spent
                nodes = stacked(rest)

    def _report_estimate(self, this_pass: float, in_all: float | None) -> None:
        """Give the scheduler an estimate, from the seconds left in this pass and in all passes.

        Any pass may be the last, so only this one's length can show that a proof is out of reach.
        """
        control = self._control
        self._is_in_reach = control.is_in_reach(in_all)
        estimate = in_all if self._is_in_reach else None
        if not self._is_in_reach and control.would_pause(this_pass):
            estimate = max(this_pass, in_all or 0.0)
        if estimate is not None and control.would_pause(estimate):
            self._improve_until_stalled()
        control.report_estimate(estimate)

    def _improve_until_stalled(self) -> None:
        """Run this search's heuristics until they stall, before the search is paused.

        Their neighbourhoods start from the root's multipliers, and so beat the general ones.
        """
        last_gain = self._heuristic_seconds
        while not is_stalled(self._heuristic_seconds, last_gain) and self._part.is_open:
            if self._control.would_pause(None):
                return
            before = self._best_known.profit
            self._heuristic_seconds += next(self._heuristics)
            if self._best_known.profit > before:
                last_gain = self._heuristic_seconds
            self._control.report_estimate(None)

    def _run_heuristics(self) -> None:
        """Give the heuristics their share of the time so far.

        That is half if a solution is what is missing: with a surrogate bound, which is often tight,
        or when the proof is out of reach.
        """
        is_long = self._pass_seconds > _QUICK_SECONDS
        allowed = _HEURISTIC_SHARE * self._pass_seconds if is_long else 0.0
        if self._surrogate is not None or not self._is_in_reach:
            allowed = _QUICK_SECONDS + self._pass_seconds
        while self._heuristic_seconds < allowed and self._part.is_open:
            self._control.clock.check()
            self._heuristic_seconds += self._try_packing() + _LEAST_ROUND_SECONDS
            if is_long:
                self._heuristic_seconds += next(self._heuristics)

    def _try_packing(self) -> float:
        """Try once to pack a surrogate solution that meets the bound, and return the seconds."""
        if self._surrogate is None:
            return 0.0
        profit = math.floor(self._best_known.bound)
        if profit != self._packing_profit:
            self._packing_profit = profit
            self._packing_tries = self._surrogate.packing_tries(profit, self._runner)
        return next(self._packing_tries, 0.0)
