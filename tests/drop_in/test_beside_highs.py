"""HiGHS on our arrays: the same run as through Pyomo, with solutions passing both ways."""

import io
import math
import re
import threading

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from support import correlated, exact_optimum, hiker, knapsack, ssal

from pyomo_ssal import pipeline
from pyomo_ssal.drop_in.highs_run import HighsRun
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.scheduling.scheduler import wait_for_stragglers
from pyomo_ssal.workers.separation import Separation

ALONE = {"objective_cut": False, "max_cuts": 0}
EXACT = {"threads": 1, "mip_rel_gap": 0}


@pytest.fixture(autouse=True)
def no_earlier_pool():
    """HiGHS refuses the option `threads` if another test has left it a pool of another size."""
    highspy.Highs.resetGlobalScheduler(True)


def solve(model, **keywords):
    solver = pyo.SolverFactory("ssal:highs")
    return solver.solve(model, **keywords), solver.report


def endless():
    return knapsack(*correlated(200, 30))


def until(is_so, clock):
    while not is_so():
        clock.check()
        threading.Event().wait(0.005)


def test_pyomo_does_not_translate_a_linear_model(monkeypatch):
    monkeypatch.setattr(Highs, "set_instance", lambda *_: 1 / 0)
    solve(model := hiker(), ssal_options=ALONE)
    assert pyo.value(model.profit) == 574


def test_highs_takes_the_same_path_as_alone_and_shows_its_log():
    def summary(name, **keywords):
        model, log = knapsack(*correlated(30, 4)), io.StringIO()
        model.rows[1].set_value(model.x[30] + model.x[7] <= 1)  # Pyomo meets these first.
        model.profit.expr += 12.5
        pyo.SolverFactory(name).solve(model, options=EXACT, tee=log, **keywords)
        return re.findall(r"(?:Nodes|LP iterations|Primal bound) +[\d.]+", log.getvalue())

    assert summary("ssal:highs", ssal_options=ALONE) == summary("highs") != []


def test_a_model_with_an_sos_constraint_goes_through_pyomo():
    model = hiker()
    model.apart = pyo.SOSConstraint(rule=lambda _: [model.x[1], model.x[4]], sos=1)
    with pytest.raises(ValueError, match="SOS"):
        solve(model, ssal_options=ALONE)


def test_the_configuration_of_the_interface_reaches_highs():
    solver = pyo.SolverFactory("ssal:highs")
    solver.config.solver_options["mip_max_improving_sols"] = 1
    results = solver.solve(endless(), ssal_options=ALONE, timelimit=60)
    assert results.solver.termination_condition == "maxIterations"


@pytest.mark.usefixtures("no_heuristics", "no_separation")
def test_our_workers_get_its_solutions(our_search):
    finders = []

    def waiting_for_one(view):
        until(lambda: view.state.incumbent is not None, view.clock)
        finders.append(view.state.incumbent.finder)

    our_search(waiting_for_one)
    results, _ = solve(endless(), options=EXACT, timelimit=2)
    assert finders == ["HiGHS"]
    assert "pyomo-ssal found" not in results.solver.message


@pytest.mark.usefixtures("no_heuristics", "no_separation")
def test_its_solution_and_our_bound_reach_a_gap_together(our_search, monkeypatch):
    """The bound is made up, and far below what HiGHS could prove in the time."""
    monkeypatch.setattr(pipeline, "final_check", lambda *_: True)
    best = pyo.SolverFactory("highs").solve(endless(), timelimit=1).problem.lower_bound
    our_search(lambda view: view.state.submit_bound(Bound(best + 50, "made up")))
    results, _ = solve(model := endless(), options={"mip_abs_gap": 100}, timelimit=60)
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.profit) >= best - 50


def test_it_gets_our_solution(our_search, small_budget, monkeypatch):
    model, runs, run = endless(), [], HighsRun.run
    good = ssal(model.clone(), threads=1)
    monkeypatch.setattr(HighsRun, "run", lambda self, *rest: (runs.append(self), run(self, *rest)))

    def handing_in(view):
        view.state.submit(np.array(list(good.solution.values())), "test")
        until(lambda: runs[0].bound < math.inf and runs[0]._offered is None, view.clock)
        raise KeyboardInterrupt

    our_search(handing_in)
    with pytest.raises(KeyboardInterrupt):
        solve(model, options=EXACT, timelimit=60)
    wait_for_stragglers()
    assert runs[0].profit >= good.incumbent_objective


@pytest.mark.usefixtures("no_heuristics")
def test_a_second_highs_with_our_cuts_can_finish_first(our_search, monkeypatch):
    run = HighsRun.run

    def only_with_cuts(self, seconds, must_stop, every_tick):
        while not self._cuts and not must_stop():
            threading.Event().wait(0.005)
        if self._cuts:
            run(self, seconds, must_stop, every_tick)

    our_search(lambda _: None)
    monkeypatch.setattr(HighsRun, "run", only_with_cuts)
    monkeypatch.setattr(Separation, "_submit_lp_point", lambda *_: None)
    monkeypatch.setattr(Policy, "second_highs_share", lambda _, __, gap_closed: gap_closed > 0)
    results, _ = solve(model := knapsack(*correlated(16, 2)), options=EXACT, timelimit=60)
    assert re.match("optimal, after .* of highs with our cuts", results.solver.message)
    assert pyo.value(model.profit) == pytest.approx(exact_optimum(model.clone()))


def test_a_win_shows_one_table_and_a_closing_line():
    log = io.StringIO()
    solve(knapsack(*correlated(100, 5)), options=EXACT, tee=log)
    lines = log.getvalue().splitlines()
    assert lines[0].split() == ["ssal:", "time", "incumbent", "bound", "gap", "found", "by"]
    assert re.match(r"ssal: optimal, proved by pyomo-ssal.*objective \d+.*gap 0.00%", lines[-1])
    assert "given up" not in log.getvalue() and "Interrupted" not in log.getvalue()


def test_no_thread_outlives_the_step_that_it_was_in():
    before = set(threading.enumerate())
    solve(endless(), options=EXACT, timelimit=1)
    wait_for_stragglers()
    assert set(threading.enumerate()) <= before
