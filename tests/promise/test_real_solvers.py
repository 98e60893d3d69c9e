"""What the user finally gets from a real solver, on models that solvers find delicate."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest
from support import dot, exact_optimum, hiker, knapsack, solve, ssal

from pyomo_ssal import solvers
from pyomo_ssal.scheduling import policy


def lot_sizing(seed, unit=1):
    draw, model = random.Random(seed), pyo.ConcreteModel()
    lots = list(itertools.product(range(3), range(12)))
    need = {lot: draw.choice([0, draw.randint(1, 3), draw.randint(1, 40)]) for lot in lots}
    model.setup = pyo.Var(lots, domain=pyo.Binary)
    model.made, model.kept = (pyo.Var(lots, bounds=(0, None)) for _ in range(2))
    model.rows = pyo.ConstraintList()
    for item, week in lots:
        made, brought = model.made[item, week], model.kept[item, week - 1] if week else 0
        model.rows.add(made <= 1000 * model.setup[item, week])
        model.rows.add(brought + made == unit * need[item, week] + model.kept[item, week])
    for week in range(12):
        model.rows.add(sum(model.made[:, week]) + 5 * sum(model.setup[:, week]) <= 135)
    setups = sum(draw.randint(50, 300) * setup for setup in model.setup.values())
    model.cost = pyo.Objective(expr=setups + sum(model.kept.values()))
    return model


@pytest.mark.parametrize(("seed", "unit"), [(27, 1), (79, 1), (91, 1), (27, 0.35)])
def test_bound_cuts_of_short_decimals_are_exact_and_leave_glpk_its_optimum(seed, unit):
    report = ssal(model := lot_sizing(seed, unit), objective_cut=False)
    numbers = [x for cut in report.cuts if cut.proof == "bound" for x in cut.coefficients]
    # Cuts are scaled down by powers of two.
    assert numbers and all(round(64 * x, 2) == pytest.approx(64 * x, abs=1e-12) for x in numbers)
    assert solve(model, "glpk") == pytest.approx(exact_optimum(lot_sizing(seed, unit)))


@pytest.mark.parametrize("least_paid", [0.5, 0.25, 1 / 3, -0.5])
def test_overtime_with_a_fractional_lower_bound(least_paid):
    hours, costs = [4, 5, 5, 6], [[6, 1, 9, 1], [1, 4, 1, 5]]

    def overtime():
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(2), range(4), domain=pyo.Binary)
        model.over = pyo.Var(range(2), bounds=(least_paid, None))
        model.rows = pyo.ConstraintList()
        for job in range(4):
            model.rows.add(sum(model.x[:, job]) == 1)
        for machine, over in model.over.items():
            model.rows.add(dot(hours, model.x[machine, :]) <= 10 + over)
        work = sum(costs[machine][job] * x for (machine, job), x in model.x.items())
        model.cost = pyo.Objective(expr=work + 10 * sum(model.over.values()))
        return model

    assert ssal(overtime()).optimum == pytest.approx(exact_optimum(overtime()))


def schedule(seed, big):
    """One machine, and jobs that are released over time. Also returns the optimum."""
    draw, jobs, model = random.Random(seed), range(6), pyo.ConcreteModel()
    length, release, weight = ([draw.randint(1, most) for _ in jobs] for most in (20, 30, 5))
    pairs = list(itertools.combinations(jobs, 2))
    model.start = pyo.Var(jobs, bounds=lambda _, job: (release[job], None))
    model.first, model.rows = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
    for (one, other), first in model.first.items():
        model.rows.add(model.start[one] + length[one] <= model.start[other] + big * (1 - first))
        model.rows.add(model.start[other] + length[other] <= model.start[one] + big * first)
    model.cost = pyo.Objective(expr=dot(weight, model.start.values()))

    def cost(order):
        now = total = 0
        for job in order:
            now = max(now, release[job])
            total, now = total + weight[job] * now, now + length[job]
        return total

    return model, min(map(cost, itertools.permutations(jobs)))


@pytest.mark.parametrize("seed", range(4))
def test_a_solution_that_leans_on_a_big_m_is_never_returned(seed):
    model, optimum = schedule(seed, big=1e7)
    alone = pyo.SolverFactory("ssal:glpk").solve(model, ssal_options={"objective_cut": False})
    if alone.problem.upper_bound < math.inf:
        assert min(row.uslack() for row in model.rows.values()) > -1e-5
        assert pyo.value(model.cost) == pytest.approx(alone.problem.upper_bound)
    assert alone.problem.lower_bound - 1e-6 <= optimum <= alone.problem.upper_bound + 1e-6
    assert not pyo.check_optimal_termination(alone) or pyo.value(model.cost) == optimum
    assert "the solver's solution breaks the constraint" in alone.solver.message


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [{"ratioGap": 0.5, "log": 0}, {"ratioGap": 0.5}, {}], ids=str)
def test_cbc_is_credited_only_with_a_bound_that_it_states(seed, options):
    model, optimum = schedule(seed, big=200)
    solver = pyo.SolverFactory("ssal:cbc")
    results = solver.solve(model, options=options, ssal_options={"objective_cut": False})
    assert results.problem.lower_bound <= optimum + 1e-6
    assert options or results.problem.lower_bound == pytest.approx(optimum)


def test_our_workers_go_on_when_the_solvers_solution_is_rejected(monkeypatch):
    def breaking_every_row(model, *_):
        model.x.set_values(dict.fromkeys(model.x, 1))
        return solvers.Solve("optimal", True, 639, 639, 0.0)

    monkeypatch.setattr(solvers, "solve", breaking_every_row)
    monkeypatch.setattr(policy, "solver_delay", lambda *_: 0)
    results = pyo.SolverFactory("ssal:glpk").solve(model := hiker())
    assert (pyo.check_optimal_termination(results), pyo.value(model.profit)) == (True, 574)


def test_infeasible_with_our_cuts_is_checked_without_them(monkeypatch, our_side_goes_first):
    rows, run = [], solvers.solve

    def upset_by_cuts(model, *arguments):
        rows.append(model.nconstraints())
        if rows[-1] > 3:
            return solvers.Solve("infeasible", False, None, None, 0.1)
        return run(model, *arguments)

    monkeypatch.setattr(solvers, "solve", upset_by_cuts)
    solver = pyo.SolverFactory("ssal:glpk")
    results = solver.solve(model := hiker(), ssal_options={"objective_cut": False})
    assert rows[0] > rows[1] == 3
    assert (pyo.check_optimal_termination(results), pyo.value(model.profit)) == (True, 574)


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_a_large_constant_does_not_get_the_solvers_solution_rejected(name):
    model, root = knapsack([-1, -2], [], []), math.sqrt(2)
    model.rows.add(9876543210.99 + root * sum(model.x.values()) >= 9876543212.404213)
    solver = pyo.SolverFactory(f"ssal:{name}")
    results = solver.solve(model, ssal_options={"objective_cut": False})
    assert (pyo.check_optimal_termination(results), pyo.value(model.profit)) == (True, -1)


def hiker_after_a_large_total():
    """CBC marks the first constraint as slightly violated, and Pyomo then reads no values."""
    model, draw = hiker(), random.Random(0)
    cents = [draw.randint(10**6, 10**7) * 10**4 for _ in model.x]
    model.total = pyo.Var()
    model.totalling = pyo.Constraint(expr=model.total == dot(cents, model.x.values()))
    model.del_component(rows := model.rows)
    model.later_rows = rows
    return model


@pytest.mark.parametrize("start", [None, 0])
def test_no_other_solution_passes_for_an_optimum_whose_values_are_lost(start):
    model = hiker_after_a_large_total()
    model.x.set_values(dict.fromkeys(model.x, start))
    results = pyo.SolverFactory("ssal:cbc").solve(model, ssal_options={"objective_cut": False})
    assert not pyo.check_optimal_termination(results) or pyo.value(model.profit) == 574


def test_our_search_goes_on_if_the_solvers_values_are_lost(monkeypatch):
    monkeypatch.setattr(policy, "solver_delay", lambda *_: 0)
    monkeypatch.setattr(policy.Policy, "cores_beside_solver", lambda *_: 0)
    results = pyo.SolverFactory("ssal:cbc").solve(model := hiker_after_a_large_total())
    assert pyo.check_optimal_termination(results) and pyo.value(model.profit) == 574


@pytest.mark.parametrize(("spent", "has_cuts"), [(98.99, True), (9_876_543_210.99, False)])
def test_no_cut_changes_a_solvers_path_where_rounding_decides_what_is_feasible(spent, has_cuts):
    """With valid cuts, GLPK and CBC call some such models infeasible that they solve without."""
    model = hiker()
    model.rows.add(spent + (model.x[1] + model.x[2]) / 3 == spent + 1 / 3)
    assert bool(ssal(model, objective_cut=False).cuts) == has_cuts
