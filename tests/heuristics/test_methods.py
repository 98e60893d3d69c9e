"""Tests each heuristic by itself, on small models whose optimum HiGHS knows."""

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
from pyomo_ssal.heuristics.interface import RootSolution
from pyomo_ssal.heuristics.large_neighbourhood.neighbourhoods import (
    by_constraint_graph,
    by_lp_agreement,
)
from pyomo_ssal.heuristics.large_neighbourhood.search import LargeNeighbourhoodSearch
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.search import TabuSearch
from pyomo_ssal.heuristics.tabu.table import tabu_problem
from pyomo_ssal.heuristics.weighted_violation.arrays import sparse_problem
from pyomo_ssal.heuristics.weighted_violation.records import LONG_MOVES, SHORT_MOVES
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


def unbounded_integers():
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


def products_of_items_without_profit():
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
    guide = RootSolution(root.point, root.duals, lp.reduced_costs(problem.profit, root))
    return SearchSpace.of(problem), guide, ready.reading.variables


def solutions_of(method, space, attempts, incumbent=None):
    for _ in range(attempts):
        solution = method.attempt(incumbent).solution
        if solution is not None and space.is_better(solution, incumbent):
            assert space.problem.relaxation.holds_at(solution, tolerance=1e-6)
            yield (incumbent := solution)


def assert_reaches_the_optimum(model, method, space, start=None):
    """Allow just under the last decimal place, since no LP tightens an objective variable here."""
    optimum, problem = exact_optimum(model), space.problem
    values = map(problem.objective_at, solutions_of(method, space, 150, start))
    assert any(value == pytest.approx(optimum, abs=0.095) for value in values)


@pytest.mark.parametrize("build", [budgets, many_rows, groups, unbounded_integers, makespan])
def test_tabu_search(build):
    space, guide, _ = prepared(model := build())
    first = WeightedViolationSearch(space, sparse_problem(space, guide), LONG_MOVES, 1)
    start = None
    if space.has_objective_variable:
        start = first.attempt(None).solution + 2.0 * space.problem.in_objective
    assert_reaches_the_optimum(model, TabuSearch(tabu_problem(space, guide), 1), space, start)


@pytest.mark.parametrize("has_lp", [True, False])
@pytest.mark.parametrize(
    ("build", "parameters"),
    [
        *((build, LONG_MOVES) for build in [groups, unbounded_integers, makespan, bins, overruns]),
        *((build, SHORT_MOVES) for build in [products, unions, overruns]),
    ],
)
def test_weighted_violation_search(build, parameters, has_lp):
    space, guide, _ = prepared(model := build())
    problem = sparse_problem(space, guide if has_lp else None)
    assert_reaches_the_optimum(model, WeightedViolationSearch(space, problem, parameters, 1), space)


@pytest.mark.parametrize("ranking", [by_lp_agreement, by_constraint_graph])
@pytest.mark.parametrize("build", [split_demand, groups, bins])
def test_large_neighbourhood_search(build, ranking):
    space, guide, _ = prepared(model := build())
    search = LargeNeighbourhoodSearch(space, guide, ranking, 1)
    assert_reaches_the_optimum(model, search, space)


@pytest.mark.parametrize(
    ("build", "direction"),
    [(products, -1), (products_of_items_without_profit, -1), (unions, 1), (overruns, 1), (bins, 0)],
)
def test_implied_variables_are_found_and_a_big_m_indicator_is_not_one(build, direction):
    space, _, columns = prepared(build())
    directions = {(x.name[0], found) for x, found in zip(columns, space.implied.direction)}
    assert directions == {("x", 0), ("y", direction)}


@pytest.mark.parametrize("scale", [1, -1, 0.25, -3])
def test_groups_are_found_in_any_sign_and_scale(scale):
    model = knapsack(draw(6), draw(1, 6), [100])
    model.rows.add(scale * sum(model.x[j] for j in range(3)) == scale)
    space, _, _ = prepared(model)
    assert space.group_of.tolist() == [0, 0, 0, -1, -1, -1]
    assert space.limit[:2] == pytest.approx([1, -1])


@pytest.mark.parametrize("is_dense", [True, False])
def test_a_search_repeats_with_its_seed_and_not_with_another(is_dense):
    space, guide, _ = prepared(knapsack(*correlated(200, 20)))

    def profits(seed):
        if is_dense:
            search = TabuSearch(tabu_problem(space, guide), seed)
        else:
            search = WeightedViolationSearch(space, sparse_problem(space, guide), SHORT_MOVES, seed)
        return [space.profit @ solution for solution in solutions_of(search, space, 4)]

    assert profits(1) == profits(1) != profits(2)
