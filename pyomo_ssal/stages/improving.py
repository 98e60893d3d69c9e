"""When local search runs: in turns with a stage that takes long, and then by itself.

A model that is proved at once never gets here, and so never loads `points`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, suppress
from typing import TYPE_CHECKING

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.lp.context import Context
from pyomo_ssal.stages.preparing import Prepared
from pyomo_ssal.stages.records import Findings

if TYPE_CHECKING:
    from pyomo_ssal.points.team import Team

#: A search's point and bound are fetched at most this often, and for this share of the time.
_FETCH_SECONDS, _FETCH_SHARE = 0.15, 0.05
#: Another stage works alone for so long, and for as long as reading took, up to the second.
_SECONDS_ALONE, _MOST_FOR_READING = 0.5, 1.0
#: Rates beside a proof that is in sight or on a budget, a search that finds points too, and hope.
_BESIDE_PROOF, _BESIDE_A_RIVAL, _BESIDE_HOPE = 0.1, 0.3, 2.0
#: A proof of up to so many seconds is not slowed at all.
_A_LONG_PROOF, _SHORTEST_TURN = 2.5, 0.05
#: Once the optimum is known, a search has so long to end by itself and give its cut.
_SECONDS_TO_END = 0.3


class Improving:
    def __init__(
        self, prepared: Prepared, settings: Settings, clock: Clock, found: Findings
    ) -> None:
        self._settings, self._clock, self._found = settings, clock, found
        self._problem = problem = prepared.presolved.problem
        self._is_wanted = (
            settings.objective_cut
            and not settings.takes_whole_hulls
            and prepared.search_obstacle is None
            and prepared.unread_parts_hold is None
            and bool(problem.integer[problem.relaxation.lower < problem.relaxation.upper].any())
        )
        self._team: Team | None = None
        #: The root LP, once it is solved, until the team has it.
        self._context: Context | None = None
        self._next_fetch = clock.elapsed + _FETCH_SECONDS
        self._seconds_alone = _SECONDS_ALONE + min(clock.elapsed, _MOST_FOR_READING)
        self._turns_begin = self._last_look = math.inf
        self._seconds_owed = 0.0
        self._own_point: object = None
        self._is_in_a_turn = False

    @property
    def has_hope(self) -> bool:
        found = self._found
        is_exhausted = self._team is not None and self._team.is_exhausted
        return self._is_wanted and not is_exhausted and not (found.claim.is_final or found.is_easy)

    def is_stalled(self) -> bool:
        return self._team is not None and self._team.is_stalled

    def guide_by(self, context: Context) -> None:
        self._context = context

    def taking_turns(self) -> AbstractContextManager[None]:
        """With whatever checks the clock meanwhile, once that has had a while to itself."""
        self._turns_begin = self._last_look = self._clock.elapsed + self._seconds_alone
        return self._clock.watched_by(self._take_a_turn)

    def wait_for_its_turn(self) -> None:
        """Loading it would hold up a solver that is about to end."""
        while self._team is None and self._clock.elapsed < self._turns_begin:
            if not self.has_hope or self._found.lacked_time:
                return
            time.sleep(0.005)
            self._clock.check()

    def work(self, until: Callable[[], bool], threads: int | None = None) -> None:
        """Or until the clock's budget is spent."""
        clock, state = self._clock, self._found.state
        presolved = state.presolved
        if not self.has_hope or not clock.spare:
            return
        threads = threads or min(self._settings.threads, clock.free_cores)
        attempts = self._ready_team().attempts(lambda: state.incumbent_in(presolved), threads)
        with suppress(OutOfTime), closing(attempts):
            for point in attempts:
                if point is not None and state.submit(point, "heuristic", presolved) is not None:
                    self._own_point = state.incumbent
                    self._pass_on()
                if until() or not self.has_hope or clock.free_cores < threads:
                    return
                clock.check()

    def _ready_team(self) -> Team:
        from pyomo_ssal.points.interface import Guide
        from pyomo_ssal.points.team import Team

        self._team = self._team or Team(self._problem, self._clock)
        if (context := self._context) is not None:
            self._team.follow(Guide.of(context))
            self._context = None
        return self._team

    def _pass_on(self) -> None:
        found, clock = self._found, self._clock
        if found.prover is not None:
            found.prover.take_the_best_point()
            if found.claim.is_final and clock.budget < math.inf:
                clock.budget = min(clock.budget, clock.elapsed + _SECONDS_TO_END)

    def _take_a_turn(self) -> None:
        if self._is_in_a_turn or self._clock.elapsed < self._next_fetch:
            return
        self._is_in_a_turn = True
        try:
            self._fetch()
            self._work_off_what_is_owed()
        finally:
            self._is_in_a_turn = False

    def _fetch(self) -> None:
        found, began = self._found, self._clock.elapsed
        if found.prover is not None:
            found.prover.submit_progress()
        self._next_fetch = began + max(_FETCH_SECONDS, (self._clock.elapsed - began) / _FETCH_SHARE)

    def _work_off_what_is_owed(self) -> None:
        clock, now = self._clock, self._clock.elapsed
        if now < self._turns_begin:
            return
        self._seconds_owed += self._rate(now - self._turns_begin) * (now - self._last_look)
        if self._seconds_owed > _SHORTEST_TURN:
            self.work(until=lambda: clock.elapsed - now >= self._seconds_owed)
            self._seconds_owed = min(self._seconds_owed - (clock.elapsed - now), 0.0)
        self._next_fetch += clock.elapsed - now
        self._last_look = clock.elapsed

    def _rate(self, seconds_waited: float) -> float:
        """The seconds that local search gets for each second of the other stage."""
        prover, best = self._found.prover, self._found.claim.incumbent
        # After a search on a budget it has its own time.
        is_on_a_budget = self._clock.budget < math.inf and prover is not None
        if is_on_a_budget or self._clock.may_outlast_budget:
            return _BESIDE_PROOF * (seconds_waited > _A_LONG_PROOF and not self.is_stalled())
        has_rival = best is not self._own_point or (prover is not None and prover.works_on_patterns)
        return min(_BESIDE_A_RIVAL if has_rival else _BESIDE_HOPE, seconds_waited)
