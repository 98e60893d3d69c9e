"""Tests that no LP answer, however wrong, yields an invalid cut or a false optimum."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support import assert_no_point_lost, correlated, dot, each_way, knapsack, small, ssal

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.lp.interface import Status
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.search.control import SearchControl
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.runner import JobRunner

LIES = {
    "noise": lambda true, random: true + random.normal(0, 0.2, len(true)) * (1 + np.abs(true)),
    "halved": lambda true, _: true / 2,
    "negated": lambda true, _: -true,
    "zero": lambda true, _: 0 * true,
    "huge": lambda true, random: 1e300 * random.normal(size=len(true)),
    "nan": lambda true, _: true * np.nan,
}


@pytest.fixture(params=LIES)
def lie(request, monkeypatch):
    """Return a function that corrupts all LP answers but the first, which gets the run going."""
    honest = HighsLP._maximise
    random = np.random.default_rng(0)
    calls = []

    def lying(lp, profit):
        answer = honest(lp, profit)
        calls.append(answer)
        if len(calls) == 1 or isinstance(answer, Status):
            return answer
        if random.random() < 0.15:
            return Status.INFEASIBLE
        return tuple(LIES[request.param](part, random) for part in answer)

    return lambda: monkeypatch.setattr(HighsLP, "_maximise", lying)


@each_way
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_feasible_point_is_lost(lie, way):
    model = small()
    model.rows.add(model.x[1] + model.x[5] + model.x[6] >= 1)
    lie()
    report = ssal(model, **way)
    best = max(dot([13, 11, 10, 9, 7, 6, 4], point) for point in assert_no_point_lost(model))
    assert report.optimum in (None, best)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_reduced_cost_search_finds_the_same_optima(lie):
    profit, weights, capacity = correlated(24, 3)
    expected = ssal(knapsack(profit, weights, capacity)).optimum
    lie()
    clock = Clock(60)
    knapsacks = Knapsacks(Matrix.from_dense(np.array(weights, float)), np.array(capacity))
    part = Part(knapsacks, np.array(profit), 0, lambda system: HighsLP(system, clock))
    assert ReducedCostSearch(part).run(JobRunner(SearchControl(Policy(clock), 1))).best == expected


class UnderstatingSolver:
    """Acts as a Pyomo solver, but halves the right-hand side of every long row."""

    def solve(self, model, **options):
        for row in model.component_data_objects(pyo.Constraint):
            if row.has_ub() and row.ub > 0.5 and len(row.body.args) > 4:
                row.set_value(row.body <= row.ub / 2)
        return pyo.SolverFactory("highs").solve(model, **options)


@each_way
def test_a_pyomo_solver_that_understates_every_maximum(way):
    model = small()
    report = ssal(model, lp_solver=UnderstatingSolver(), **way)
    assert min(report.bounds) >= ssal(small()).optimum
    assert_no_point_lost(model)


def test_a_solver_that_crashes_costs_only_the_cuts():
    class Crashing:
        def solve(self, model, **options):
            raise RuntimeError("segmentation fault")

    assert ssal(small(), lp_solver=Crashing()).stop_reason == "lp_failed"


@pytest.mark.parametrize("verdict", [Status.INFEASIBLE, Status.UNBOUNDED])
def test_a_false_verdict_on_the_first_lp_is_not_passed_on(verdict, monkeypatch):
    honest, verdicts = HighsLP._maximise, [verdict]
    monkeypatch.setattr(
        HighsLP, "_maximise", lambda lp, profit: verdicts.pop() if verdicts else honest(lp, profit)
    )
    assert ssal(small()).stop_reason == "lp_failed"
