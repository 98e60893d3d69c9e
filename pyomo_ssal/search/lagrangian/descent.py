"""Passes of the tree at floors that fall from the bound.

A pass that finds nothing lowers the bound, and the first that reaches its floor ends at the
optimum. The growth from one pass to the next, and the best point known, estimate the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from pyomo_ssal.scheduling.policy import OVERRUN, is_stalled
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.heuristics import improvements
from pyomo_ssal.search.lagrangian.jobs import TreeJob
from pyomo_ssal.search.lagrangian.pooling import Pool
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner
from pyomo_ssal.search.stacks import stacked

#: Each pass is to take about this many times the work of the last.
_GROWTH = 3.0
#: Passes shorter than this are mostly their root, and say nothing of the growth.
_TELLING_SECONDS = 0.003
#: The optimum is guessed to lie this share of the way from the bound to the best point known.
_HOPED_GAP = 0.6
_LEAST_TRY_SECONDS = 1e-3
#: Once the passes have taken these seconds, heuristics get this share of their time.
_QUICK_SECONDS, _HEURISTIC_SHARE = 0.15, 0.15


class Descent:
    def __init__(self, part: Part, job: TreeJob, runner: JobRunner) -> None:
        self._part, self._job, self._runner = part, job, runner
        self._best_known, self._control = part.best_known, runner.control
        self._pool = Pool.of(part, job.model)
        self._packings: tuple[int, Iterator[float]] | None = None
        self._improvements = improvements(part, job)
        #: Seconds of work so far.
        self._on_passes = self._on_points = 0.0
        #: The seconds of the last pass, and the logarithm of their growth for each unit of profit.
        self._last_seconds = self._rate = 0.0
        self._is_in_reach = True
        self._step = max(1.0, job.pace.reach / 100)

    def run(self) -> None:
        if self._pool is not None:
            self._best_known.tighten_bound(self._pool.bound(self._runner))
        self._descend()

    def _tell_scheduler(self, this_pass: float, in_all: float | None) -> None:
        """Any pass may be the last, so only this one's length can show that a proof is hopeless."""
        control = self._control
        self._is_in_reach = control.is_in_reach(in_all)
        estimate = in_all if self._is_in_reach else None
        if not self._is_in_reach and control.would_pause(this_pass):
            estimate = max(this_pass, in_all or 0.0)
        if estimate is not None and control.would_pause(estimate):
            self._improve_until_stalled()
        control.report_estimate(estimate)

    def _improve_until_stalled(self) -> None:
        """Its neighbourhoods start from the root's multipliers, and so beat the general ones."""
        control, best_known, last_gain = self._control, self._best_known, self._on_points
        while not is_stalled(self._on_points, last_gain) and self._part.is_open:
            if control.would_pause(None):
                return
            before = best_known.profit
            self._on_points += next(self._improvements)
            last_gain = self._on_points if best_known.profit > before else last_gain
            control.report_estimate(None)

    def _descend(self) -> None:
        for cutoff in self._part.cutoffs(self._levels()):
            fall = math.floor(self._best_known.bound) + 1 - cutoff
            seconds = self._pass(cutoff, self._last_seconds, self._rate)
            growth = max(seconds, _TELLING_SECONDS) / max(self._last_seconds, _TELLING_SECONDS)
            self._last_seconds, self._rate = seconds, math.log(max(growth, 1.05)) / fall
            self._step = max(1.0, min(2 * self._step, math.log(_GROWTH) / self._rate))

    def _levels(self) -> Iterator[int]:
        while True:
            yield math.floor(self._best_known.bound) + 1 - round(self._step)

    def _pass(self, cutoff: int, last_seconds: float, rate: float) -> float:
        """Returns its seconds of work. Between its slices, heuristics get a share of the time."""
        bound, nodes, spent = self._best_known.bound, self._job.whole, 0.0
        expected = last_seconds * math.exp(min(rate * (bound + 1 - cutoff), 50))
        with self._runner.progress(max(expected, _TELLING_SECONDS)) as progress:
            while True:
                self._look_for_points()
                if not self._part.is_open:
                    return spent
                # A pass that outlasts its estimate is taken to be half done.
                this_pass = max(expected - spent, spent)
                later_gap = max(0.0, _HOPED_GAP * (bound - self._part.wanted) - (bound - cutoff))
                later = max(expected, 2 * spent) * math.expm1(min(rate * later_gap, 50))
                in_all = this_pass + later if spent <= OVERRUN * expected else None
                self._tell_scheduler(this_pass, in_all)
                job = replace(self._job, whole=nodes, seconds=this_pass)
                known = Optima(ONE_OPTIMUM, max(cutoff - 1, self._best_known.profit))
                seconds, rest = self._runner.run_slice(job, known, max(0.02, self._on_passes / 4))
                progress.add(seconds)
                spent, self._on_passes = spent + seconds, self._on_passes + seconds
                if not rest:
                    return spent
                nodes = stacked(rest)

    def _look_for_points(self) -> None:
        """Give heuristics their share, or half the time where the bound waits for a solution."""
        is_long = self._on_passes > _QUICK_SECONDS
        allowed = _HEURISTIC_SHARE * self._on_passes if is_long else 0.0
        if self._pool is not None or not self._is_in_reach:
            allowed = _QUICK_SECONDS + self._on_passes
        while self._on_points < allowed and self._part.is_open:
            self._control.clock.check()
            self._on_points += self._pack() + _LEAST_TRY_SECONDS
            if is_long:
                self._on_points += next(self._improvements)

    def _pack(self) -> float:
        if self._pool is None:
            return 0.0
        worth = math.floor(self._best_known.bound)
        if self._packings is None or self._packings[0] != worth:
            self._packings = worth, self._pool.packings(worth, self._runner)
        return next(self._packings[1], 0.0)
