"""Every share, and every constant that says who runs when.

The exact search has a share of 1, and the others' follow from how long it expects to need. A share
of zero pauses a worker until the outlook changes. All seconds are seconds of work, which a busy
machine does not inflate, except those of the user's limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_ssal.core.clock import Clock

#: The length of a worker's turn, and the time between two looks at the limit, the gap and the log.
SLICE_SECONDS, TICK_SECONDS = 0.025, 0.01
#: A call does not wait longer than this for a worker that it no longer needs.
PATIENCE_SECONDS = 0.005

#: Work with no proof in sight gets this share of the limit and these seconds, but at least these.
_BUDGET_SHARE, _BUDGET_SECONDS, _LEAST_BUDGET = 0.1, 0.3, 0.8
#: A search gets this share of that, which is also a fair sample of it.
_SEARCHS_PART = 0.8
#: A proof is in reach within this multiple of the time left, and hopeless at this one of the limit.
_DOUBT, _HOPELESS = 1.5, 100
#: Without a limit, searches plan for these seconds, or this multiple of the time so far.
_HORIZON_SECONDS, _HORIZON_FACTOR = 60.0, 4

#: The search works alone on a proof that will be done by this time. With no estimate it does so
#: too, or beside a solver, which is waiting for cuts and solutions, for the second time.
_QUICK_PROOF, _HEAD_START = 2.5, 0.4
#: The heuristics' share beside a search: the least, with no estimate, and the most. With an
#: estimate, it is that over this multiple of the limit.
_LEAST_SHARE, _BLIND_SHARE, _MOST_SHARE, _LIMITS_PER_SHARE = 0.1, 0.6, 3.0, 4
#: The share of a search that trails another. The handicap keeps it from going first all the same.
RUNNER_UP_SHARE, RUNNER_UP_HANDICAP = 0.05, 0.25
#: A search with no estimate is ranked as if it needed this multiple of its time so far.
UNKNOWN_NEED = 10
#: An estimate is void once the work has taken this multiple of it, and these seconds.
OVERRUN, OVERRUN_SECONDS = 4, 0.15
#: Looking at ties only sharpens a cut, and gets this multiple of the work, or these seconds.
_TIES_FACTOR, _LEAST_TIES_SECONDS = 2.0, 0.6
#: A search hands over its progress this often, or less if that takes over this share of its time.
EXCHANGE_SECONDS, EXCHANGE_SHARE = 0.1, 0.05
#: For a search of binaries that are unlikely to decide the model by themselves.
LONG_SHOT_SECONDS = 0.25

#: The share of a large root LP beside a search that does not need it.
_UNWANTED_LP_SHARE = 0.2
#: After a proof without it, it gets as long as the search had, and at least these seconds.
LP_GRACE = 0.3
#: The dual simplex method works alone on the root LP for so long.
SIMPLEX_HEAD_START = 0.3
#: Separation gets at least the first, and for a second HiGHS at most the second.
_LEAST_SEPARATION, _MOST_SEPARATION = 0.2, 1.5
#: Heuristics have stalled after so long in vain, and this share of the time before. A first
#: solution gets longer. With many continuous variables they only keep a solver waiting.
_STALL_SECONDS, _STALL_SHARE, FIRST_SOLUTION_SECONDS, _MIXED_SECONDS = 0.2, 0.7, 0.6, 0.4
#: HiGHS tries a sparse model if the search takes longer than the first, for the least and most.
_TRIAL_BEGINS, _TRIAL_SECONDS = 0.8, (0.4, 0.9)

#: A solver starts after the first, or after as long as reading took, which is about what starting
#: it costs. For a proof in reach it waits so many times that, and at most this share of its limit.
SOLVER_DELAY, _DELAY_FOR_A_PROOF, SOLVER_DELAY_SHARE = 0.005, 5, 0.25
#: Loading our workers takes several times as long as this, so HiGHS first gets this time alone.
_HIGHS_BEFORE_LOADING = 0.1
#: Our workers then rest for so long, since they would hold up Pyomo on a model that ends at once.
SOLVERS_MOMENT = 0.04
#: A solver that has run for the first starts again with our cuts, until the second. If it makes no
#: cuts of its own, until the third.
EARLIEST_RESTART, LATEST_RESTART, LATEST_RESTART_FOR_CUTS = 0.1, 0.5, 2.5
#: HiGHS gets at least the first, and is not waited for longer than the second past its limit.
LEAST_SOLVER_SECONDS, SOLVERS_GRACE = 0.1, 0.1
#: Of a second HiGHS with our cuts.
_SECOND_HIGHS_SHARE = 6.0
#: On a single core we get these seconds, and this share of the solver's time.
_ONE_CORE_SECONDS, _ONE_CORE_SHARE = 0.5, 0.1


def served(seconds: float, share: float) -> float:
    """The one rule: whoever has the lowest value goes next."""
    return seconds / share if share > 0 else math.inf


def budget_for(limit: float) -> float:
    return max(_BUDGET_SHARE * limit + _BUDGET_SECONDS, _LEAST_BUDGET)


def reserve_for_attaching(clock: Clock) -> float:
    """Attaching grows with the model, as did the reading that has taken the time so far."""
    return 0.05 * min(clock.limit, _HORIZON_SECONDS) + 1.5 * clock.elapsed


def reserve_for_loading(seconds_of_reading: float) -> float:
    """What of the user's limit goes on checking and loading the solution, beyond a moment."""
    return max(0.0, 0.5 * seconds_of_reading - 0.15)


def reading_seconds(solvers_limit: float) -> float:
    """How long a solver may be kept waiting while we read the model."""
    return max(_LEAST_BUDGET, solvers_limit / 2)


def solver_delay(seconds_of_reading: float, limit: float, is_proof_near: bool) -> float:
    seconds = max(SOLVER_DELAY, seconds_of_reading)
    return min(
        _DELAY_FOR_A_PROOF * seconds if is_proof_near else seconds, SOLVER_DELAY_SHARE * limit
    )


def highs_head_start(has_loaded_workers: bool) -> float:
    """Return how long HiGHS runs before our workers start."""
    return SOLVER_DELAY if has_loaded_workers else _HIGHS_BEFORE_LOADING


def latest_restart(makes_cuts: bool, limit: float) -> float:
    return min(
        LATEST_RESTART if makes_cuts else LATEST_RESTART_FOR_CUTS, SOLVER_DELAY_SHARE * limit
    )


def ties_seconds(work: float) -> float:
    return max(_TIES_FACTOR * work, _LEAST_TIES_SECONDS)


def final_lp_seconds(work: float) -> float:
    return max(work / 2, _QUICK_PROOF)


def grace_after(work: float) -> float:
    """How long a search may go on for the sake of its cut, once the model is decided."""
    return _HEAD_START + ties_seconds(work)


def is_stalled(seconds: float, at_last_gain: float, patience: float = _STALL_SECONDS) -> bool:
    """Whether a heuristic that has worked for these seconds has stopped paying."""
    return seconds - at_last_gain > max(patience, _STALL_SHARE * at_last_gain)


class SearchStatus(NamedTuple):
    """How the exact search stands."""

    #: Whether it is running or will be, as opposed to ended or paused.
    is_active: bool
    #: The wall time that it expects to need on its cores, if it can tell.
    need: float | None = None


@dataclass
class Policy:
    clock: Clock
    #: Gives the seconds of work that the run has done.
    work: Callable[[], float] = lambda: 0.0
    #: Whether the user has given us the time, by stating a limit or by running a solver meanwhile.
    may_spend_limit: bool = True
    is_beside_solver: bool = False
    #: Work that has ended in a proof, and so does not count against the budget.
    credit: float = 0.0
    #: Work that came before the workers, and does.
    seconds_of_reading: float = 0.0

    @property
    def horizon(self) -> float:
        if self.clock.limit < math.inf:
            return self.clock.limit
        return max(_HORIZON_SECONDS, _HORIZON_FACTOR * self.clock.elapsed)

    def is_in_budget(self, part: float = 1.0) -> bool:
        return self.seconds_of_reading + self.work() - self.credit < part * budget_for(self.horizon)

    def has_fair_sample(self) -> bool:
        return not self.is_in_budget(_SEARCHS_PART)

    def is_in_reach(self, need: float) -> bool:
        doubt = 1.0 if self.has_fair_sample() else _DOUBT
        return need <= doubt * min(self.horizon, self.clock.remaining)

    def search_share(self, need: float | None, is_outdated: bool = False) -> float:
        """`is_outdated` says that the incumbent has improved since the estimate."""
        if need is None:
            return 1.0 if self.may_spend_limit or not self.has_fair_sample() else 0.0
        if self.is_in_reach(need) or (self.may_spend_limit and need <= _HOPELESS * self.horizon):
            return 1.0
        return _LEAST_SHARE if is_outdated and self.search_share(None) else 0.0

    def root_share(self, search_without_lp: SearchStatus | None) -> float:
        if not (self.may_spend_limit or self.is_in_budget()):
            return 0.0
        if search_without_lp is None or not search_without_lp.is_active:
            return 1.0
        return 0.0 if self._is_quick(search_without_lp) else _UNWANTED_LP_SHARE

    def separation_share(self, search: SearchStatus, seconds: float) -> float:
        if self._is_quick(search) or (self.is_beside_solver and seconds > _MOST_SEPARATION):
            return 0.0
        if search.is_active:  # Only a solver that is running can use the cuts at once.
            return 1.0 if self.is_beside_solver and not self.is_near(search) else _LEAST_SHARE
        if self.is_beside_solver:
            return _MOST_SHARE
        may_go_on = self.is_in_budget(0.9) or seconds < _LEAST_SEPARATION
        return 1.0 if may_go_on else 0.0

    def heuristics_share(
        self, search: SearchStatus, seconds: float, has_stalled: bool, is_mixed: bool
    ) -> float:
        if self._is_quick(search) or (has_stalled and self.is_near(search)):
            return 0.0
        if self.is_beside_solver and self.clock.elapsed < _HEAD_START:
            return 0.0
        if search.is_active and search.need is None:  # They do not catch up on its head start.
            return _BLIND_SHARE * (1 - self._head_start / self.work())
        if search.is_active and search.need is not None:
            share = search.need / (_LIMITS_PER_SHARE * self.horizon)
            return min(max(share, _LEAST_SHARE), _MOST_SHARE)
        is_spent = has_stalled or not self.is_in_budget() or (is_mixed and seconds > _MIXED_SECONDS)
        return 0.0 if is_spent and not self.is_beside_solver else 1.0

    def trial_share(self, search: SearchStatus) -> float:
        """For HiGHS on the whole model, which may show that a solver needs no help."""
        expected = self.work() + (search.need or 0.0)
        is_due = expected > _TRIAL_BEGINS and self.is_in_budget() and not self.may_spend_limit
        return _MOST_SHARE if is_due else 0.0

    def trial_seconds(self, search: SearchStatus) -> float:
        least, most = _TRIAL_SECONDS
        return min(max((search.need or 0.0) / 4, least), most)

    def second_highs_share(self, search: SearchStatus, has_cuts: bool) -> float:
        """Without cuts it would only repeat the first, and our heuristics use the core better."""
        if self._is_quick(search) or self.is_near(search):
            return 0.0
        return _SECOND_HIGHS_SHARE if has_cuts else 0.0

    def cores_beside_solver(self, usable: int, threads: int, loading_seconds: float) -> int:
        """The solver keeps a core. If there is only one, we borrow it for a share of the time."""
        if usable > 1:
            return min(threads, usable - 1)
        allowed = _ONE_CORE_SECONDS + _ONE_CORE_SHARE * self.clock.elapsed
        return int(self.seconds_of_reading + self.work() + loading_seconds < allowed)

    @property
    def _head_start(self) -> float:
        return min(_HEAD_START if self.is_beside_solver else _QUICK_PROOF, self.horizon / 10)

    def is_near(self, search: SearchStatus) -> bool:
        return search.is_active and search.need is not None and self.is_in_reach(search.need)

    def _is_quick(self, search: SearchStatus) -> bool:
        if search.need is None:
            return search.is_active and self.work() <= self._head_start
        return search.is_active and self.work() + search.need < min(_QUICK_PROOF, self.horizon / 4)
