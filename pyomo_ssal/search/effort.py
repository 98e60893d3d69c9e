"""How hard to try: every threshold on a search's time, with its reason.

Searches estimate their own work, in seconds on one thread, and ask here whether to do it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from pyomo_ssal.core.clock import Clock

#: Nobody minds a search this short.
_QUICK_SECONDS = 0.15
#: Estimates are rough, so a search is given up only if it overruns by this factor.
_BENEFIT_OF_DOUBT = 1.5
#: An executor's size is unknown, so it is taken to have this many workers.
REMOTE_WORKERS = 64
#: Roughly what a search spends on its LPs, before it has searched anything.
_LP_SECONDS_PER_ROW = 1e-3

#: Solvers often find a model easy if its rows hold less than this share of their part's items.
_SPARSE = 0.22
#: HiGHS gets this share of a search's time to show that, and at least and at most these seconds.
_TRIAL_SHARE, _TRIAL_SECONDS = 0.25, (0.4, 0.9)
#: An estimate from a quick look is high, often by a factor of ten, and at times by this.
_QUICK_LOOKS_ERROR = 100
#: The share of the time limit for a search whose optimum may break a row that was not read.
_UNCERTAIN_SHARE = 0.1

#: A proof may take this many times as long as the next scouting round, and still go first.
_PROOF_RATIO = 25
#: The share of the time that scouting gets before any proof is in sight, and once one may be.
_BLIND_SHARE, _HOPEFUL_SHARE = 0.002, 0.04
_LEAST_BLIND_SECONDS = 0.05


class GivenUp(Exception):
    """A search that proved nothing. The message says why."""

    seconds_needed: float | None = None


class TooLong(GivenUp):
    def __init__(self, seconds: float | None) -> None:
        self.seconds_needed = seconds
        super().__init__(
            "no feasible point lies near the LP's, so no proof is in sight"
            if seconds is None
            else f"it would need {'more than' if seconds > 1e8 else 'about'} {_duration(seconds)}"
        )


class Trial:
    """Whether HiGHS solves the model in a moment, which is asked at most once."""

    def __init__(self, solves_within: Callable[[float], bool]) -> None:
        self._solves_within = solves_within
        self._is_used = False

    def beats(self, search_seconds: float, clock: Clock) -> bool:
        if self._is_used or search_seconds <= _QUICK_SECONDS:
            return False
        self._is_used = True
        least, most = _TRIAL_SECONDS
        seconds = min(max(_TRIAL_SHARE * search_seconds, least), most)
        return self._solves_within(min(seconds, clock.remaining))


@dataclass(frozen=True)
class Effort:
    clock: Clock
    threads: int
    has_executor: bool = False
    #: The most seconds that a search may take, whatever the clock allows.
    patience: float = math.inf
    #: What another search of the same part would need.
    rival_seconds: float = math.inf
    trial: Trial | None = None

    def first_look(self, density: float) -> Effort:
        """A sparse model gets a long search only after separation, and if it proves hard."""
        return replace(self, patience=_QUICK_SECONDS) if density < _SPARSE else self

    def second_look(self, density: float, needed: float | None, trial: Trial) -> Effort | None:
        if density < _SPARSE and needed is not None and self.affords(needed / _QUICK_LOOKS_ERROR):
            return replace(self, trial=trial)
        return None

    def for_long_shot(self) -> Effort:
        """For a search of binaries that are unlikely to decide the model by themselves."""
        return replace(self, patience=_QUICK_SECONDS)

    def with_unread_rows(self) -> Effort:
        return replace(self, patience=min(self.patience, _UNCERTAIN_SHARE * self.clock.limit))

    def affords(self, seconds: float) -> bool:
        """Whether work of this many seconds may well finish in time, and before any rival."""
        workers = max(self.threads, REMOTE_WORKERS) if self.has_executor else self.threads
        # Patience is for one thread, so that it decides the same for any number of them.
        allowed = _BENEFIT_OF_DOUBT * min(self.patience, workers * self.clock.remaining)
        return seconds <= allowed and seconds < self.rival_seconds

    def commit_to(self, seconds: float) -> None:
        """Before the first long wait, make sure that a solver would not be done sooner."""
        if self.trial is not None and self.trial.beats(seconds, self.clock):
            raise GivenUp("HiGHS solves the model sooner than the search would")

    def check_pace(self, seconds_left: float) -> None:
        """Drop a proof once its measured pace shows it to be too long."""
        if seconds_left > _BENEFIT_OF_DOUBT * min(self.patience, self.clock.remaining):
            raise TooLong(self.clock.elapsed + seconds_left)

    def too_long(self, seconds: float | None) -> TooLong:
        return TooLong(None if seconds is None else self.clock.elapsed + seconds / self.threads)

    @property
    def blind_scouting_seconds(self) -> float:
        return max(_LEAST_BLIND_SECONDS, _BLIND_SHARE * self._seconds_at_hand)

    @property
    def hopeful_scouting_seconds(self) -> float:
        return _HOPEFUL_SHARE * self._seconds_at_hand

    @property
    def _seconds_at_hand(self) -> float:
        return min(self.rival_seconds, self.clock.remaining)


def is_negligible(seconds: float, rows: int) -> bool:
    """Whether a search would be done before another had even begun."""
    return seconds < _LP_SECONDS_PER_ROW * (rows + 20)


def proof_goes_first(proof_seconds: float, scouting_seconds: float) -> bool:
    return proof_seconds <= _PROOF_RATIO * scouting_seconds


def _duration(seconds: float) -> str:
    if seconds > 1e8:
        return "three years"
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
