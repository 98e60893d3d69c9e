"""Each case on NAME and on ssal:NAME. What a script can see must be the same."""

import re
import time
from importlib import import_module

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.solvers.tests.models import base
from support import correlated, hiker, knapsack

from pyomo_ssal import find_solver

NAMES = ["glpk", "highs", "appsi_highs", "cbc", "gurobi_direct", "scip_direct"]
#: Without the search the solver does the solving, and with it we do.
each_route = pytest.mark.parametrize(
    "route", [{}, {"objective_cut": False}], ids=["ours", "theirs"]
)
each_name = pytest.mark.parametrize("name", NAMES)


def both(name, case, route=None, **keywords):
    """`case` gets a solver and a function that solves a model with it."""

    def run(solver, **ours):
        return case(solver, lambda model, **more: solver.solve(model, **keywords, **more, **ours))

    theirs = run(find_solver(name))
    assert run(pyo.SolverFactory(f"ssal:{name}"), ssal_options=route) == theirs
    return theirs


def ending(results):
    return str(results.solver.status), str(results.solver.termination_condition)


def values(model):
    variables = model.component_data_objects(pyo.Var)
    return [(None if x.value is None else round(x.value, 5), x.stale) for x in variables]


def endless():
    return knapsack(*correlated(200, 30))


def pyomos_own_models():
    names = ["block", "constant_objective1", "duals_maximize", "inactive_index", "piecewise"]
    names = [f"LP_{name}" for name in [*names, "simple", "duals_minimize", "unused_vars"]]
    for name in [*names, "MILP_discrete_var_bounds", "MILP_simple", "MILP_unused_vars"]:
        import_module(f"pyomo.solvers.tests.models.{name}")
        yield from (kind for kind in base.all_models().values() if kind.__name__ == name)


@pytest.mark.parametrize("name", ["glpk", "highs", "cbc"])
@pytest.mark.parametrize("kind", list(pyomos_own_models()), ids=lambda kind: kind.__name__)
def test_pyomos_own_models(name, kind):
    def case(solver, solve):
        (test := kind()).generate_model(["dual", "rc"] * kind.__name__.startswith("LP"))
        suffixes = test.test_suffixes
        model, results = test.model, solve(test.model)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        duals = [sorted(round(y, 5) for y in model.component(s).values()) for s in suffixes]
        return ending(results), round(pyo.value(objective), 5), duals

    assert both(name, case)[0] == ("ok", "optimal")


@each_name
@each_route
def test_an_optimum(name, route):
    def case(solver, solve):
        results = solve(model := hiker())
        return ending(results), values(model), str(results.problem.sense), len(results.solution)

    both(name, case, route)


@each_name
@each_route
def test_loading_later(name, route):
    def case(solver, solve):
        results = solve(model := hiker(), load_solutions=False)
        before = values(model)
        model.solutions.load_from(results)
        return before, values(model)

    both(name, case, route)


@pytest.mark.parametrize("name", ["appsi_highs", "gurobi_direct"])
@each_route
def test_load_vars(name, route):
    def case(solver, solve):
        solve(model := hiker(), load_solutions=False)
        solver.load_vars([model.x[1], model.x[2]])
        return values(model)

    both(name, case, route)


@each_name
@each_route
def test_infeasibility(name, route):
    def case(solver, solve):
        (model := hiker()).rows.add(sum(model.x.values()) >= 9)
        model.rows.add(2 * model.x[1] + 2 * model.x[2] + 2 * model.x[3] == 3)
        results = solve(model, load_solutions=False)
        return ending(results)[0], ending(results)[1].removesuffix("OrUnbounded")

    both(name, case, route)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("glpk", {"timelimit": 1}),
        ("glpk", {"options": {"tmlim": 1}}),
        ("highs", {"timelimit": 0.5}),
        ("appsi_highs", {"options": {"time_limit": 0.5}}),
        ("cbc", {"options_string": "seconds=1"}),
        ("gurobi_direct", {"options": {"timelimit": 0.5}}),
        ("cbc", {"options": {"maxNodes": 1}}),
        ("highs", {"options": {"mip_max_improving_sols": 1}}),
        ("highs", {"options": {"objective_target": 20_000}}),
        ("gurobi_direct", {"options": {"SolutionLimit": 1}}),
        ("scip_direct", {"options": {"limits/solutions": 1}}),
        ("glpk", {"options": {"mipgap": 0.05}}),
        ("highs", {"options": {"mip_rel_gap": 0.05}}),
        ("cbc", {"options": {"ratio": 0.05}}),
        ("gurobi_direct", {"options": {"MIPGapAbs": 2000}}),
    ],
    ids=str,
)
def test_a_limit_or_a_gap_gives_a_point_and_the_solvers_ending(name, keywords):
    def case(solver, solve):
        results = solve(endless(), load_solutions=False)
        assert "proved" not in str(results.solver.message)
        return ending(results)[1], len(results.solution), ending(results)[0] == "ok"

    # We cannot stop SCIP, so we go first, and would otherwise take seconds over it.
    route = {"time_limit": 0.5} if name == "scip_direct" else None
    assert both(name, case, route, **keywords)[1] == 1


@pytest.mark.parametrize(
    ("name", "options"), [("glpk", {"nomip": ""}), ("highs", {"solve_relaxation": True})]
)
def test_the_relaxation(name, options):
    def case(solver, solve):
        solve(model := hiker())
        return round(pyo.value(model.profit), 3)

    assert both(name, case, options=options) == 578.759


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("glpk", lambda path: {"options": {"log": path}}),
        ("glpk", lambda path: {"options": {"output": path}}),
        ("glpk", lambda path: {"logfile": path}),
        ("cbc", lambda path: {"logfile": path}),
        ("highs", lambda path: {"options": {"log_file": path}}),
    ],
)
def test_files_are_written(name, keywords, tmp_path):
    def case(solver, solve):
        path = tmp_path / f"{time.time_ns()}.txt"
        solve(model := hiker(), **keywords(str(path)))
        return bool(re.search(r"574|5\.74", path.read_text())), round(pyo.value(model.profit))

    assert both(name, case) == (True, 574)


@each_route
def test_the_fields_that_scripts_read(route):
    def case(solver, solve):
        results = solve(hiker(), load_solutions=False, symbolic_solver_labels=True)
        problem, solution = results.problem, results.solution(0)
        sizes = problem.number_of_variables, problem.number_of_constraints
        variables = {name: solution.variable[name]["Value"] for name in solution.variable}
        objectives = {name: solution.objective[name]["Value"] for name in solution.objective}
        return sizes, variables, objectives, results.solver.time > 0, results["Solver"][0]["Status"]

    both("glpk", case, route)


@pytest.mark.parametrize(
    ("name", "ask"),
    [
        ("glpk", lambda solver: (solver.has_capability("integer"), solver.has_capability("sos1"))),
        ("glpk", lambda solver: (solver.executable(), solver.problem_format(), solver.version())),
        ("highs", lambda solver: (solver.config.rel_gap, hasattr(solver, "nonesuch"))),
        ("appsi_highs", lambda solver: (solver.highs_options, solver.is_persistent())),
    ],
)
def test_attributes(name, ask):
    both(name, lambda solver, _: ask(solver))


@pytest.mark.parametrize(
    ("name", "set_up"),
    [
        ("highs", lambda solver: setattr(solver.config, "rel_gap", 0.05)),
        ("appsi_highs", lambda solver: setattr(solver, "highs_options", {"mip_rel_gap": 0.05})),
        ("appsi_highs", lambda solver: setattr(solver.config, "mip_gap", 0.05)),
    ],
)
def test_a_gap_that_is_set_on_the_solver(name, set_up):
    def case(solver, solve):
        set_up(solver)
        return ending(solve(endless(), timelimit=30))

    assert both(name, case) == ("ok", "optimal")


def test_a_persistent_solver_solves_its_own_copy():
    def case(solver, solve):
        solver.set_instance(model := hiker())
        solver.remove_constraint(model.rows[2])
        solver.solve()
        return round(pyo.value(model.profit))

    assert both("gurobi_persistent", case) > 574


def test_duals_by_keyword():
    def case(solver, solve):
        (model := hiker()).x.domain = pyo.UnitInterval
        results = solve(model, suffixes=["dual"], load_solutions=False)
        return [entry["Dual"] for entry in results.solution(0).constraint.values()]

    assert any(both("glpk", case))


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_a_model_as_oemof_solph_hands_it_over(domain):
    model = hiker()
    model.x.domain, model.dual, model.rc = domain, None, None
    results = pyo.SolverFactory("ssal:highs", solver_io="lp").solve(model)
    assert (ending(results), model.dual) == (("ok", "optimal"), None)
    assert pyo.value(model.profit) >= 574


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
@pytest.mark.parametrize("name", ["highs", "glpk"])
def test_with_no_point_the_old_values_are_stale_and_the_call_returns(domain, name, caplog):
    model, solver = hiker(), pyo.SolverFactory(f"ssal:{name}")
    model.x.domain = domain
    solver.solve(model)
    model.rows.add(sum(model.x.values()) >= 11)
    assert not pyo.check_optimal_termination(solver.solve(model))
    assert all(x.stale and x.value is not None for x in model.x.values())
    assert "no solution to load" in caplog.text


def test_the_new_factory():
    def seen(name):
        solver, model, relaxed = NewFactory(name), hiker(), hiker()
        results = solver.solve(model)
        facts = [results.termination_condition, results.solution_status, values(model)]
        facts.append(round(results.incumbent_objective))
        relaxed.x.domain = pyo.UnitInterval
        facts.append(list(solver.solve(relaxed).solution_loader.get_duals().values()))
        late = solver.solve(endless(), time_limit=0.7, raise_exception_on_nonoptimal_result=False)
        near = solver.solve(endless(), rel_gap=0.05, time_limit=30, load_solutions=False)
        model.rows.add(sum(model.x.values()) >= 11)
        with pytest.raises(util.NoOptimalSolutionError):
            solver.solve(model)
        return facts, late.termination_condition, late.solution_status, near.termination_condition

    assert seen("ssal:highs") == seen("highs")
    assert NewFactory("ssal:glpk").solve(hiker()).incumbent_objective == 574


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_model_without_an_objective_gets_a_solution(domain):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=(0, 3))
    model.least = pyo.Constraint(expr=model.x >= 3)
    pyo.SolverFactory("ssal:highs").solve(model)
    assert model.x.value == 3
