"""A search's line to the scheduler: it says how long it expects to need, and may then be paused.

Estimates are in seconds on one thread. They set a search's share of the time, and no more.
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
    """A search that cannot go on. The message says why."""


@dataclass
class Estimate:
    """The latest estimate of one search."""

    #: Of the rest of its work. None if it cannot tell.
    seconds: float | None = None
    #: Who made it, after how much work, and with which incumbent.
    task: Task | None = None
    made_at: float = 0.0
    incumbent: object = None
    #: The searches that race against it, or in its place.
    rivals: list[SearchControl] = field(default_factory=list)
    racers: list[SearchControl] = field(default_factory=list)

    @property
    def need(self) -> float | None:
        if self.seconds is None or self.task is None:
            return self.seconds
        spent = self.task.seconds - self.made_at
        is_void = spent > policy.OVERRUN * self.seconds + policy.OVERRUN_SECONDS
        return None if is_void else self.seconds

    @property
    def rank(self) -> float:
        if (need := self.need) is not None:
            return need
        return 0.0 if self.task is None else policy.UNKNOWN_NEED * self.task.seconds


@dataclass(frozen=True)
class SearchControl:
    policy: Policy
    threads: int
    has_executor: bool = False
    #: Gives the shared incumbent, and hands over the search's own progress before a pause.
    incumbent: Callable[[], object] = lambda: None
    before_pausing: Callable[[], None] = lambda: None
    #: Whether the search may well not decide the model, even if it finishes.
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
        """The work so far of the calling search, in the unit of the estimates."""
        return current_task().count() * (self.workers if self.has_executor else 1)

    @property
    def seconds_at_hand(self) -> float:
        """The most work that is worth planning for: up to the limit, or to a rival's estimate."""
        rivals = (rival.latest for rival in self.latest.rivals if rival is not self)
        needs = [each.need for each in rivals if each.task is not None and each.need is not None]
        return min(self.threads * self.policy.horizon, current_task().seconds_left, *needs)

    @property
    def search_status(self) -> SearchStatus:
        leader = self._leader(self.latest.racers) or self
        need = leader.latest.need
        return SearchStatus(leader.share() > 0, None if need is None else need / self.workers)

    def share(self) -> float:
        latest, need = self.latest, self.latest.need
        is_outdated = latest.incumbent is not self.incumbent()
        return self.policy.search_share(None if need is None else need / self.workers, is_outdated)

    def is_in_reach(self, seconds: float | None) -> bool:
        return seconds is not None and self.policy.is_in_reach(seconds / self.workers)

    def would_pause(self, seconds: float | None) -> bool:
        return not self.policy.search_share(None if seconds is None else seconds / self.workers)

    def report_estimate(self, seconds: float | None) -> bool:
        """Tell the scheduler how long the rest will take.

        Returns False after a pause, which a better incumbent or a later limit has ended. The caller
        should then plan again.
        """
        task, latest = current_task(), self.latest
        if seconds is not None and seconds > 2 * task.seconds_left:
            raise GivenUp("it would take longer than a try is worth")
        if self.is_speculative and not self.would_pause(seconds):
            seconds = None
        is_paused = self.would_pause(seconds)
        if is_paused:
            self.before_pausing()
        latest.seconds, latest.task, latest.made_at = seconds, task, task.count()
        latest.incumbent = self.incumbent()
        if is_paused and not isinstance(task, Worker):
            raise GivenUp("a proof is out of reach")
        if is_paused:
            task.pause_until(lambda: True)
        self.clock.check()
        return not is_paused

    def speculating(self) -> SearchControl:
        return replace(self, is_speculative=True)

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Give the body this much work, and go on with what follows if that is not enough."""
        latest, task = self.latest, current_task()
        latest.seconds, latest.task, latest.made_at = seconds, task, task.count()
        with task.at_most(seconds), suppress(GivenUp):
            yield
        latest.seconds = None

    def for_ties(self) -> AbstractContextManager[None]:
        seconds = policy.ties_seconds(self.policy.work())
        return self.at_most(min(seconds, self.clock.remaining / 2))

    def race(self, searches: Sequence[tuple[Callable[[SearchControl], Any], float | None]]) -> Any:
        """Run searches of one problem in turns, and return the first result that is not None.

        Each comes with an estimate to rank it by until it has made its own. The lowest leads.
        """
        rivals: list[SearchControl] = []
        workers = []
        for search, estimate in searches:
            control = replace(self, latest=Estimate(estimate, rivals=rivals))
            workers.append(self._racer(search, control, group=id(rivals)))
            rivals.append(control)
        self.latest.racers = rivals
        try:
            return race(workers, self.threads, drop_out=GivenUp)
        finally:
            self.latest.racers, self.latest.seconds = [], None

    def _racer(
        self, search: Callable[[SearchControl], Any], control: SearchControl, group: int
    ) -> Worker:
        rivals = control.latest.rivals

        def work() -> Any:
            control.latest.seconds, control.latest.task = None, current_task()
            try:
                return search(control)
            finally:
                rivals[:] = [rival for rival in rivals if rival is not control]

        def share() -> float:
            is_leader = self._leader(rivals) is control
            return control.share() * (1.0 if is_leader else policy.RUNNER_UP_SHARE)

        worker = Worker("search", work, share, group)
        worker.handicap = policy.RUNNER_UP_HANDICAP
        return worker

    @staticmethod
    def _leader(controls: Sequence[SearchControl]) -> SearchControl | None:
        def best_known(control: SearchControl) -> tuple[float, float]:
            return -control.share(), control.latest.rank

        return min(controls, key=best_known, default=None)
