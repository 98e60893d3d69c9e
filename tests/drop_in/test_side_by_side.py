"""Our search and the solver at once: who stops whom, and that nothing is left behind."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from support import ROOT, correlated, hiker, knapsack

from pyomo_ssal import SSALError, pipeline, solvers
from pyomo_ssal.core.clock import COMPILING
from pyomo_ssal.drop_in import our_side, solving
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.stages import cutting

STOPPABLE = ["glpk", "highs", "appsi_highs", "cbc", "appsi_cbc", "gurobi", "gurobi_direct"]
STOPPABLE += ["gurobi_persistent", "appsi_gurobi", "gurobi_persistent_v2"]


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    def running():
        return set(threading.enumerate()), set(psutil.Process().children(recursive=True))

    monkeypatch.setitem(vars(TempfileManager), "tempdir", str(tmp_path))
    monkeypatch.setattr(solving, "_HEAD_START", 0)
    monkeypatch.setattr(solving, "_HEAD_START_ON_ONE_CORE", 0)
    threads, processes = running()
    yield
    assert running()[0] <= threads and running()[1] <= processes
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def our_search(monkeypatch, no_local_search):
    """Puts a function in place of our search, which runs once the solver has been called."""
    is_called, solve = threading.Event(), solvers.solve

    def noting(*arguments):
        is_called.set()
        return solve(*arguments)

    def replace_with(search):
        def prove(run):
            assert is_called.wait(30)
            search(run)

        monkeypatch.setattr(solvers, "solve", noting)
        monkeypatch.setattr(pipeline, "prove", prove)

    return replace_with


def endless():
    return knapsack(*correlated(200, 30))


def made_up_proof(run):
    run.found.state.submit(np.zeros(200), "test")
    run.found.state.submit_bound(Bound(0, "made up"))


def until_stopped(run):
    run.context.clock.may_outlast_budget = True
    while True:
        run.context.clock.check()
        threading.Event().wait(0.01)


@pytest.mark.parametrize("name", STOPPABLE)
def test_our_proof_stops_the_solver(name, our_search):
    our_search(made_up_proof)
    solver = pyo.SolverFactory(f"ssal:{name}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "pass_the_gate", lambda *_: True)
        results = solver.solve(endless())
    assert results.solver.message.startswith(f"optimal, proved by pyomo-ssal; {name} was stopped")


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_the_solver_stops_our_search(name, our_search):
    our_search(until_stopped)
    results = (solver := pyo.SolverFactory(f"ssal:{name}")).solve(model := hiker())
    assert results.solver.message.startswith("optimal, after")
    assert solver.report.stop_reason == "overtaken"
    assert pyo.value(model.profit) == pytest.approx(574)


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_we_get_our_time_if_the_solver_spent_its_own_while_we_compiled(
    name, cores, our_search, monkeypatch
):
    has_ended = threading.Event()

    def noting_the_end(*arguments):
        try:
            return solve(*arguments)
        finally:
            has_ended.set()

    def after_compiling(run):
        with COMPILING.pause():
            assert has_ended.wait(30)
            time.sleep(0.3)
        run.context.clock.check()
        made_up_proof(run)

    our_search(after_compiling)
    solve = solvers.solve
    monkeypatch.setattr(solvers, "solve", noting_the_end)
    monkeypatch.setattr(our_side, "usable_cores", lambda: cores)
    monkeypatch.setattr(pipeline, "pass_the_gate", lambda *_: True)
    results = pyo.SolverFactory(f"ssal:{name}").solve(endless(), timelimit=2)
    assert results.solver.termination_condition == "optimal"
    assert results.solver.message.startswith("optimal, proved by pyomo-ssal")


def test_the_solvers_point_and_our_bound_reach_a_gap_together(our_search, monkeypatch):
    """The bound is made up, and far below what HiGHS could prove in the time."""
    monkeypatch.setattr(pipeline, "pass_the_gate", lambda *_: True)
    best = pyo.SolverFactory("highs").solve(endless(), timelimit=1).problem.lower_bound
    our_search(lambda run: (run.found.state.submit_bound(Bound(best, "")), until_stopped(run)))
    results = pyo.SolverFactory("ssal:highs").solve(
        model := endless(), options={"mip_rel_gap": 1e-5, "mip_abs_gap": 1}, timelimit=60
    )
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.profit) >= best - 1


def test_our_point_within_the_gap_needs_no_solver_and_is_no_proof(our_side_goes_first):
    solver = pyo.SolverFactory("ssal:glpk")
    results = solver.solve(endless(), options={"mipgap": 0.05})
    assert (
        results.solver.message == "within the gap; glpk was not started; the point is pyomo-ssal's"
    )
    assert solver.report.optimum is None
    assert 1 < results.problem.upper_bound / results.problem.lower_bound <= 1.05


def test_glpk_begins_again_with_our_cuts(our_search, monkeypatch):
    rows = []
    our_search(lambda _: None)
    solve = solvers.solve

    def counting(model, solver, settings, reins):
        rows.append(model.nconstraints())
        return solve(endless() if len(rows) == 1 else model, solver, settings, reins)

    monkeypatch.setattr(solvers, "solve", counting)
    monkeypatch.setattr(solving, "_LAST_RESTART", 30)
    monkeypatch.setattr(cutting, "_see_if_closed", lambda _: None)
    results = pyo.SolverFactory("ssal:glpk").solve(model := hiker())
    assert rows[0] == 3 < rows[1]
    assert (pyo.check_optimal_termination(results), pyo.value(model.profit)) == (True, 574)


def test_our_error_stops_the_solver(our_search):
    our_search(lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        pyo.SolverFactory("ssal:glpk").solve(endless())


def test_the_solvers_error_stops_our_search(our_search):
    our_search(until_stopped)
    with pytest.raises(SSALError, match="The solver failed"):
        pyo.SolverFactory("ssal:glpk").solve(hiker(), options={"nonesuch": 1})


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_ctrl_c_stops_both(name, our_search, ctrl_c_works):
    def interrupt(run):
        threading.Event().wait(0.5)
        os.kill(os.getpid(), signal.SIGINT)
        until_stopped(run)

    our_search(interrupt)
    with pytest.raises(KeyboardInterrupt):
        pyo.SolverFactory(f"ssal:{name}").solve(endless())


def test_one_thread_means_one_thread_of_ours(monkeypatch):
    names, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda t: (names.append(t.name), start(t)))
    model = knapsack(*correlated(100, 10))
    pyo.SolverFactory("ssal:glpk").solve(model, ssal_options={"threads": 1}, timelimit=2)
    assert [name for name in names if "Reader" not in name] == ["pyomo-ssal"]


def test_it_works_from_a_thread_that_is_not_the_main_one():
    endings = []

    def solve():
        results = pyo.SolverFactory("ssal:glpk").solve(knapsack(*correlated(120, 5)))
        endings.append(results.solver.termination_condition)

    (thread := threading.Thread(target=solve)).start()
    thread.join()
    assert endings == ["optimal"]


def test_without_numbas_compiler_the_error_names_the_cause():
    command = [sys.executable, ROOT / "examples" / "capital_budgeting.py"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    errors = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    assert "SSALError" in errors and "Unset NUMBA_DISABLE_JIT" in errors
