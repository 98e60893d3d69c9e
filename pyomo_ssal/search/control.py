"""A search tells the scheduler how long it expects to need, and may then be paused.

Estimates are in seconds on one thread. They only set a search's share of the time, so a wrong one
cannot make a result wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_ssal.core.clock import Clock, Task, current_task
from pyomo_ssal.scheduling import policy
from pyomo_ssal.scheduling.policy import Policy, SearchStatus
from pyomo_ssal.scheduling.scheduler import Worker, race

#: An executor's size is unknown, so it is taken to have this many workers.
REMOTE_WORKERS = 64


class GivenUp(Exception):
    """Ends a search that cannot go on. The message says why."""


@dataclass
class Estimate:
    """Holds one search's latest estimate, and the race that the search is in."""

    #: The time that the rest of the search will take, or None if the search cannot tell.
    seconds: float | None = None
    #: The task that made the estimate, its seconds of work by then, and the incumbent at the time.
    task: Task | None = None
    made_at: float = 0.0
    incumbent: object = None
    #: All searches in the race that this search is part of, itself included.
    competitors: list[SearchControl] = field(default_factory=list)
    #: The searches of a race that this search has started and is waiting for.
    racers: list[SearchControl] = field(default_factory=list)

    @property
    def valid_seconds(self) -> float | None:
        """Return `seconds`, or None once the search has overrun that estimate by far."""
        if self.seconds is None or self.task is None:
            return self.seconds
        spent = self.task.seconds - self.made_at
        is_overrun = spent > policy.OVERRUN * self.seconds + policy.OVERRUN_SECONDS
        return None if is_overrun else self.seconds

    @property
    def rank(self) -> float:
        """Return the seconds by which a race ranks the search, with a guess if it cannot tell."""
        if (seconds := self.valid_seconds) is not None:
            return seconds
        return 0.0 if self.task is None else policy.UNKNOWN_NEED * self.task.seconds


@dataclass(frozen=True)
class SearchControl:
    """Connects one search to the scheduler: its estimates, share of the time, pauses and races."""

    policy: Policy
    threads: int
    has_executor: bool = False
    #: Returns the shared incumbent. It is only compared by identity, to see that it has changed.
    incumbent: Callable[[], object] = lambda: None
    #: Hands over the search's own solution and bound before a pause.
    before_pausing: Callable[[], None] = lambda: None
    #: Whether the search may well leave the model undecided, even if it finishes.
    is_speculative: bool = False
    latest: Estimate = field(default_factory=Estimate)

    @property
    def clock(self) -> Clock:
        return self.policy.clock

    @property
    def workers(self) -> int:
        return max(self.threads, REMOTE_WORKERS) if self.has_executor else self.threads

    @property
    def seconds(self) -> float:
        """Return the calling search's work so far, in the unit of the estimates."""
        return current_task().count() * (self.workers if self.has_executor else 1)

    @property
    def seconds_available(self) -> float:
        """Return the most work worth planning for: up to the limit, or a competitor's estimate."""
        limits = [self.threads * self.policy.horizon, current_task().seconds_left]
        for competitor in self.latest.competitors:
            has_begun, seconds = competitor.latest.task is not None, competitor.latest.valid_seconds
            if competitor is not self and has_begun and seconds is not None:
                limits.append(seconds)
        return min(limits)

    @property
    def search_status(self) -> SearchStatus:
        """Return the status of this search or, during its race, of the leader."""
        leader = self._leader(self.latest.racers) or self
        return SearchStatus(leader.share() > 0, self._wall_seconds(leader.latest.valid_seconds))

    def share(self) -> float:
        """Return the search's share of the time. A share of zero pauses it."""
        is_outdated = self.latest.incumbent is not self.incumbent()
        return self.policy.search_share(self._wall_seconds(self.latest.valid_seconds), is_outdated)

    def is_in_reach(self, seconds: float | None) -> bool:
        """Whether this much work can be expected to finish within the time limit."""
        return seconds is not None and self.policy.is_in_reach(seconds / self.workers)

    def would_pause(self, seconds: float | None) -> bool:
        """Whether reporting this estimate would pause the search."""
        return not self.policy.search_share(self._wall_seconds(seconds))

    def report_estimate(self, seconds: float | None) -> bool:
        """Tell the scheduler how long the rest will take, and return whether to go on as planned.

        Returns False after a pause, which a better incumbent or a later limit has ended. The caller
        should then plan again.
        """
        task = current_task()
        if seconds is not None and seconds > 2 * task.seconds_left:
            raise GivenUp("it would take longer than a try is worth")
        if self.is_speculative and not self.would_pause(seconds):
            seconds = None  # Its end is not the end of the proof, so others must not wait for it.
        is_paused = self.would_pause(seconds)
        if is_paused:
            self.before_pausing()
        self._store_estimate(seconds, task)
        self.latest.incumbent = self.incumbent()
        if is_paused:
            if not isinstance(task, Worker):  # No scheduler would ever resume it.
                raise GivenUp("a proof is out of reach")
            task.pause_until(lambda: True)  # The next turn comes when the share is positive again.
        self.clock.check()
        return not is_paused

    def speculating(self) -> SearchControl:
        """Return a control for a search that may leave the model undecided."""
        return replace(self, is_speculative=True)

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Give the body this much work, and go on with what follows if that is not enough."""
        task = current_task()
        self._store_estimate(seconds, task)
        with task.at_most(seconds), suppress(GivenUp):
            yield
        self.latest.seconds = None

    def for_ties(self) -> AbstractContextManager[None]:
        """Like `at_most`, limit the body to the time allowed for finding tied optima."""
        seconds = policy.ties_seconds(self.policy.work())
        return self.at_most(min(seconds, self.clock.remaining / 2))

    def race(self, searches: Sequence[tuple[Callable[[SearchControl], Any], float | None]]) -> Any:
        """Run searches of one problem in turns, and return the first result that is not None.

        Each comes with an estimate to rank it by until it has made its own. The lowest leads.
        """
        competitors: list[SearchControl] = []
        workers = []
        for search, estimate in searches:
            control = replace(self, latest=Estimate(estimate, competitors=competitors))
            workers.append(self._racer(search, control, group=id(competitors)))
            competitors.append(control)
        self.latest.racers = competitors
        try:
            return race(workers, self.threads, drop_out=GivenUp)
        finally:
            self.latest.racers = []
            self.latest.seconds = None

    def _wall_seconds(self, seconds: float | None) -> float | None:
        """Convert an estimate for one thread to the time that all workers need together."""
        return None if seconds is None else seconds / self.workers

    def _store_estimate(self, seconds: float | None, task: Task) -> None:
        made_at = task.count()
        self.latest.seconds = seconds
        self.latest.task = task
        self.latest.made_at = made_at

    def _racer(
        self, search: Callable[[SearchControl], Any], control: SearchControl, group: int
    ) -> Worker:
        """Return the worker that runs one search of a race."""
        competitors = control.latest.competitors

        def work() -> Any:
            control.latest.seconds = None
            control.latest.task = current_task()
            try:
                return search(control)
            finally:
                competitors[:] = [other for other in competitors if other is not control]

        def share() -> float:
            is_leader = self._leader(competitors) is control
            return control.share() * (1.0 if is_leader else policy.RUNNER_UP_SHARE)

        worker = Worker("search", work, share, group)
        worker.handicap = policy.RUNNER_UP_HANDICAP
        return worker

    @staticmethod
    def _leader(controls: Sequence[SearchControl]) -> SearchControl | None:
        """Return the search with the largest share and, among those, the lowest estimate."""
        return min(controls, key=lambda each: (-each.share(), each.latest.rank), default=None)
