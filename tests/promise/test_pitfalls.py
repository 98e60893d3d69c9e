"""Kinds of fault that public bug reports describe, judged by enumeration."""

import logging
import math
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from support import (
    HIKER_CAPACITIES,
    HIKER_PROFITS,
    HIKER_WEIGHTS,
    LP_SOLVERS,
    all_points,
    assert_no_point_lost,
    dot,
    each_way,
    hiker,
    knapsack,
    small,
    solve,
    ssal,
    texts,
)


def test_both_senses_and_back_ends_give_the_same_cuts():
    profits = [*HIKER_PROFITS[:-1], -90]
    reports = [
        ssal(
            knapsack([-sense * p for p in profits], HIKER_WEIGHTS, HIKER_CAPACITIES, sense),
            method="thesis",
            lp_solver=lp_solver,
            max_block_size=2,
        )
        for sense in (pyo.maximize, pyo.minimize)
        for lp_solver in LP_SOLVERS
    ]
    assert all(texts(report) == texts(reports[0]) != [] for report in reports)
    assert "x[12]" not in "".join(texts(reports[0]))


@pytest.mark.parametrize("lp_solver", LP_SOLVERS)
def test_stale_values_are_not_read_as_a_solution(lp_solver):
    model = small()
    model.x.set_values(dict.fromkeys(model.x, 1))
    model.rows.add(sum(model.x.values()) >= 6)
    report = ssal(model, lp_solver=lp_solver)
    assert (report.stop_reason, report.cuts) == ("infeasible", [])
    assert [(x.value, x.stale) for x in model.x.values()] == [(1, False)] * 7


@each_way
def test_fix_then_unfix(way):
    model = small()
    model.x[1].fix(1)
    assert ssal(model, **way).cuts
    assert model.x[1].fixed
    model.x[1].unfix()
    assert_no_point_lost(model)


@each_way
@pytest.mark.parametrize("solver", ["highs", "glpk", "appsi_highs", "scip_direct"])
def test_capacity_raised_between_solves(way, solver):
    model = knapsack(HIKER_PROFITS, [], [])
    model.scale = pyo.Param(initialize=1, mutable=True)
    for weights, capacity in zip(HIKER_WEIGHTS, HIKER_CAPACITIES):
        model.rows.add(dot(weights, model.x.values()) <= capacity * model.scale)
    assert ssal(model, **way).cuts
    assert solve(model, solver) == pytest.approx(574)
    model.scale = 2
    assert solve(model, solver) == pytest.approx(sum(HIKER_PROFITS))


@each_way
def test_next_best_solutions(way):
    points = all_points(12)
    fitting = points[np.all(points @ np.array(HIKER_WEIGHTS).T <= HIKER_CAPACITIES, axis=1)]
    model = hiker()
    ssal(model, **way)
    for expected in sorted(fitting @ HIKER_PROFITS, reverse=True)[:5]:
        assert solve(model) == pytest.approx(expected)
        model.rows.add(sum(1 - x if x.value > 0.5 else x for x in model.x.values()) >= 1)


@each_way
def test_uncopyable_parts(way, caplog):
    model = knapsack(HIKER_PROFITS, [], [])
    model.used = pyo.Expression(range(3), rule=lambda m, i: dot(HIKER_WEIGHTS[i], m.x.values()))
    model.limit = pyo.Constraint(range(3), rule=lambda m, i: m.used[i] <= HIKER_CAPACITIES[i])
    model.lock = threading.Lock()
    with caplog.at_level(logging.WARNING):
        assert texts(ssal(model, **way)) == texts(ssal(hiker(), **way))
    assert not caplog.records


@each_way
@pytest.mark.parametrize(
    "edit", [lambda m: m.tight.deactivate(), lambda m: m.del_component("tight")]
)
def test_a_block_deactivated_later_takes_its_cuts_with_it(way, edit):
    model = knapsack([13, 11, 10, 9, 7, 6], [], [])
    for name, capacity in ("loose", 29), ("tight", 18):
        model.add_component(name, block := pyo.Block())
        block.row = pyo.Constraint(expr=dot([9, 8, 7, 7, 5, 4], model.x.values()) <= capacity)
    assert ssal(model, **way).cuts
    before = assert_no_point_lost(model)
    edit(model)
    after = assert_no_point_lost(model)
    assert after > before
    assert solve(model, "glpk") == pytest.approx(max(dot([13, 11, 10, 9, 7, 6], x) for x in after))


@each_way
@pytest.mark.parametrize("capacity", [11, 12, 13])
@pytest.mark.parametrize("form", ["<=", ">=", "==", "range"])
def test_mixed_signs_ties_and_capacities_at_a_subset_sum(way, capacity, form):
    model = knapsack([5, 6, -2, 7, 3, -4], [], [])
    body = dot([6, 6, -5, 7, 5, -6], model.x.values())
    forms = {"<=": body <= capacity, ">=": body >= capacity, "==": body == capacity}
    model.rows.add(forms.get(form, (capacity - 2, body, capacity)))
    ssal(model, **way)
    assert assert_no_point_lost(model)


@each_way
@pytest.mark.parametrize("kind", [float, np.float32])
@pytest.mark.parametrize("scale", [1, 100])
def test_an_exact_fit_of_decimals_survives(way, kind, scale):
    weights = [kind(weight) * scale for weight in (0.29, 0.57, 4.35, 0.1, 0.2, 3.3)]
    report = ssal(knapsack([3, 5, 40, 1, 2, 29], [weights], [kind(5.51) * scale]), **way)
    for cut in report.cuts:
        assert sum(a for a, x in cut.terms() if x.index() <= 5) <= cut.rhs
    assert report.stop_reason != "infeasible"


@each_way
def test_weights_up_to_two_to_the_sixty(way):
    weights = [2**60, 2**60 - 1, 2**59 + 1, 2**59, 3, 2**58]
    model = knapsack([9, 8, 2**55, 5, 1, 3], [weights], [2**60 + 2**59 + 2])
    ssal(model, **way)
    assert_no_point_lost(model)


@pytest.mark.parametrize("seed", range(6))
def test_large_weights_on_glpk(seed):
    random = np.random.default_rng(seed)
    weights, profits = random.integers(1, 10**7, (3, 16)), random.integers(1, 100, 16)
    capacities = weights.sum(axis=1) // 2
    model = knapsack(profits.tolist(), weights.tolist(), capacities.tolist())
    options = {"method": "thesis", "max_block_size": 1, "acceptance": math.inf}
    report = ssal(model, lp_solver="glpk", **options)
    assert texts(report) == texts(ssal(model, **options))
    fitting = all_points(16)[np.all(all_points(16) @ weights.T <= capacities, axis=1)]
    for cut in report.cuts:
        assert sum(a * fitting[:, x.index() - 1] for a, x in cut.terms()).max() <= cut.rhs


def test_the_smallest_lp_that_glpk_gets_wrong_unscaled():
    report = ssal(knapsack([10, 7, 1], [[2e8, 3e8, 3e8]], [4e8]), lp_solver="glpk")
    assert (report.bound_before, report.optimum) == (pytest.approx(14.667, abs=1e-3), 10)


@each_way
@pytest.mark.parametrize("slack_cutoff", [-2, None])
def test_integers_are_not_taken_for_binaries(way, slack_cutoff):
    model = knapsack([7, 6, 5], [], [])
    model.many = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    model.one = pyo.Var(domain=pyo.Integers, bounds=(0, 1))
    model.share = pyo.Var(bounds=(0, 1))
    model.slack = pyo.Var(bounds=(slack_cutoff, 0))
    others = [model.many, model.one, model.share, model.slack]
    model.profit.expr += dot([1, 4, 1, 0], others)
    model.rows.add(dot([6, 5, 5], model.x.values()) + dot([2, 4, 3, 1], others) <= 7)
    report = ssal(model, **way)
    assert_no_point_lost(model)
    counting = (cut for cut in report.cuts if cut.proof != "objective")
    assert not {x.name for cut in counting for _, x in cut.terms()} & {"many", "share", "slack"}


@each_way
@pytest.mark.parametrize(
    ("weights", "capacity"),
    [([0, 3, 4], 5), ([2, 0, 4], 0), ([9, 3, 4], 5), ([1, 2, 3], 6), ([5], 3)],
)
def test_degenerate_items(way, weights, capacity):
    model = knapsack([4, 3, 5][: len(weights)], [weights], [capacity])
    ssal(model, **way)
    assert assert_no_point_lost(model)


@each_way
def test_a_switched_capacity(way):
    model = knapsack([5, 4, 3, -6], [[4e5 + 0.5, 5e5, 3e5, -1e6]], [0])
    ssal(model, **way)
    assert (1, 1, 0, 1) in assert_no_point_lost(model)
