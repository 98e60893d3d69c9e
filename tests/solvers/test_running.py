"""Tests finding and running solvers through each of Pyomo's interfaces."""

import os
import subprocess
import sys
import sysconfig
from unittest import mock

import psutil
import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.solvers.highs import Highs
from support import correlated, each_interface, hiker, knapsack, small, ssal

from pyomo_ssal import SSALError, check_cuts, find_solver
from pyomo_ssal.solvers import SolveOptions, glpk, solve, stopping


@pytest.mark.skipif(os.name != "posix", reason="needs a way to send Ctrl-C to one process")
@pytest.mark.parametrize("name", ["highs", "scip_direct"])
def test_ctrl_c_is_passed_on_when_the_solver_catches_it(name, ctrl_c_works):
    endless, solver = knapsack(*correlated(200, 30)), find_solver(name)
    # SCIP holds the GIL, so a thread could not send it.
    with subprocess.Popen(["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"]) as sender:
        try:
            with pytest.raises(KeyboardInterrupt):
                solve(endless, solver, SolveOptions(time_limit=30))
        finally:
            sender.kill()


@pytest.mark.parametrize("name", ["highs", "glpk", "scip_direct"])
def test_an_item_that_the_solver_never_sees_does_not_hide_the_objective(name):
    model = knapsack([3, 2, 0], [[2, 2, 0]], [3])
    assert solve(model, find_solver(name), SolveOptions()).objective == 3


@pytest.mark.parametrize("name", ["HiGHS", "GLPK", "Cbc", "SCIP", "Gurobi", "CPLEX", "APPSI_HiGHS"])
def test_a_solver_is_found_by_its_own_name_and_closes_the_gap(name):
    profits, weights, capacities = correlated(20, 2)
    model = knapsack([profit + 10**6 for profit in profits], weights, capacities)
    result = solve(model, find_solver(name), SolveOptions())
    assert result.objective == pytest.approx(ssal(model).optimum, abs=0.5)
    assert result.bound == pytest.approx(result.objective, abs=1)


@pytest.mark.parametrize("folder", ["Scripts", "Library/bin"])
def test_glpsol_is_found_where_pip_and_conda_put_it(folder, tmp_path, monkeypatch):
    glpsol = tmp_path / folder / ("glpsol.exe" if os.name == "nt" else "glpsol")
    glpsol.parent.mkdir(parents=True)
    glpsol.touch(mode=0o755)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "Scripts"))
    assert glpsol.samefile(glpk.glpsol_of_this_environment())


def test_what_is_no_solver_is_refused():
    with pytest.raises(SSALError, match="'int' is not available"):
        find_solver(4)


def assert_does_every_job(solver):
    model = hiker()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    report = ssal(model, lp_solver=solver, method="thesis", points="lp", max_block_size=1)
    assert report.bounds == pytest.approx(ssal(hiker(), method="thesis", max_block_size=1).bounds)
    assert {audit.verdict for audit in check_cuts(model, solver).audits} == {"valid"}
    result = solve(model, solver, SolveOptions(time_limit=30, warm_start=True))
    assert (result.status, result.objective) == ("optimal", pytest.approx(574))
    assert (model.dual.import_enabled(), len(model.dual)) == (True, 0)
    model.rows.add(sum(model.x.values()) >= 11)
    result = solve(model, solver, SolveOptions())
    assert result.status in ("infeasible", "infeasible_or_unbounded", "other")
    assert not result.has_solution


@each_interface
def test_every_interface_does_every_job_and_keeps_no_options(interface):
    solver = find_solver(interface)
    assert_does_every_job(solver)
    assert not dict(solver.options)


@pytest.mark.parametrize("kind", [Highs, appsi.solvers.Highs, appsi.solvers.Gurobi])
def test_a_native_solver_does_every_job_and_keeps_its_configuration(kind):
    solver = kind()
    before = solver.config.value()
    assert_does_every_job(solver)
    assert solver.config.value() == before


@pytest.mark.parametrize("name", ["gurobi_persistent", "cplex_persistent"])
def test_a_persistent_solver_keeps_its_model(name):
    model, solver = small(), find_solver(name)
    solver.set_instance(model)
    assert_does_every_job(solver)
    solver.solve()
    assert pyo.value(model.profit) == pytest.approx(ssal(small()).optimum)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("glpk", "mipgap"),
        ("highs", "mip_rel_gap"),
        ("appsi_highs", "mip_rel_gap"),
        ("cbc", "ratio"),
    ],
)
def test_the_users_own_gap_is_kept(name, option):
    endless, solver = knapsack(*correlated(200, 30)), find_solver(name)
    solver.options[option] = 0.5
    result = solve(endless, solver, SolveOptions(time_limit=30, gap=None))
    assert (result.status in ("optimal", "feasible"), result.has_solution) == (True, True)
    assert result.bound is None or result.bound > result.objective + 1


@pytest.mark.parametrize(
    ("name", "offset"), [("cbc", 0), ("cbc", -1e5), ("cplex", -1e5), ("appsi_gurobi", -1e5)]
)
def test_the_bound_after_a_time_out(name, offset):
    model = knapsack(*correlated(150, 25))
    model.profit.expr += offset
    result = solve(model, find_solver(name), SolveOptions(time_limit=1))
    assert result.status == "time_limit"
    assert result.objective < result.bound < 34197 + offset  # The LP's bound.


def test_an_audit_says_nothing_and_frees_the_threads_of_highs(capfd):
    model = hiker()
    ssal(model, objective_cut=False)
    assert len(check_cuts(model, "highs").audits) > 1
    assert capfd.readouterr() == ("", "")
    assert solve(model, find_solver("highs"), SolveOptions(options={"threads": 3})).has_solution


@pytest.mark.parametrize("error", [psutil.NoSuchProcess, psutil.AccessDenied])
def test_a_child_that_cannot_be_killed_does_not_spare_the_solver(monkeypatch, error):
    launcher, stubborn, solver = mock.Mock(), mock.Mock(), mock.Mock()
    stubborn.kill.side_effect = error(pid=None)
    launcher.children.return_value = [stubborn, solver]
    monkeypatch.setattr(psutil, "Process", lambda _: launcher)
    stopping._kill(mock.Mock(returncode=None))
    assert solver.kill.called and launcher.kill.called


def test_a_time_out_before_any_solution_is_no_error_and_has_no_solution():
    model = knapsack(*correlated(80, 8, tightness=0.5))
    for row in model.rows.values():  # A market split problem, which no solver decides in time.
        row.set_value(row.body == row.ub)
    model.x.set_values(dict.fromkeys(model.x, 0))
    result = solve(model, find_solver("gurobi_direct"), SolveOptions(time_limit=0.1))
    assert (result.status, result.has_solution) == ("time_limit", False)


@pytest.mark.parametrize("name", ["glpk", "cbc", "gurobi_direct", "cplex_direct"])
def test_a_model_with_no_free_variable_has_a_solution(name):
    model = knapsack([3], [[1]], [1])
    model.x.fix(1)
    result = solve(model, find_solver(name), SolveOptions())
    assert (result.status, result.objective) == ("optimal", 3)
