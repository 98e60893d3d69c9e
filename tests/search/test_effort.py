"""When a proof is dropped, and what may outlast the budget, on a clock that we move."""

import pytest

from pyomo_ssal.core import clock
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.search.effort import Effort, TooLong


@pytest.fixture
def at(monkeypatch):
    """Moves to a time the clock of an effort with a limit of 300 and a budget of 24."""
    now = [0.0]
    monkeypatch.setattr(clock.COMPILING, "now", lambda: now[0])
    effort = Effort(Clock(300), 2)
    effort.clock.budget = 24

    def move(seconds):
        now[0] = seconds
        return effort

    return move


def test_a_slow_pace_is_borne_only_while_there_is_time_to_spare(at):
    at(5).check_pace(640)
    with pytest.raises(TooLong, match="about 670 s"):
        at(30).check_pace(640)


def test_a_hopeless_pace_is_dropped_at_once(at):
    with pytest.raises(TooLong, match="about 5,005 s"):
        at(5).check_pace(5000)


def test_short_steps_end_with_the_budget(at):
    with pytest.raises(TooLong, match="no proof was in sight"):
        for second in range(100):
            with (effort := at(second).speculating()).attempt():
                effort.commit_to(0.1, proof=0.1)
                effort.clock.check()
    assert effort.clock.elapsed == 24


def test_only_a_proof_in_reach_outlasts_it_and_only_while_it_runs(at):
    with at(1).attempt():
        at(1).commit_to(100, proof=100)
        at(90).clock.check()
    with pytest.raises(OutOfTime):
        at(90).clock.check()


def test_the_time_limit_ends_a_proof_too(at):
    with pytest.raises(OutOfTime), at(1).attempt():
        at(1).commit_to(100, proof=100)
        at(300).clock.check()
