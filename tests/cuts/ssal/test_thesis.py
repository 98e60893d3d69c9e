"""We reproduce each value of the thesis's hiker (sections 3.2, 3.3) and SSL example (2.3.6)."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from instances import thesis
from support import (
    HIKER_PROFITS,
    HIKER_WEIGHTS,
    LP_SOLVERS,
    assert_no_point_lost,
    hiker,
    hiker_sets,
    inequalities,
    knapsack,
    solve,
    ssal,
)

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.lp.counting import CountingLP
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.presolve.projection import project

SSAL_POINTS = ((5, 2), (4, 3), (3, 5), (2, 6), (1, 6), (0, 7))
TABLE_3_4 = [(1, 0, 5), (3, 2, 19), (1, 1, 8), (1, 2, 14), (0, 1, 7)]
each_lp_solver = pytest.mark.parametrize("lp_solver", LP_SOLVERS)


def whole_hull(model, **options):
    return ssal(model, method="thesis", sets=hiker_sets(model), acceptance=math.inf, **options)


@each_lp_solver
def test_table_3_1_lp_maxima(lp_solver):
    clock = Clock(60)
    knapsacks = project(read_arrays(hiker(), clock).problem).knapsacks

    maxima = []
    with lp_backend(lp_solver, clock) as new_lp:
        lp = CountingLP(knapsacks, [np.arange(5)], new_lp)
        for count in range(5, -1, -1):
            lp.fix_count(0, count)
            maxima.append(lp.maximise(np.repeat([0.0, 1.0], [5, 7])).value)
    assert maxima == pytest.approx([2.4167, 3.9958, 5.4828, 6.5939, 6.9474, 7], abs=1e-4)


@each_lp_solver
@pytest.mark.parametrize("points", ["lp", "exact"])
def test_table_3_4_inequalities(lp_solver, points):
    report = whole_hull(hiker(), lp_solver=lp_solver, points=points)
    assert inequalities(report) == TABLE_3_4
    assert {(cut.points, cut.proof) for cut in report.cuts} == {(SSAL_POINTS, points)}
    assert report.bound_before == pytest.approx(578.7586, abs=1e-4)


@each_lp_solver
def test_table_3_6_ssl_points_are_weaker(lp_solver):
    report = whole_hull(hiker(), lp_solver=lp_solver, points="ssl")
    assert report.cuts[0].points == ((5, 2), (4, 4), (3, 5), (2, 6), (1, 6), (0, 7))
    assert (2, 1, 12) in inequalities(report)


@each_lp_solver
def test_boltons_example(lp_solver):
    model = knapsack(HIKER_PROFITS, HIKER_WEIGHTS[:1], [90])
    report = whole_hull(model, lp_solver=lp_solver, points="ssl")
    assert report.cuts[0].points == ((5, 0), (4, 2), (3, 3), (2, 5), (1, 6), (0, 7))
    assert inequalities(report)[1:-1] == [(2, 1, 10), (3, 2, 16), (1, 1, 7)]


@pytest.mark.parametrize("solver", LP_SOLVERS)
@pytest.mark.parametrize("method", ["thesis", "auto"])
def test_the_hikers_optimum(solver, method):
    model = hiker()
    ssal(model, method=method, lp_solver=solver)
    assert solve(model, solver) == pytest.approx(574)
    assert [i for i in model.x if pyo.value(model.x[i]) > 0.5] == [1, 4, 6, 7, 8, 9, 10, 11]


def test_sets_are_created_in_blocks_of_one_to_six():
    report = ssal(hiker(), method="thesis", reduced_cost_cutoff=-math.inf, acceptance=math.inf)
    first_sets = dict.fromkeys(tuple(x.index() for x in cut.sets[0]) for cut in report.cuts)
    assert list(first_sets) == [
        (1, 3, 5, 7, 9, 11),
        (1, 2, 5, 6, 9, 10),
        (1, 2, 3, 7, 8, 9),
        (1, 2, 3, 4, 9, 10, 11, 12),
        (1, 2, 3, 4, 5, 11, 12),
        (1, 2, 3, 4, 5, 6),
    ]


def test_a_cutoff_of_zero_takes_the_variables_that_the_lp_uses():
    relaxed = hiker()
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed)
    solve(relaxed)
    used = {i for i in relaxed.x if relaxed.x[i].value > 1e-9}
    report = ssal(hiker(), method="thesis", reduced_cost_cutoff=0, acceptance=math.inf)
    assert {x.index() for items in report.cuts[0].sets for x in items} == used


@pytest.mark.parametrize(
    ("acceptance", "kept"), [(1.25, TABLE_3_4[1:]), (1, TABLE_3_4[2:4]), (0.5, [])]
)
def test_the_filter_scales_the_left_side(acceptance, kept):
    model = hiker()
    report = ssal(model, method="thesis", sets=hiker_sets(model), acceptance=acceptance)
    assert inequalities(report) == kept


@each_lp_solver
@pytest.mark.parametrize(("points", "most"), [("lp", 1), ("exact", 0)])
def test_lp_points_do_not_round_the_capacities(lp_solver, points, most):
    # Half of each of the last two items fits, but not once 1.5 is rounded down.
    model = knapsack([1, 1, 1], [[0, 3, 0], [0, 0, 3]], [1.5, 1.5])
    sets = [([model.x[1]], [model.x[2], model.x[3]])]
    report = ssal(
        model, method="thesis", sets=sets, points=points, acceptance=math.inf, lp_solver=lp_solver
    )
    assert report.cuts[0].points == ((1, most), (0, most))


@each_lp_solver
def test_lp_points_keep_a_fit_that_is_within_the_solvers_tolerance(lp_solver):
    model = knapsack([1, 1, 1], [[10, 19, 25]], [29 - 1e-8])
    sets = [([model.x[1]], [model.x[2], model.x[3]])]
    ssal(model, method="thesis", sets=sets, acceptance=math.inf, lp_solver=lp_solver)
    assert (1, 1, 0) in assert_no_point_lost(model)


def test_a_group_of_table_4_1():
    reports = [ssal(thesis(20, 200, 0.5, seed), method="thesis") for seed in range(10)]
    ratio = sum(r.bound_after for r in reports) / sum(r.bound_before for r in reports)
    assert ratio == pytest.approx(5042 / 5516, abs=0.005)


def test_exact_points_close_most_of_the_gap_that_lp_points_leave():
    model = thesis(24, 200, 0.5, seed=0)
    optimum = ssal(model).optimum
    exact, lp = (ssal(model, method="thesis", points=points) for points in ("exact", "lp"))
    assert {cut.proof for cut in exact.cuts} == {"exact"}
    gap = exact.bound_before - optimum
    assert 0 <= exact.bound_after - optimum < 0.1 * gap < 0.5 * gap < lp.bound_after - optimum
