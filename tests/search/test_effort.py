"""When a proof is dropped, on a clock that stands still."""

from types import SimpleNamespace

import pytest

from pyomo_ssal.search.effort import Effort, TooLong


def effort_after(elapsed, limit=300):
    return Effort(SimpleNamespace(limit=limit, elapsed=elapsed, remaining=limit - elapsed), 2)


def test_a_slow_pace_is_borne_only_while_there_is_time_to_spare():
    effort_after(5).check_pace(640)
    with pytest.raises(TooLong, match="about 670 s"):
        effort_after(30).check_pace(640)


def test_a_hopeless_pace_is_dropped_at_once():
    with pytest.raises(TooLong, match="about 5,005 s"):
        effort_after(5).check_pace(5000)
