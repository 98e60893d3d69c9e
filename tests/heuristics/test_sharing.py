"""Tests the shared incumbent: who finds it, who starts from it, and how it is shown."""

import re
import subprocess
import sys

import matplotlib
import numpy as np
import pyomo.environ as pyo
import pytest
from support import ROOT, correlated, dot, exact_optimum, knapsack, ssal

import pyomo_ssal
from pyomo_ssal.optimum import parts
from pyomo_ssal.search import integers


def hard():
    return knapsack(*correlated(200, 30))


@pytest.fixture(scope="module")
def report_on_a_hard_model():
    return ssal(model := hard(), time_limit=12, threads=1), model


@pytest.fixture
def no_search(our_search):
    our_search(lambda _: None)


def test_a_model_with_no_proof_gets_a_solution_near_its_bound(report_on_a_hard_model):
    report, model = report_on_a_hard_model
    report.load_solution()
    assert all(row.uslack() >= 0 for row in model.rows.values())
    assert report.optimum is None
    assert report.best_bound > pyo.value(model.profit) > 0.975 * report.best_bound


def test_a_knapsack_without_a_proof_is_not_called_out_of_scope(report_on_a_hard_model):
    printed = str(report_on_a_hard_model[0])
    assert "scope" not in printed
    assert "load_solution" in printed and "ssal:" in printed


def test_the_history_only_improves_and_is_drawn(report_on_a_hard_model):
    report, _ = report_on_a_hard_model
    seconds, best, bound = np.array([m for m in report.history if None not in m]).T
    assert min(np.diff(seconds).min(), np.diff(best).min(), -np.diff(bound).max()) >= 0
    assert best[-1] == report.incumbent_objective
    matplotlib.use("agg")
    axes = pyomo_ssal.plot_bounds(report)
    assert axes.get_xlabel() == "seconds"
    assert [line.get_ydata()[-1] for line in axes.lines] == [best[-1], bound[-1]]


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_the_incumbent_is_shown_while_the_solver_runs(name, capfd):
    solver = pyo.SolverFactory(f"ssal:{name}")
    solver.solve(hard(), timelimit=2, ssal_options={"tee": True})
    shown = re.findall(r"ssal: +([\d.]+) s +\d+ +[\d.]+ +[\d.]+%", capfd.readouterr().out)
    assert max(map(float, shown)) > 0.5


def test_a_solution_within_a_step_of_the_bound_is_the_optimum(no_search):
    report = ssal(knapsack([50] * 30, [[2] * 30], [21]), max_cuts=1)
    assert (report.bound_before, report.optimum) == (pytest.approx(525), 500)


def test_a_solution_a_full_step_from_the_bound_is_not(no_search, no_separation):
    report = ssal(knapsack([50] * 29 + [25], [[2] * 30], [21]))
    assert (report.incumbent_objective, report.optimum) == (500, None)


def test_a_defined_variable_with_slack_is_tightened_before_the_solution_is_checked(our_search):
    model = knapsack([50] * 5, [[2] * 5], [5])
    model.total = pyo.Var()
    model.rows.add(model.total <= model.profit.expr)
    model.profit.expr = model.total

    def with_slack(view):
        view.state.submit(np.array([1.0, 1, 0, 0, 0, 90]), "test")

    our_search(with_slack)
    assert ssal(model).optimum == 100


def test_a_search_that_cannot_finish_is_paused_and_resumes_from_a_better_incumbent(monkeypatch):
    starts = []

    def too_slow_at_first(part, runner):
        starts.append(part.best_known.profit)
        while part.best_known.solution is None:
            assert not runner.control.report_estimate(1e9)
        starts.append(part.best_known.profit)
        return integers.maximise_integers(part, runner)

    monkeypatch.setattr(parts, "maximise_integers", too_slow_at_first)
    report = ssal(model := knapsack(*correlated(14, 3)), max_cuts=1)
    assert starts[0] < 0 < starts[1] <= report.optimum == round(exact_optimum(model))
    assert [cut.proof for cut in report.cuts] == ["objective"]


@pytest.mark.parametrize("span", [1, 2, 3, 5, 7, 8, 12, 100])
def test_every_value_of_an_integer_is_spelled_by_its_digits(span):
    digits = integers._digits(np.array([span, 0, 3]))
    for value in range(span + 1):
        spelled = integers._encoded(np.array([value, 0, 2]), digits)
        assert set(spelled) <= {0, 1} and digits.times(spelled).tolist() == [value, 0, 2]


def test_unbounded_integers_get_a_solution():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    model.need = pyo.Constraint(expr=dot([7, 11, 13], model.x.values()) >= 100)
    model.cost = pyo.Objective(expr=dot([8, 12, 15], model.x.values()))
    assert ssal(model).incumbent_objective == 111


def test_a_model_that_is_proved_at_once_does_not_load_the_heuristics():
    code = "import sys, support; support.ssal(support.hiker()); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "tests", text=True)
    assert "pyomo_ssal.pipeline" in modules
    assert "pyomo_ssal.heuristics" not in modules and "numba" not in modules
