"""Each method of local search by itself, on small models whose optimum HiGHS knows."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from formulations import (
    bin_packing,
    dot,
    each_once,
    knapsack,
    limit_each,
    location,
    maximising,
    minimising,
    multiple_choice,
    new_model,
    variables,
)
from support import correlated, exact_optimum

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.heuristics.interface import Guide
from pyomo_ssal.heuristics.large_neighbourhood.choosing import by_doubt, by_rows
from pyomo_ssal.heuristics.large_neighbourhood.search import LargeNeighbourhoodSearch
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.search import TabuSearch
from pyomo_ssal.heuristics.tabu.table import tabulate
from pyomo_ssal.heuristics.weighted_violation.arrays import terrain_of
from pyomo_ssal.heuristics.weighted_violation.records import CAREFUL, RESTLESS
from pyomo_ssal.heuristics.weighted_violation.search import WeightedViolationSearch
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.options import parse_options
from pyomo_ssal.stages.preparing import prepare, read


def draw(*shape, most=60):
    return np.random.default_rng(shape).integers(10, most, shape)


def budgets():
    return knapsack(*correlated(30, 4))


def many_rows():
    return knapsack(*correlated(16, 70, tightness=0.5))


def groups():
    return multiple_choice(draw(8, 4), draw(3, 8, 4), [240] * 3)


def counts_without_bounds():
    x = variables(model := new_model(), "x", 8, domain=pyo.NonNegativeIntegers)
    for row in draw(4, 8):
        model.rows.add(dot(row, x) >= 700)
    return minimising(model, dot(draw(8), x))


def makespan():
    x = variables(model := new_model(), "x", 3, 10)
    model.end = pyo.Var(domain=pyo.NonNegativeReals)
    for times, own in zip(draw(3, 10) / 10, x):
        model.rows.add(dot(times, own) <= model.end)
    each_once(model, x.T)
    return minimising(model, model.end)


def bins():
    return bin_packing(draw(12), 100, 8)


def products():
    model = knapsack(draw(12), draw(1, 12), [150])
    y = variables(model, "y", 11)
    for first, both in enumerate(y):
        model.rows.add(both <= model.x[first])
        model.rows.add(both <= model.x[first + 1])
    model.profit.expr += dot(draw(11), y)
    return model


def products_of_idle_items():
    x, y = variables(model := new_model(), "x", 8), variables(model, "y", 28)
    model.rows.add(dot(draw(8), x) <= 150)
    for both, pair in zip(y, itertools.combinations(x, 2)):
        limit_each(model, [both] * 2, pair)
    return maximising(model, dot(draw(28), y) + 5 * x[0])


def unions():
    x, y = variables(model := new_model(), "x", 14), variables(model, "y", 15)
    model.rows.add(dot(draw(15), y) <= 300)
    for item, element in np.argwhere(
        (draw(14, 15) < 20) | (np.arange(15) % 14 == np.arange(14)[:, None])
    ):
        model.rows.add(x[item] <= y[element])
    return maximising(model, dot(draw(14), x))


def overruns():
    x = variables(model := new_model(), "x", 15)
    y = variables(model, "y", 3, domain=pyo.NonNegativeReals)
    for row, over in zip(draw(3, 15), y):
        model.rows.add(dot(row, x) <= 200 + over)
    return maximising(model, dot(draw(15), x) - 0.6 * sum(y))


def split_demand():
    return location([150] * 5, 3 * draw(5), draw(8), draw(5, 8), may_split=True)


def prepared(model):
    ready = prepare(read(model, options := parse_options({}), Clock(9)), options, Clock(9))
    problem = ready.presolved.problem
    root = (lp := HighsLP(problem.relaxation, Clock(math.inf))).maximise(problem.profit)
    guide = Guide(root.point, root.duals, lp.reduced_costs(problem.profit, root))
    return SearchSpace.of(problem), guide, ready.reading.variables


def points_of(method, space, attempts, best=None):
    for _ in range(attempts):
        point = method.attempt(best).point
        if point is not None and space.is_better(point, best):
            assert space.problem.relaxation.holds_at(point, tolerance=1e-6)
            yield (best := point)


def assert_reaches_the_optimum(model, method, space, start=None):
    """Within less than the last decimal place, since no LP has tightened a level here."""
    optimum, problem = exact_optimum(model), space.problem
    values = map(problem.objective_at, points_of(method, space, 150, start))
    assert any(value == pytest.approx(optimum, abs=0.095) for value in values)


@pytest.mark.parametrize("build", [budgets, many_rows, groups, counts_without_bounds, makespan])
def test_the_dense_walk(build):
    space, guide, _ = prepared(model := build())
    first = WeightedViolationSearch(space, terrain_of(space, guide), CAREFUL, 1)
    start = None
    if space.has_level:
        start = first.attempt(None).point + 2.0 * space.problem.in_objective
    assert_reaches_the_optimum(model, TabuSearch(tabulate(space, guide), 1), space, start)


@pytest.mark.parametrize("has_lp", [True, False])
@pytest.mark.parametrize(
    ("build", "pace"),
    [
        *((build, CAREFUL) for build in [groups, counts_without_bounds, makespan, bins, overruns]),
        *((build, RESTLESS) for build in [products, unions, overruns]),
    ],
)
def test_the_sparse_walk(build, pace, has_lp):
    space, guide, _ = prepared(model := build())
    terrain = terrain_of(space, guide if has_lp else None)
    assert_reaches_the_optimum(model, WeightedViolationSearch(space, terrain, pace, 1), space)


@pytest.mark.parametrize("ranking", [by_doubt, by_rows])
@pytest.mark.parametrize("build", [split_demand, groups, bins])
def test_neighbourhoods(build, ranking):
    space, guide, _ = prepared(model := build())
    search = LargeNeighbourhoodSearch(space, guide, ranking, 1)
    assert_reaches_the_optimum(model, search, space)


@pytest.mark.parametrize(
    ("build", "push"),
    [(products, -1), (products_of_idle_items, -1), (unions, 1), (overruns, 1), (bins, 0)],
)
def test_what_others_imply_follows_and_a_big_switch_does_not(build, push):
    space, _, columns = prepared(build())
    pushes = {(x.name[0], way) for x, way in zip(columns, space.followers.push)}
    assert pushes == {("x", 0), ("y", push)}


@pytest.mark.parametrize("scale", [1, -1, 0.25, -3])
def test_groups_are_found_in_any_sign_and_scale(scale):
    model = knapsack(draw(6), draw(1, 6), [100])
    model.rows.add(scale * sum(model.x[j] for j in range(3)) == scale)
    space, _, _ = prepared(model)
    assert space.group_of.tolist() == [0, 0, 0, -1, -1, -1]
    assert space.limit[:2] == pytest.approx([1, -1])


@pytest.mark.parametrize("is_dense", [True, False])
def test_a_walk_repeats_with_its_seed_and_not_with_another(is_dense):
    space, guide, _ = prepared(knapsack(*correlated(200, 20)))

    def profits(seed):
        walk = WeightedViolationSearch(space, terrain_of(space, guide), RESTLESS, seed)
        walk = TabuSearch(tabulate(space, guide), seed) if is_dense else walk
        return [space.profit @ point for point in points_of(walk, space, 4)]

    assert profits(1) == profits(1) != profits(2)
