"""How hard to try: every threshold on a search's time, with its reason.

Searches estimate their own work, in seconds on one thread, and ask here whether to do it. All work
is charged to the clock's budget. Only a proof whose estimate fits the time limit may outlast it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice

from pyomo_ssal.core.clock import Clock

#: Nobody minds a search this short.
_QUICK_SECONDS = 0.15
#: Looking at ties only sharpens a cut, and gets this multiple of the time so far, or these seconds.
_TIES_FACTOR, _LEAST_TIES_SECONDS = 2.0, 0.4
#: Estimates are rough, so a search is given up only if it overruns by this factor.
_BENEFIT_OF_DOUBT = 1.5
#: A proof begins with its hardest pieces, so its early pace overstates the rest by up to the
#: first factor. Once the budget is spent, the pace must leave some slack instead.
_EARLY_DOUBT, _LATE_DOUBT = 4.0, 0.9
#: Work that takes this many times its estimate has shown that there is none.
OVERRUN = 4
#: An estimate beyond a day is not worth a number.
_OUT_OF_REACH_SECONDS = 86_400
#: An executor's size is unknown, so it is taken to have this many workers.
REMOTE_WORKERS = 64
#: Roughly what a search spends on its LPs, before it has searched anything.
_LP_SECONDS_PER_ROW = 1e-3

#: A proof may take this many times as long as the next scouting round, and still go first.
_PROOF_RATIO = 25
#: The share of the time that scouting gets before any proof is in sight.
_BLIND_SHARE, _LEAST_BLIND_SECONDS = 0.0015, 0.05
#: It gets the first share if a proof would be in reach once the gap had shrunk to the second.
_HOPES = (0.015, 0.5), (0.05, 0.8)
#: A search that needs no point for its proof spends this share on finding one all the same.
_HEURISTIC_SHARE = 0.15
#: Looking for points has stalled after so long in vain, and this share of the time before.
_PATIENCE_SECONDS, _PATIENCE_SHARE = 0.2, 0.7


class GivenUp(Exception):
    """A search that proved nothing. The message says why."""

    seconds_needed: float | None = None


class TooLong(GivenUp):
    def __init__(self, seconds: float | None) -> None:
        self.seconds_needed = seconds
        if seconds is None:
            super().__init__("no proof was in sight in the time that a try is worth")
        elif seconds > _OUT_OF_REACH_SECONDS:
            super().__init__("a proof is out of reach")
        else:
            rough = f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}"
            super().__init__(f"it would need about {rough} s")


@dataclass(frozen=True)
class Effort:
    clock: Clock
    most_threads: int
    has_executor: bool = False
    #: The most seconds that a search may take, whatever the clock allows.
    patience: float = math.inf
    #: What another search of the same part would need.
    rival_seconds: float = math.inf
    #: Is told the seconds of long work before it begins, and may raise `GivenUp`.
    before_waiting: Callable[[float], None] = lambda _: None

    @property
    def threads(self) -> int:
        return min(self.most_threads, self.clock.free_cores)

    @property
    def workers(self) -> int:
        return max(self.threads, REMOTE_WORKERS) if self.has_executor else self.threads

    def for_long_shot(self) -> Effort:
        """For a search of binaries that are unlikely to decide the model by themselves."""
        return replace(self, patience=_QUICK_SECONDS)

    def speculating(self) -> Effort:
        """For a search that may well not decide the model, even if it finishes."""
        return replace(self, patience=min(self.patience, max(self.spare_seconds, _QUICK_SECONDS)))

    @property
    def spare_seconds(self) -> float:
        """How much longer a search may go on without an estimate that it will finish."""
        return min(self.clock.spare, self.patience, self.rival_seconds)

    @contextmanager
    def attempt(self, seconds: float = math.inf) -> Iterator[None]:
        """Work that outlasts the budget, or these seconds, is given up."""
        with self.clock.at_most(seconds):
            yield
            return
        if not self.clock.remaining:
            self.clock.check()
        raise TooLong(None)

    def expecting(self, seconds: float) -> AbstractContextManager[None]:
        return self.attempt(max(self.spare_seconds, OVERRUN * seconds, _QUICK_SECONDS))

    @contextmanager
    def for_ties(self) -> Iterator[None]:
        seconds = max(_TIES_FACTOR * self.clock.elapsed, _LEAST_TIES_SECONDS)
        with self.clock.at_most(min(seconds, self.clock.remaining / 2)), suppress(GivenUp):
            self.clock.may_outlast_budget = True
            yield

    def affords(self, seconds: float) -> bool:
        """Whether work of this many seconds may well finish in time, and before any rival."""
        # Patience is for one thread, so that it decides the same for any number of them.
        allowed = _BENEFIT_OF_DOUBT * min(self.patience, self.workers * self.clock.remaining)
        return seconds <= allowed and seconds < self.rival_seconds

    def commit_to(self, seconds: float, proof: float | None) -> None:
        """Before a wait of these seconds, which leads to a proof of that many if it is known."""
        self.before_waiting(seconds)
        if proof is not None and self.affords(proof) and self.patience == math.inf:
            self.clock.may_outlast_budget = True

    def check_pace(self, seconds_left: float | None) -> None:
        """Drop a proof once its pace shows it to be too long, or it has outrun every estimate."""
        if seconds_left is None:
            if not self.spare_seconds:
                raise TooLong(None)
            return
        doubt = _EARLY_DOUBT if self.spare_seconds else _LATE_DOUBT
        if seconds_left > min(_BENEFIT_OF_DOUBT * self.patience, doubt * self.clock.remaining):
            raise TooLong(self.clock.elapsed + seconds_left)

    def check_descent(self, this_pass: float, in_all: float | None) -> bool:
        """Whether a search that learns its time as it goes is in reach. Hope gets spare seconds."""
        self.commit_to(this_pass, in_all)
        is_in_reach = in_all is not None and self.affords(in_all)
        self.clock.may_outlast_budget &= is_in_reach
        if this_pass > self.threads * self.spare_seconds and not is_in_reach:
            raise self.too_long(in_all)
        return is_in_reach

    def too_long(self, seconds: float | None) -> TooLong:
        return TooLong(None if seconds is None else self.clock.elapsed + seconds / self.threads)

    @property
    def blind_scouting_seconds(self) -> float:
        return max(_LEAST_BLIND_SECONDS, _BLIND_SHARE * self._seconds_at_hand)

    def keeps_scouting(self, spent: float, proof: float, hoped: Callable[[float], float]) -> bool:
        """`hoped` gives the seconds of a proof once the gap has shrunk to a share of itself."""
        hopes = (gap for share, gap in _HOPES if spent <= share * self._seconds_at_hand)
        return self.affords(proof) or any(self.affords(hoped(gap)) for gap in islice(hopes, 1))

    @property
    def _seconds_at_hand(self) -> float:
        return min(self.rival_seconds, self.patience, self.threads * self.clock.remaining)


def is_negligible(seconds: float, rows: int) -> bool:
    """Whether a search would be done before another had even begun."""
    return seconds < _LP_SECONDS_PER_ROW * (rows + 20)


def heuristic_seconds(searched_seconds: float, is_awaited: bool) -> float:
    """The time for finding points: more where the bound is easy, and only waits for one."""
    if is_awaited:
        return _QUICK_SECONDS + searched_seconds
    return _HEURISTIC_SHARE * searched_seconds * (searched_seconds > _QUICK_SECONDS)


def is_stalled(seconds: float, at_last_gain: float, patience: float = _PATIENCE_SECONDS) -> bool:
    """Of a search for points, by the seconds that it has worked."""
    return seconds - at_last_gain > max(patience, _PATIENCE_SHARE * at_last_gain)


def proof_goes_first(proof_seconds: float, scouting_seconds: float) -> bool:
    return proof_seconds <= _PROOF_RATIO * scouting_seconds
