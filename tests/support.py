"""Small models, and a judge of feasible sets that uses no solver and none of the package."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_ssal

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are not here")
LP_SOLVERS = ["highs", "glpk"]
#: Pyomo's names for every interface to the six solvers that the test extra can run.
#: 'gurobi_direct_v2' would need SciPy.
INTERFACES = [
    *["glpk", "highs", "appsi_highs", "cbc", "appsi_cbc", "scip_direct", "scip_persistent"],
    *["gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_persistent_v2"],
    *["gurobi_direct_minlp", "appsi_gurobi", "cplex_direct", "cplex_persistent", "appsi_cplex"],
]
each_interface = pytest.mark.parametrize("interface", INTERFACES)
#: One choice of options for each way in which cuts are made.
WAYS = [
    {},
    {"objective_cut": False},
    {"method": "thesis"},
    {"method": "thesis", "points": "ssl", "acceptance": float("inf")},
    {"method": "thesis", "points": "exact", "acceptance": float("inf")},
]
each_way = pytest.mark.parametrize("way", WAYS, ids=str)
#: On models as small as ours, these options mostly make HiGHS faster.
_PLAIN_BRANCHING = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def ssal(model, **options):
    return pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)


def dot(numbers, variables):
    return sum(number * variable for number, variable in zip(numbers, variables))


def knapsack(profits, weights, capacities, sense=pyo.maximize):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.RangeSet(len(profits)), domain=pyo.Binary)
    model.profit = pyo.Objective(expr=dot(profits, model.x.values()), sense=sense)
    model.rows = pyo.ConstraintList()
    for row, capacity in zip(weights, capacities):
        model.rows.add(dot(row, model.x.values()) <= capacity)
    return model


HIKER_PROFITS = [20, 7, 46, 79, 9, 84, 42, 34, 91, 107, 117, 3]
HIKER_WEIGHTS = [
    [20, 20, 18, 16, 15, 14, 13, 12, 12, 12, 11, 10],
    [2, 12, 29, 17, 13, 4, 17, 18, 20, 16, 8, 11],
    [5, 16, 16, 5, 7, 8, 13, 9, 15, 10, 17, 19],
]
HIKER_CAPACITIES = [115, 105, 95]


def hiker():
    return knapsack(HIKER_PROFITS, HIKER_WEIGHTS, HIKER_CAPACITIES)


def hiker_sets(model):
    x = list(model.x.values())
    return [(x[:5], x[5:])]


def small():
    """Seven items, for tests that enumerate through Pyomo."""
    return knapsack(
        [13, 11, 10, 9, 7, 6, 4], [[9, 8, 7, 7, 5, 4, 3], [3, 6, 8, 2, 7, 5, 4]], [22, 16]
    )


def correlated(items, rows, seed=0, tightness=0.25):
    """Chu and Beasley's recipe, as arrays."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1001, (rows, items))
    profits = weights.sum(axis=0) // rows + random.integers(0, 501, items)
    return profits.tolist(), weights.tolist(), (weights.sum(axis=1) * tightness // 1).tolist()


def values_to_try(variable):
    if variable.fixed:
        return [variable.value]
    lower, upper = variable.bounds
    lower, upper = -3 if lower is None else lower, 3 if upper is None else upper
    if variable.is_integer():
        return range(int(np.ceil(lower)), int(upper) + 1)
    return [lower, (lower + upper) / 2, upper]


def feasible_points(model):
    """Return the points that meet the constraints, within a tolerance. Our cuts do not count."""
    variables = model.component_data_objects(pyo.Var)
    rows = [row for row in _active_rows(model) if "ssal_cuts" not in row.name]
    return _points_within(model, itertools.product(*map(values_to_try, variables)), rows, 1e-7)


def assert_no_point_lost(model):
    """Check that every feasible point meets our cuts exactly, and return those points."""
    points = feasible_points(model)
    cuts = [row for row in _active_rows(model) if "ssal_cuts" in row.name]
    assert _points_within(model, points, cuts, tolerance=0) == points
    return points


def _active_rows(model):
    return model.component_data_objects(pyo.Constraint, active=True)


def _points_within(model, points, rows, tolerance):
    variables = list(model.component_data_objects(pyo.Var))
    saved = [variable.value for variable in variables]
    found = set()
    for point in points:
        for variable, value in zip(variables, point):
            variable.set_value(value, skip_validation=True)
        if all(min(row.lslack(), row.uslack()) >= -tolerance for row in rows):
            found.add(point)
    for variable, value in zip(variables, saved):
        variable.set_value(value, skip_validation=True)
    return found


@cache
def all_points(items):
    points = np.arange(2**items)[:, None] >> np.arange(items) & 1
    points.flags.writeable = False
    return points


def points_that_fit(weights, capacities):
    """Return those of `all_points` that meet every capacity."""
    weights = np.asarray(weights)
    loads = np.zeros((len(weights), 2 ** weights.shape[1]))
    for item, column in enumerate(weights.T):
        # The next points are the earlier ones with this item added.
        np.add(loads[:, : 2**item], column[:, None], out=loads[:, 2**item : 2 ** (item + 1)])
    return all_points(weights.shape[1])[np.all(loads <= np.c_[capacities], axis=0)]


def solve(model, solver="highs", **options):
    results = pyomo_ssal.find_solver(solver).solve(model, options=options)
    assert pyo.check_optimal_termination(results)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def exact_optimum(model):
    return solve(model, mip_rel_gap=0, **_PLAIN_BRANCHING)


def inequalities(report):
    return [(*cut.coefficients, cut.rhs) for cut in report.cuts]


def texts(report):
    return [str(cut) for cut in report.cuts]
