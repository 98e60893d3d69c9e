"""The meet-in-the-middle and reduced-cost searches agree with brute force and with each other."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import correlated, exact_optimum, knapsack, points_that_fit, ssal

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.search import integers, maximise, runner
from pyomo_ssal.search.control import SearchControl
from pyomo_ssal.search.enumeration import Enumeration
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.meet_in_the_middle import counts
from pyomo_ssal.search.meet_in_the_middle.search import MeetInTheMiddle
from pyomo_ssal.search.reduced_cost import branching
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.runner import JobRunner


def random_system(seed, items=15):
    """Draw rows with mixed signs, ties, zero or huge weights, logic and equations, by turns."""
    random = np.random.default_rng(seed)
    rows = int(random.choice([1, 2, 5, 24]))
    low, high = [(0, 9), (-6, 12), (1, 1000), (0, 2**40), (0, 3)][seed % 5]
    weights = random.integers(low, high, (rows, items)) * (random.random((rows, items)) < 0.8)
    inside = random.integers(0, 2, items)
    logic = np.zeros((seed % 4, items), dtype=np.int64)
    for row in logic:
        members = random.choice(items, random.integers(2, 5), replace=False)
        row[members] = random.choice([1, 1, -1], len(members))
    equation = weights[:1] if seed % 7 == 0 else logic[:1]
    weights = np.vstack((weights, logic, equation, -equation))
    capacity = weights @ inside
    capacity[:rows] += random.integers(0, high, rows)
    if seed % 23 == 0:
        # An even sum that must equal 7 makes the system infeasible.
        weights = np.vstack((weights, [2 * inside + 2, -2 * inside - 2]))
        capacity = [*capacity, 7, -7]
    profit = random.integers(*[(1, 4), (-20, 50), (0, 2), (1, 2**30)][seed // 5 % 4], items)
    used = weights.any(axis=1)
    return weights[used].astype(float), np.array(capacity, dtype=float)[used], profit


def by_brute_force(weights, capacity, profit, margin):
    """Return what `facts` should give for a search of this system."""
    points = points_that_fit(weights, capacity)
    if not len(points):
        return None
    profits = points @ profit
    best = points[profits == profits.max()]
    gap_to_second = (profits.max() - profits[profits < profits.max()]).min(initial=margin + 1)
    return (
        profits.max(),
        len(best),
        gap_to_second,
        (np.ptp(best, axis=0) == 0).tolist(),
        best[0].tolist(),
    )


def facts(optima, items):
    """Return the optimum, the number of ties, the gap, the backbone and the representative."""
    if not optima.found:
        return None
    backbone, point = optima.backbone(items).tolist(), optima.solution(items).tolist()
    return optima.best, optima.listed, optima.gap_to_second, backbone, point


def planned(kind, weights, capacity, profit, margin):
    knapsacks = Knapsacks(Matrix.from_dense(weights), capacity)
    return kind.plan(Part(knapsacks, profit, margin, lambda lp: HighsLP(lp, Clock(math.inf))))


def run(search, threads):
    control = SearchControl(Policy(Clock(math.inf)), threads)
    return search.run(JobRunner(control, watcher=search.part.offer_optima))


def by_enumeration(*system):
    return run(planned(Enumeration, *system), threads=1)


def by_meet_in_the_middle(*system, threads=1):
    search = planned(MeetInTheMiddle, *system)
    # The job is made to look long enough for threads.
    return run(replace(search, job=replace(search.job, seconds=0.1)), threads)


def by_reduced_cost(*system, threads=1):
    return run(planned(ReducedCostSearch, *system), threads)


@pytest.mark.parametrize("search", [by_enumeration, by_meet_in_the_middle, by_reduced_cost])
def test_against_brute_force(search, seeds):
    for seed in seeds(200):
        system = random_system(seed)
        margin = [0, 3, int(np.abs(system[2]).max())][seed % 3]
        assert facts(search(*system, margin), 15) == by_brute_force(*system, margin), seed


def test_the_two_searches_agree_where_brute_force_cannot_go(seeds):
    for seed in seeds(60):
        system = random_system(seed, items=27)
        assert facts(by_meet_in_the_middle(*system, 2), 27) == facts(
            by_reduced_cost(*system, 2), 27
        ), seed


@pytest.mark.parametrize("search", [by_meet_in_the_middle, by_reduced_cost])
def test_a_job_cut_into_tiny_tasks_counts_each_solution_once(search, monkeypatch, seeds):
    monkeypatch.setattr(runner, "_LOCAL_WORK", 5000)
    monkeypatch.setattr(runner, "_SHORT_SECONDS", 0)
    for seed in seeds(30):
        system = random_system(seed)
        assert facts(search(*system, 1, threads=3), 15) == by_brute_force(*system, 1), seed


def test_branching_on_the_lp_counts_each_solution_once(monkeypatch, seeds):
    for constant in "_SHORT_SECONDS", "_LONG_SECONDS", "FEW_ROWS":
        monkeypatch.setattr(branching, constant, 0)
    monkeypatch.setattr(branching, "_MOST_RATIO", math.inf)
    for seed in seeds(30):
        system = random_system(seed, items=12)
        assert facts(by_reduced_cost(*system, 3, threads=2), 12) == by_brute_force(*system, 3), seed


def test_tiered_tables_agree_with_meet_in_the_middle():
    for seed in range(3):
        profit, weights, capacity = map(np.array, correlated(42, 12, seed))
        system = weights.astype(float), capacity, profit
        assert facts(by_meet_in_the_middle(*system, 40), 42) == facts(
            by_reduced_cost(*system, 40), 42
        )


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("number_of_sets", [2, 3])
def test_exact_points_against_brute_force(compiled, number_of_sets, monkeypatch):
    monkeypatch.setattr(counts, "is_small", lambda *_: not compiled)
    for seed in range(80):
        weights, capacity, _ = random_system(seed, items=13)
        label = np.random.default_rng(seed).permutation(13) % (number_of_sets + seed % 2)
        sets = [np.flatnonzero(label == which) for which in range(number_of_sets)]
        points = points_that_fit(weights, capacity)
        *first, last = (points[:, items].sum(axis=1) for items in sets)
        expected = np.full([len(items) + 1 for items in sets[:-1]], -1)
        np.maximum.at(expected, tuple(first), last)
        knapsacks = Knapsacks(Matrix.from_dense(weights), capacity)
        found = counts.most_by_count(knapsacks, sets, math.inf, Clock(60))
        assert found.tolist() == expected.tolist(), seed


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", [Enumeration, MeetInTheMiddle, ReducedCostSearch])
def test_ranges_that_force_a_row_beyond_its_capacity_leave_no_solution(kind, monkeypatch):
    monkeypatch.setattr(maximise, "SEARCHES", [kind])
    weights = np.array([[3.0, 5, 4, 6, 0], [0, 0, 0, 0, 2]])
    part = planned(kind, weights, np.array([9.0, 1]), np.array([4, 6, 5, 8, 1]), margin=0).part
    alone, ones = JobRunner(SearchControl(Policy(Clock(math.inf)), 1)), np.ones(5, dtype=int)
    assert integers._within(part, np.array([0, 0, 0, 0, 1]), ones, alone) is None
    assert integers._within(part, 0 * ones, ones, alone).profit == 12


def test_the_reduced_cost_search_goes_on_beside_a_competitor_that_expects_no_more_work(monkeypatch):
    monkeypatch.setattr(SearchControl, "seconds_available", 0.0)
    monkeypatch.setattr("pyomo_ssal.search.reduced_cost.search._NO_ESTIMATE_SECONDS", 0.0)
    monkeypatch.setattr("pyomo_ssal.search.reduced_cost.search._PROOF_RATIO", 0)
    model = knapsack(*correlated(60, 3))
    assert round(exact_optimum(model)) == ssal(model).optimum
