"""Our search and the solver at once: who stops whom, and that nothing is left behind."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from support import ROOT, correlated, hiker, knapsack

from pyomo_ssal import SSALError, pipeline, solvers
from pyomo_ssal.drop_in import solving
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.scheduling import policy
from pyomo_ssal.scheduling.scheduler import wait_for_stragglers
from pyomo_ssal.workers.separation import Separation

STOPPABLE = ["glpk", "highs", "appsi_highs", "cbc", "appsi_cbc", "gurobi", "gurobi_direct"]
STOPPABLE += ["gurobi_persistent", "appsi_gurobi", "gurobi_persistent_v2"]


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    def running():
        return set(threading.enumerate()), set(psutil.Process().children(recursive=True))

    monkeypatch.setitem(vars(TempfileManager), "tempdir", str(tmp_path))
    monkeypatch.setattr(policy, "solver_delay", lambda *_: 0)
    monkeypatch.setattr(solving, "can_take_our_arrays", lambda *_: False)
    threads, processes = running()
    yield
    wait_for_stragglers()
    # After Ctrl-C, Python kills the solver but does not wait for it.
    _, alive = psutil.wait_procs(running()[1] - processes, timeout=2)
    assert running()[0] <= threads and not alive
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def our_search(monkeypatch, no_heuristics, our_search):
    """Puts a function in place of our search, which runs once the solver has been called."""
    is_called, solve = threading.Event(), solvers.solve

    def noting(*arguments):
        is_called.set()
        return solve(*arguments)

    def replace_with(search):
        def prove(view):
            assert is_called.wait(30)
            search(view)

        monkeypatch.setattr(solvers, "solve", noting)
        our_search(prove)

    return replace_with


def endless():
    return knapsack(*correlated(200, 30))


def made_up_proof(view):
    view.state.submit(np.zeros(200), "test")
    view.state.submit_bound(Bound(0, "made up"))


def until_stopped(view):
    while True:
        view.clock.check()
        threading.Event().wait(0.01)


@pytest.mark.parametrize("name", STOPPABLE)
def test_our_proof_stops_the_solver(name, our_search):
    our_search(made_up_proof)
    solver = pyo.SolverFactory(f"ssal:{name}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "final_check", lambda *_: True)
        results = solver.solve(endless())
    assert results.solver.message.startswith(f"optimal, proved by pyomo-ssal; {name} was stopped")


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_the_solver_stops_our_search(name, our_search):
    our_search(until_stopped)
    results = (solver := pyo.SolverFactory(f"ssal:{name}")).solve(model := hiker())
    assert results.solver.message.startswith("optimal, after")
    assert solver.report.stop_reason == "overtaken"
    assert pyo.value(model.profit) == pytest.approx(574)


def test_our_point_within_the_gap_needs_no_solver_and_is_no_proof(monkeypatch):
    monkeypatch.setattr(policy, "solver_delay", lambda *_: 60)
    solver = pyo.SolverFactory("ssal:glpk")
    results = solver.solve(endless(), options={"mipgap": 0.05})
    assert (
        results.solver.message
        == "within the gap; glpk was not started; pyomo-ssal found the solution"
    )
    assert solver.report.optimum is None
    assert 1 < results.problem.upper_bound / results.problem.lower_bound <= 1.05


def test_glpk_begins_again_with_our_cuts(our_search, monkeypatch):
    rows = []
    our_search(lambda _: None)
    solve = solvers.solve

    def counting(model, solver, settings, stop_signal):
        rows.append(model.nconstraints())
        return solve(endless() if len(rows) == 1 else model, solver, settings, stop_signal)

    monkeypatch.setattr(solvers, "solve", counting)
    monkeypatch.setattr(policy, "LATEST_RESTART_FOR_CUTS", 30)
    monkeypatch.setattr(Separation, "_submit_lp_point", lambda *_: None)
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


@pytest.mark.skipif(os.name == "nt", reason="there this signal ends the process")
@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_ctrl_c_stops_both(name, our_search, ctrl_c_works):
    def interrupt(view):
        threading.Event().wait(0.5)
        os.kill(os.getpid(), signal.SIGINT)
        until_stopped(view)

    our_search(interrupt)
    with pytest.raises(KeyboardInterrupt):
        pyo.SolverFactory(f"ssal:{name}").solve(endless())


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
