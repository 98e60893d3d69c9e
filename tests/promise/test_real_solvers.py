"""What the user finally gets from a real solver, on models that solvers find delicate."""

import itertools
import random

import pyomo.environ as pyo
import pytest
from support import exact_optimum, solve, ssal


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
