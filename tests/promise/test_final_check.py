"""With a fault put into a proof, a feasible point from anywhere withdraws the claims."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from support import hiker, ssal

from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.safeguards import ObjectiveCuts
from pyomo_ssal.optimum import parts
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.workers.exact import ExactSearch

BEST = dict(enumerate([1, 0, 0, 1, 0, 1, 1, 1, 1, 1, 1, 0], 1))
withdrawn = pytest.warns(RuntimeWarning, match="has withdrawn its claims and cuts")


def test_a_false_optimum_falls_to_the_models_own_values(monkeypatch):
    maximise = parts.maximise_integers

    def without_the_best_item(part, runner):
        profit = np.where(np.arange(12) == 10, -1, part.profit)
        return maximise(replace(part, profit=profit), runner)

    monkeypatch.setattr(parts, "maximise_integers", without_the_best_item)
    model = hiker()
    assert ssal(model).optimum < 574
    model.x.set_values(BEST)
    with withdrawn:
        report = ssal(model)
    assert (report.optimum, report.best_bound, report.cuts) == (None, None, [])
    assert (report.incumbent_objective, len(model.ssal_cuts)) == (574, 0)


def test_false_infeasibility_falls_too(monkeypatch):
    monkeypatch.setattr(parts, "maximise_integers", lambda *_: None)
    (model := hiker()).x.set_values(BEST)
    with withdrawn:
        assert ssal(model).stop_reason == "no_gain"


def test_a_false_cut_falls_to_the_searchs_point(monkeypatch):
    false = Inequality(np.array([0, 3]), np.ones(2), 1, "clique")
    monkeypatch.setattr(ExactSearch, "objective_cuts", lambda _: ObjectiveCuts([false]))
    with withdrawn:
        assert ssal(hiker()).cuts == []


def test_a_false_bound_falls_to_the_solvers_point(
    our_search, our_side_goes_first, no_heuristics, no_separation
):
    our_search(lambda view: view.state.submit_bound(Bound(500, "made up")))
    solver = pyo.SolverFactory("ssal:highs")
    with withdrawn:
        results = solver.solve(model := hiker())
    assert (pyo.value(model.profit), solver.report.best_bound) == (574, None)
    assert results.problem.upper_bound >= 574


def test_in_these_tests_it_raises(monkeypatch):
    monkeypatch.setattr(parts, "maximise_integers", lambda *_: None)
    (model := hiker()).x.set_values(BEST)
    with pytest.raises(RuntimeWarning):
        ssal(model)
