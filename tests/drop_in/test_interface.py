"""The `ssal:` solver, through Pyomo's interface."""

import math
from io import StringIO

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults
from support import correlated, each_interface, hiker, knapsack, points_that_fit, ssal

from pyomo_ssal import SSALError, solvers
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.workers.separation import Separation

pytestmark = pytest.mark.usefixtures("our_side_goes_first")
NO_SEARCH = {"objective_cut": False}
each_route = pytest.mark.parametrize("route", [{}, NO_SEARCH], ids=["search", "solver"])
HIKERS_BEST = np.isin(np.arange(1, 13), [1, 4, 6, 7, 8, 9, 10, 11]) * 1.0


def solve(model, name="ssal:glpk", **keywords):
    with pyo.SolverFactory(name) as solver:
        return solver.solve(model, **keywords)


def bounds(results):
    return results.problem.lower_bound, results.problem.upper_bound


def printed(model):
    model.pprint(ostream=(stream := StringIO()))
    return stream.getvalue()


@pytest.fixture
def unproved(monkeypatch, no_heuristics, our_search):
    """Makes our search end with a given point and no proof."""

    def end_with(point, bound=math.inf):
        def search(view):
            if point is not None:
                assert view.state.submit(point, "test") is not None
            view.state.submit_bound(Bound(bound, "made up"))

        our_search(search)
        monkeypatch.setattr(Separation, "_submit_lp_point", lambda *_: None)

    return end_with


@pytest.mark.parametrize("name", ["ssal", "ssal:HiGHS", "ssal:scip"])
def test_a_proof_does_not_start_the_solver(name, monkeypatch, capsys):
    monkeypatch.delattr(solvers, "solve")
    results = solve(model := hiker(), name, tee=True)
    assert pyo.check_optimal_termination(results)
    assert (pyo.value(model.profit), bounds(results)) == (574, (574, 574))
    assert "proved by pyomo-ssal" in results.solver.message in capsys.readouterr().out
    model.rows.add(sum(model.x.values()) >= 11)
    assert solve(model, name).solver.termination_condition == "infeasible"
    assert pyo.value(model.profit) == 574


@each_interface
def test_every_interface_improves_on_our_point_and_leaves_only_values(interface, unproved):
    unproved(np.eye(12)[1])
    model = hiker()
    model.profit.expr, model.profit.sense = 7 - model.profit.expr, pyo.minimize
    before = list(model.component_map())
    results = solve(model, f"ssal:{interface}", timelimit=30)
    assert pyo.check_optimal_termination(results)
    assert (pyo.value(model.profit), *bounds(results)) == pytest.approx([-567] * 3, rel=1e-4)
    assert (list(model.component_map()), model.x[1].stale) == (before, False)
    assert pyo.value(model.clone().profit) == pyo.value(model.profit)


@each_interface
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("sign", [1, -1])
def test_our_start_misleads_no_solver(interface, sense, sign, unproved, no_separation):
    """The sign is that of the objective, which a thirteenth item shifts without a constant."""
    profits, weights, capacities = correlated(12, 2, tightness=0.5)
    best = (points_that_fit(weights, capacities) @ profits).max()
    direction, shift = -int(sense), -sign * int(sense) * 20_000
    model = knapsack([direction * p for p in [*profits, shift]], weights, capacities, sense)
    model.rows.add(model.x[13] + model.x[1] >= 1 + model.x[1] / 2)
    unproved(np.eye(13)[12] + np.eye(13)[1])
    results = solve(model, f"ssal:{interface}", ssal_options={"max_cuts": 0})
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.profit) == pytest.approx(direction * (best + shift), rel=1e-4)


@each_route
def test_the_solution_can_be_loaded_later(route):
    model = hiker()
    model.x[1] = 0
    before = printed(model)
    results = solve(model, load_solutions=False, ssal_options=route)
    assert printed(model) == before
    model.solutions.load_from(results)
    assert pyo.value(model.profit) == 574


@each_route
def test_earlier_cuts_neither_mislead_nor_change(route):
    model, fresh = hiker(), hiker()
    ssal(model, objective_cut=False)
    model.ssal_cuts[1].deactivate()
    before = [(cut, cut.active) for cut in model.ssal_cuts.values()]
    for each in model, fresh:
        each.rows[2].deactivate()
        each.rows[3].deactivate()
    solve(model, ssal_options=route)
    assert pyo.value(model.profit) == ssal(fresh).optimum > 574
    assert [(cut, cut.active) for cut in model.ssal_cuts.values()] == before


@each_route
def test_a_block_is_solved_by_itself(route):
    whole, source = pyo.ConcreteModel(), hiker()
    whole.part = pyo.Block()
    for name, component in list(source.component_map().items()):
        source.del_component(component)
        whole.part.add_component(name, component)
    solve(whole.part, ssal_options=route)
    assert pyo.value(whole.part.profit) == 574


def test_the_users_options_and_limits_stand():
    model, solver = knapsack(*correlated(300, 30)), pyo.SolverFactory("ssal:highs")
    solver.options["mip_rel_gap"] = 0.5
    results = solver.solve(model, ssal_options={"max_cuts": 0})
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.profit) == pytest.approx(bounds(results)[0])
    assert bounds(results)[0] + 1 < bounds(results)[1] <= solver.report.best_bound
    results = solver.solve(
        model, options={"mip_rel_gap": 0}, timelimit=0.5, ssal_options={"max_cuts": 0}
    )
    assert results.solver.termination_condition == "maxTimeLimit"
    assert solver.options["mip_rel_gap"] == 0.5


@pytest.mark.parametrize(
    ("answer", "condition", "is_closed"),
    [
        (("time_limit", False, None, None), "maxTimeLimit", False),
        (("time_limit", True, 20, 574), "optimal", True),
        (("infeasible", False, None, None), "feasible", False),
        (("optimal", True, 20, 20), "feasible", False),
        (("error", False, None, None), "error", False),
    ],
)
@pytest.mark.usefixtures("no_separation")
def test_our_point_is_kept_if_it_is_better(unproved, monkeypatch, answer, condition, is_closed):
    def solver(model, _, settings, stop_signal):
        stop_signal.results = SolverResults()
        ending = {"time_limit": "maxTimeLimit"}.get(answer[0], answer[0])
        stop_signal.results.solver.termination_condition = pyo.TerminationCondition(ending)
        assert (settings.warm_start, pyo.value(model.profit)) == (True, 574)
        model.x.set_values(dict(zip(model.x, np.eye(12)[0])))
        return solvers.Solve(*answer, seconds=1)

    unproved(HIKERS_BEST)
    monkeypatch.setattr(solvers, "solve", solver)
    results = solve(model := hiker())
    assert (pyo.value(model.profit), results.solver.termination_condition) == (574, condition)
    assert bounds(results) == (574, pytest.approx(574 if is_closed else 578.7586))


def test_a_point_that_meets_our_bound_needs_no_solver(unproved, monkeypatch):
    unproved(HIKERS_BEST, bound=574)
    monkeypatch.delattr(solvers, "solve")
    assert pyo.check_optimal_termination(solve(hiker()))


def test_an_error_leaves_nothing(unproved):
    unproved(np.eye(12)[0])
    before = printed(model := hiker())
    with pytest.raises(SSALError, match="The solver failed"):
        solve(model, options={"nonesuch": 1})
    assert (printed(model), model.solutions.symbol_map) == (before, {})


def test_ctrl_c_leaves_only_the_best_point(unproved, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    unproved(np.eye(12)[0])
    monkeypatch.setattr(solvers, "solve", interrupt)
    before = list((model := hiker()).component_map())
    with pytest.raises(KeyboardInterrupt):
        solve(model)
    assert (list(model.component_map()), pyo.value(model.profit)) == (before, 20)


@pytest.mark.parametrize("name", ["ssal", "ssal:glpk"])
def test_duals_come_only_from_a_linear_program(name):
    model = hiker()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.x.domain = pyo.UnitInterval
    solve(model, name)
    assert len(model.dual) == 3
    model.x.domain = pyo.Binary
    solve(model, name, ssal_options=NO_SEARCH)
    assert len(model.dual) == 0


def test_a_model_without_an_objective_gets_a_feasible_point():
    model = hiker()
    model.profit.deactivate()
    model.rows.add(sum(model.x.values()) >= 8)
    assert pyo.check_optimal_termination(solve(model, "ssal"))
    assert sum(x.value for x in model.x.values()) == pytest.approx(8)


def test_availability_is_the_named_solvers():
    assert pyo.SolverFactory("ssal:cbc").available()
    assert pyo.SolverFactory("ssal:gurobi", solver_io="python").available()
    assert not pyo.SolverFactory("ssal:nonesuch").available()
    assert not pyo.SolverFactory("ssal:cbc", executable="nonesuch").available()


def test_a_keyword_about_files_that_the_solver_lacks_is_ignored_with_a_warning(caplog):
    assert bounds(solve(hiker(), "ssal:highs", logfile="log", report_timing=False)) == (574, 574)
    assert caplog.messages == ["The solver does not take logfile, so that is ignored."]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"name": "ssal:nonesuch"}, "'nonesuch' is not available"),
        ({"time_limit": 5}, "does not take `time_limit`"),
        ({"timelimit": math.nan}, "`timelimit` must be a number"),
        ({"options": "mipgap=1"}, "`options` must be a dict"),
        ({"ssal_options": 3}, "`ssal_options` must be a dict"),
        ({"ssal_options": {"thread": 1}}, "Did you mean `threads`"),
    ],
)
def test_bad_input_gets_one_clear_error(keywords, message):
    before = printed(model := hiker())
    with pytest.raises(SSALError, match=message):
        solve(model, **keywords)
    assert printed(model) == before
