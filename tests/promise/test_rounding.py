"""Numbers that cancel: constants, shares, and coefficients that are sums."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from support import dot, knapsack, ssal

from pyomo_ssal import SSALError
from pyomo_ssal.optimum import parts
from pyomo_ssal.search.control import GivenUp

COST, GAIN = [250.15, 310.35, 480.85, 99.45], [30, 34, 52, 9]
#: The first two projects cost 560.50 and gain 64. The next best plan gains 52.
SPENT, BUDGET = 987_654_321.07, 987_654_881.57


def fixed_at(model, value):
    model.given = pyo.Var()
    model.given.fix(value)
    return model.given


def helper(model, expression):
    model.total = pyo.Var()
    model.rows.add(model.total == expression)
    return model.total


@pytest.mark.parametrize(
    "row",
    [
        lambda m, cost: SPENT + cost <= BUDGET,
        lambda m, cost: -cost - SPENT >= -BUDGET,
        lambda m, cost: cost <= BUDGET - m.spent,
        lambda m, cost: cost + m.spent - BUDGET <= 0,
        lambda m, cost: cost + fixed_at(m, SPENT) <= BUDGET,
        lambda m, cost: helper(m, SPENT + cost) <= BUDGET,
        lambda m, cost: (cost + m.spent) / 3 <= BUDGET / 3,
    ],
)
def test_a_budget_is_spent_to_the_cent_beside_a_large_constant(row):
    model = knapsack(GAIN, [], [])
    model.spent = pyo.Param(initialize=SPENT, mutable=True)
    model.rows.add(row(model, dot(COST, model.x.values())))
    assert ssal(model, assume_fixed_vars_permanent=True).optimum == 64


@pytest.mark.parametrize("short", [1e-8, 5e-7])
def test_no_optimum_is_claimed_if_every_solver_accepts_a_better_point(short):
    report = ssal(knapsack(GAIN, [COST], [560.5 - short]))
    assert report.optimum is None and report.best_bound >= 64 - 1e-6


def test_a_large_whole_constant_hides_no_excess():
    model = knapsack([5, 4], [], [])
    model.rows.add(4 * 10**15 + dot([3, 3], model.x.values()) <= 4 * 10**15 + 5)
    assert ssal(model).optimum == 5


def test_whole_weights_near_the_end_of_the_floats_hide_no_excess():
    report = ssal(knapsack([5, 4, 1], [[2**51 + 1, 2**51, 2**51]], [2**52]))
    assert report.incumbent_objective in (None, 5) and report.best_bound >= 5


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.Reals])
@pytest.mark.parametrize("has_helpers", [False, True])
@pytest.mark.parametrize("parts", [(1, 2), (1, 2, 4), (1, 2, 7), (5, 6)], ids=str)
def test_shares_that_add_up_force_nothing(parts, has_helpers, domain):
    model = knapsack(GAIN, [], [])
    loans = model.loans = pyo.Var(domain=domain, bounds=(0, 6))
    shares = [part / sum(parts) * loans for part in parts]
    if has_helpers:
        model.share = pyo.Var(range(len(parts)), bounds=(0, None))
        for share, variable in zip(shares, model.share.values()):
            model.rows.add(variable == share)
        shares = model.share.values()
    model.rows.add(sum(shares) == loans)
    model.rows.add(dot([200, 300, 500, 100], model.x.values()) <= 300 + 100 * loans)
    model.profit.expr -= 8 * loans
    best = max(
        dot(GAIN, x) - 8 * max(0, dot([2, 3, 5, 1], x) - 3)
        for x in itertools.product((0, 1), repeat=4)
        if dot([2, 3, 5, 1], x) <= 9
    )
    assert ssal(model).optimum == pytest.approx(best, rel=1e-9)


def test_a_bound_holds_for_a_point_that_rounding_puts_just_outside():
    model = knapsack([10**12, 10**12 - 1], [[1 / 3, 1 / 3]], [(1e6 + 1 / 3) - 1e6 - 1e-10])
    report = ssal(model)
    assert min(report.bounds) >= report.optimum == 10**12


def test_a_long_chain_of_interest_is_read():
    model = knapsack(GAIN, [], [])
    model.rate = pyo.Param(initialize=0.01, mutable=True)
    owed = dot(COST, model.x.values())
    for _ in range(60):
        owed = owed * (1 + model.rate)
    model.rows.add(owed <= 561 * 1.01**60)
    assert ssal(model).optimum == 64


@pytest.mark.parametrize("constant", [10**power for power in range(5, 11)])
@pytest.mark.usefixtures("no_separation")  # Its cuts would close the gap.
def test_an_unfinished_searchs_bound_survives_a_large_constant(constant, monkeypatch):
    maximise = parts.maximise_integers

    def giving_up_at_the_end(part, runner):
        part.best_known.tighten_bound(maximise(part, runner).profit)
        raise GivenUp

    monkeypatch.setattr(parts, "maximise_integers", giving_up_at_the_end)
    model = knapsack(GAIN, [COST], [600])
    model.profit.expr += 0.37 * helper(model, 3 - model.x[4]) + constant
    model.total.domain = pyo.Integers  # The gate then allows no tolerance.
    report = ssal(model)
    assert report.best_bound >= report.incumbent_objective == constant + 65.11


@pytest.mark.parametrize("contradiction", [2e-13, 1e-12, 5e-12])
def test_rows_that_contradict_each_other_by_noise_leave_the_optimum(contradiction):
    weights = [0.5, 0.7, 0.28, 0.65, 0.41, 0.93]
    model = knapsack(weights, [], [])
    model.over = pyo.Var(bounds=(0, 5000))
    model.rows.add(dot(weights, model.x.values()) - 0.01 * model.over <= 1.47)
    model.rows.add(0.01 * model.over >= 0.01 + contradiction)
    model.rows.add(0.01 * model.over <= 0.01)
    model.profit.expr -= 10_000 * model.over
    assert ssal(model).best_bound >= 1.48 - 10_000 - 1e-5


def test_a_numpy_with_32_bit_integers_is_refused(monkeypatch):
    monkeypatch.setattr(np, "int_", np.int32)
    with pytest.raises(SSALError, match="numpy>=2"):
        ssal(knapsack(GAIN, [COST], [600]))
