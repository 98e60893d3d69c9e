"""The scheduling policy: each worker's share of the cores, and the constants behind the shares.

The exact search has a share of 1, and the others' shares follow from how long it expects to need.
A share of zero pauses a worker until the search's status changes. All seconds are seconds of work
(CPU time), which a busy machine does not inflate, except those of the user's limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_ssal.core.clock import Clock

# The scheduler.
#: The length of a worker's turn.
SLICE_SECONDS = 0.025
#: The time between two looks at the limit, the gap and the log.
TICK_SECONDS = 0.01
#: A call waits no longer than this for a thread that it has told to stop.
JOIN_SECONDS = 0.005

# The budget, which bounds all work with no proof in sight if the user has stated no limit.
#: The budget is this share of the horizon plus these seconds, but no less than the least.
_BUDGET_SHARE, _BUDGET_SECONDS, _LEAST_BUDGET = 0.1, 0.3, 0.8
#: The share of the budget that the search gets. Its estimate is then taken to be reliable.
_SEARCH_PART = 0.8
#: Without a limit, the horizon is these seconds, or this multiple of the time so far.
_HORIZON_SECONDS, _HORIZON_FACTOR = 60.0, 4

# The exact search.
#: An early estimate is in reach if it is within this multiple of the time left.
_EARLY_ESTIMATE_FACTOR = 1.5
#: Even within a stated limit, a search is paused if it needs this multiple of the limit.
_OUT_OF_REACH_FACTOR = 100
#: The search works alone on a proof that will be done by this time, or that has no estimate yet.
_QUICK_PROOF = 2.5
#: Beside a solver, which is waiting for cuts and solutions, it works alone for only this long.
_HEAD_START = 0.4
#: In a race, the share of a search that is not in the lead.
RUNNER_UP_SHARE = 0.05
#: Each search in a race starts as if it had worked so long, so that a runner-up does not go first.
RUNNER_UP_HANDICAP = 0.25
#: A search with no estimate is ranked as if it needed this multiple of its time so far.
UNKNOWN_NEED = 10
#: An estimate is void once the work has taken this multiple of it, plus these seconds.
OVERRUN, OVERRUN_SECONDS = 4, 0.15
#: Enumerating tied optima only sharpens a cut. It gets this multiple of the work, or these seconds.
_TIES_FACTOR, _LEAST_TIES_SECONDS = 2.0, 0.6
#: A search submits its progress this often, or less often if that takes this share of its time.
EXCHANGE_SECONDS, EXCHANGE_SHARE = 0.1, 0.05
#: The time for a search over binaries that are unlikely to decide the model by themselves.
LONG_SHOT_SECONDS = 0.25

# The root LP and separation.
#: The share of a large root LP beside a search that does not need it.
_UNWANTED_LP_SHARE = 0.2
#: After a proof that did without it, the LP gets as long as the search had, and at least this.
LP_GRACE = 0.3
#: The dual simplex method works alone on the root LP for this long.
SIMPLEX_HEAD_START = 0.3
#: Separation gets these seconds even if the budget is spent.
_LEAST_SEPARATION = 0.2
#: Beside a solver it gets no more than these, so that a second HiGHS can start with the cuts.
_MOST_SEPARATION = 1.5

# The heuristics.
#: The range of their share beside a search, which grows with the search's estimate.
_LEAST_SHARE, _MOST_SHARE = 0.1, 3.0
#: Their share is 1 if the search expects to need this multiple of the horizon.
_HORIZONS_PER_SHARE = 4
_SHARE_WITHOUT_ESTIMATE = 0.6
#: They have stalled after these seconds with no gain, and this share of the time before that.
_STALL_SECONDS, _STALL_SHARE = 0.2, 0.7
#: The search for a first solution stalls only after these seconds.
FIRST_SOLUTION_SECONDS = 0.6
#: With many continuous variables they gain little, and keep a solver waiting for only this long.
_MIXED_SECONDS = 0.4
#: HiGHS makes a trial run on a sparse model if the search will take longer than this.
_TRIAL_BEGINS = 0.8
_LEAST_TRIAL_SECONDS, _MOST_TRIAL_SECONDS = 0.4, 0.9

# The user's solver.
#: A solver starts after this delay, or after as long as reading took, which is about its own cost.
SOLVER_DELAY = 0.005
#: If a proof is in reach, the delay is this many times as long.
_DELAY_FOR_A_PROOF = 5
#: No delay, and no run that ends in a restart, takes more than this share of the solver's limit.
SOLVER_DELAY_SHARE = 0.25
#: Loading our workers takes several times as long as this, so HiGHS first gets this time alone.
_HIGHS_BEFORE_LOADING = 0.1
#: Our workers pause for this long when a solver starts, or they would hold up Pyomo's writer.
SOLVER_STARTUP_SECONDS = 0.04
#: A solver may be restarted with our cuts between these times.
EARLIEST_RESTART, LATEST_RESTART = 0.1, 0.5
#: One that makes no cuts of its own gains more from ours, and may be restarted until this time.
LATEST_RESTART_FOR_CUTS = 2.5
#: HiGHS gets this time even if reading has used up the limit.
LEAST_SOLVER_SECONDS = 0.1
#: We wait no longer than this for HiGHS after its limit.
SOLVERS_GRACE = 0.1
#: A second HiGHS has this share if our cuts close this part of the root gap, and else much less.
_SECOND_HIGHS_SHARE, _MUCH_OF_THE_GAP = 6.0, 0.5
#: On a single core we take these seconds, plus this share of the time since the call began.
_ONE_CORE_SECONDS, _ONE_CORE_SHARE = 0.5, 0.1


def virtual_time(seconds: float, share: float) -> float:
    """Return a worker's time for each unit of its share. The worker with the least goes next."""
    return seconds / share if share > 0 else math.inf


def budget_for(limit: float) -> float:
    """Return the seconds that work with no proof in sight may take, of this limit."""
    return max(_BUDGET_SHARE * limit + _BUDGET_SECONDS, _LEAST_BUDGET)


def reserve_for_attaching(clock: Clock) -> float:
    """Return the seconds to keep back for attaching the cuts.

    Attaching grows with the model, as did the reading that has taken the time so far.
    """
    return 0.05 * min(clock.limit, _HORIZON_SECONDS) + 1.5 * clock.elapsed


def reserve_for_loading(seconds_of_reading: float) -> float:
    """Return the seconds to keep back for checking and loading the solution of a large model."""
    return max(0.0, 0.5 * seconds_of_reading - 0.15)


def reading_seconds(solvers_limit: float) -> float:
    """Return how long a solver may be kept waiting while we read the model."""
    return max(_LEAST_BUDGET, solvers_limit / 2)


def solver_delay(seconds_of_reading: float, limit: float, is_proof_near: bool) -> float:
    """Return how long our workers run before a solver is started through Pyomo."""
    seconds = max(SOLVER_DELAY, seconds_of_reading)
    if is_proof_near:
        seconds *= _DELAY_FOR_A_PROOF
    return min(seconds, SOLVER_DELAY_SHARE * limit)


def highs_head_start(has_loaded_workers: bool) -> float:
    """Return how long HiGHS runs before our workers start."""
    return SOLVER_DELAY if has_loaded_workers else _HIGHS_BEFORE_LOADING


def latest_restart(makes_cuts: bool, limit: float) -> float:
    """Return the time into a solver's run after which it is not restarted with our cuts."""
    latest = LATEST_RESTART if makes_cuts else LATEST_RESTART_FOR_CUTS
    return min(latest, SOLVER_DELAY_SHARE * limit)


def ties_seconds(work: float) -> float:
    """Return the time for enumerating tied optima, after this much work."""
    return max(_TIES_FACTOR * work, _LEAST_TIES_SECONDS)


def final_lp_seconds(work: float) -> float:
    """Return the time for the LP that measures the attached cuts, after this much work."""
    return max(work / 2, _QUICK_PROOF)


def grace_after(work: float) -> float:
    """Return how long a search may go on for the sake of its cut, once the model is decided."""
    return _HEAD_START + ties_seconds(work)


def is_stalled(seconds: float, at_last_gain: float, least: float = _STALL_SECONDS) -> bool:
    """Whether heuristics that have worked for these seconds have gone too long without a gain."""
    return seconds - at_last_gain > max(least, _STALL_SHARE * at_last_gain)


class SearchStatus(NamedTuple):
    """What the policy needs to know of the exact search."""

    #: Whether it is running or will be, as opposed to ended or paused.
    is_active: bool
    #: The wall time that it expects to need on its cores, if it can tell.
    need: float | None = None


@dataclass
class Policy:
    """Gives the shares during one run, from its limit and the work that it has done."""

    clock: Clock
    #: Gives the seconds of work that the run has done.
    work: Callable[[], float] = lambda: 0.0
    #: Whether the user has given us the time, by stating a limit or by running a solver meanwhile.
    may_spend_limit: bool = True
    is_beside_solver: bool = False
    #: False if no solver will get the cuts of this run.
    wants_cuts: bool = True
    #: The work that has ended in a proof, and so does not count against the budget.
    credit: float = 0.0
    #: The work of reading and presolve, which does count against the budget.
    seconds_of_reading: float = 0.0

    @property
    def horizon(self) -> float:
        """The time that searches plan for: the limit, if there is one."""
        if self.clock.limit < math.inf:
            return self.clock.limit
        return max(_HORIZON_SECONDS, _HORIZON_FACTOR * self.clock.elapsed)

    def is_in_budget(self, part: float = 1.0) -> bool:
        """Whether the work so far is less than this part of the budget."""
        return self.seconds_of_reading + self.work() - self.credit < part * budget_for(self.horizon)

    def has_reliable_estimate(self) -> bool:
        return not self.is_in_budget(_SEARCH_PART)

    def is_in_reach(self, need: float) -> bool:
        """Whether a search that expects to need these seconds can finish in time."""
        factor = 1.0 if self.has_reliable_estimate() else _EARLY_ESTIMATE_FACTOR
        return need <= factor * min(self.horizon, self.clock.remaining)

    def is_near(self, search: SearchStatus) -> bool:
        """Whether the search is running, and expects to finish in time."""
        return search.is_active and search.need is not None and self.is_in_reach(search.need)

    def search_share(self, need: float | None, is_outdated: bool = False) -> float:
        """Return the share of a search that expects to need these seconds.

        `is_outdated` says that the incumbent has improved since the estimate.
        """
        if need is None:
            return 1.0 if self.may_spend_limit or not self.has_reliable_estimate() else 0.0
        may_succeed = self.may_spend_limit and need <= _OUT_OF_REACH_FACTOR * self.horizon
        if self.is_in_reach(need) or may_succeed:
            return 1.0
        return _LEAST_SHARE if is_outdated and self.search_share(None) else 0.0

    def root_share(self, search_without_lp: SearchStatus | None) -> float:
        """Return the root LP's share, beside a search that does not need it, if there is one."""
        if not (self.may_spend_limit or self.is_in_budget()):
            return 0.0
        if search_without_lp is None or not search_without_lp.is_active:
            return 1.0
        return 0.0 if self._is_quick(search_without_lp) else _UNWANTED_LP_SHARE

    def separation_share(self, search: SearchStatus, seconds: float) -> float:
        """Return the share of separation, which has worked for these seconds."""
        if not self.wants_cuts or self._is_quick(search):
            return 0.0
        if self.is_beside_solver and seconds > _MOST_SEPARATION:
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
        """Return the total share of the heuristics, which have worked for these seconds."""
        if self._is_quick(search) or (has_stalled and self.is_near(search)):
            return 0.0
        if self.is_beside_solver and self.clock.elapsed < _HEAD_START:
            return 0.0
        if search.is_active and search.need is None:  # They do not catch up on its head start.
            return _SHARE_WITHOUT_ESTIMATE * (1 - self._head_start / self.work())
        if search.is_active and search.need is not None:
            share = search.need / (_HORIZONS_PER_SHARE * self.horizon)
            return min(max(share, _LEAST_SHARE), _MOST_SHARE)
        is_spent = has_stalled or not self.is_in_budget() or (is_mixed and seconds > _MIXED_SECONDS)
        return 0.0 if is_spent and not self.is_beside_solver else 1.0

    def trial_share(self, search: SearchStatus) -> float:
        """Return the share of a short run of HiGHS, which may show that a solver needs no help."""
        expected = self.work() + (search.need or 0.0)
        is_due = expected > _TRIAL_BEGINS and self.is_in_budget() and not self.may_spend_limit
        return _MOST_SHARE if is_due else 0.0

    def trial_seconds(self, search: SearchStatus) -> float:
        """Return the time limit of that run."""
        return min(max((search.need or 0.0) / 4, _LEAST_TRIAL_SECONDS), _MOST_TRIAL_SECONDS)

    def second_highs_share(self, search: SearchStatus, gap_closed: float) -> float:
        """Return the share of a second HiGHS with our cuts, which close this part of the root gap.

        If they close little, it would only repeat the first. Our heuristics use the core better.
        """
        if self._is_quick(search) or self.is_near(search):
            return 0.0
        return _SECOND_HIGHS_SHARE * min(gap_closed / _MUCH_OF_THE_GAP, 1.0) ** 2

    def cores_beside_solver(self, usable: int, threads: int, loading_seconds: float) -> int:
        """Return the cores for our workers while a solver runs, which keeps one for itself.

        If there is only one, we borrow it for a share of the time.
        """
        if usable > 1:
            return min(threads, usable - 1)
        allowed = _ONE_CORE_SECONDS + _ONE_CORE_SHARE * self.clock.elapsed
        return 1 if self.seconds_of_reading + self.work() + loading_seconds < allowed else 0

    @property
    def _head_start(self) -> float:
        """How long a search with no estimate works alone."""
        return min(_HEAD_START if self.is_beside_solver else _QUICK_PROOF, self.horizon / 10)

    def _is_quick(self, search: SearchStatus) -> bool:
        """Whether the search should work alone: it has just begun, or will soon be done."""
        if search.need is None:
            return search.is_active and self.work() <= self._head_start
        return search.is_active and self.work() + search.need < min(_QUICK_PROOF, self.horizon / 4)
