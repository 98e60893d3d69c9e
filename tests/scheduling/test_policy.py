"""Who is paused and who goes on, after a given amount of work."""

import pytest

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.scheduling.policy import Policy, SearchStatus


def after(work, limit=60, **keywords):
    return Policy(Clock(limit), lambda: work, **keywords)


@pytest.mark.parametrize("need", [None, 5, 500, 5900])
def test_a_stated_limit_is_spent_on_any_proof_that_is_not_hopeless(need):
    assert after(50).search_share(need) == 1


def test_a_hopeless_search_is_paused_until_the_incumbent_improves():
    assert after(1).search_share(7000) == 0
    assert after(1).search_share(7000, is_outdated=True) > 0


def test_without_a_stated_limit_only_a_proof_in_reach_outlasts_the_budget():
    early, late = (after(work, may_spend_limit=False) for work in (1, 7))
    assert [early.search_share(need) for need in (None, 50, 200)] == [1, 1, 0]
    assert [late.search_share(need) for need in (None, 50, 200)] == [0, 1, 0]
    assert late.search_share(200, is_outdated=True) == 0


@pytest.mark.parametrize("need", [None, 1, 30, 120])
def test_the_search_keeps_over_half_the_time_unless_its_estimate_is_far_too_long(need):
    assert after(20).heuristics_share(SearchStatus(True, need), 1, False, False) < 1


def test_a_quick_proof_has_the_machine_to_itself():
    policy, search_status = after(0.3), SearchStatus(True, 1.0)
    assert policy.heuristics_share(search_status, 0, False, False) == 0
    assert policy.separation_share(search_status, 0) == 0


def test_stalled_heuristics_end_a_transformation_but_go_on_beside_a_solver():
    beside = after(2, is_beside_solver=True)
    beside.clock._start -= 2
    shares = [p.heuristics_share(SearchStatus(False), 2, True, False) for p in (after(2), beside)]
    assert shares == [0, 1]


def test_a_second_highs_goes_before_the_heuristics_only_if_our_cuts_close_much_of_the_gap():
    beside, no_search = after(2, is_beside_solver=True), SearchStatus(False)
    beside.clock._start -= 2
    none, little, much = (beside.second_highs_share(no_search, part) for part in (0, 0.1, 0.6))
    assert 0 == none < little < beside.heuristics_share(no_search, 1, False, False) < much
