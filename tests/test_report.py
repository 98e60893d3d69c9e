"""Tests the solution, the text and the advice of a report."""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from support import correlated, hiker, knapsack, small, ssal

from pyomo_ssal import SSALError, get_report
from pyomo_ssal.core import clock
from pyomo_ssal.model import reading


def test_the_solution_is_loaded_only_on_request():
    model = hiker()
    report = ssal(model)
    assert {x.value for x in model.x.values()} == {None}
    report.load_solution()
    assert pyo.value(model.profit) == report.incumbent_objective == report.best_bound == 574


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_the_solution_follows_a_copy(copy):
    ssal(model := hiker())
    copied = copy(model)
    get_report(copied).load_solution()
    assert (pyo.value(copied.profit), get_report(copied).solution[copied.x[1]]) == (574, 1)
    assert model.x[1].value is None


def test_a_constraint_that_defines_a_variable_is_not_listed_as_skipped():
    model = small()
    model.count = pyo.Var()
    model.counting = pyo.Constraint(expr=model.count == sum(model.x.values()))
    model.few = pyo.Constraint(expr=model.count <= 2)
    model.idle = pyo.Constraint(expr=model.x[1] + model.x[2] <= 2)
    assert [part.name for part in ssal(model).skipped] == ["idle"]


def test_the_solution_has_every_variable_that_is_in_use():
    model = small()
    model.unread, model.idle, model.bonus = pyo.Var(), pyo.Var(), pyo.Var()
    model.curve = pyo.Constraint(expr=model.unread**2 + model.x[1] <= 1)
    model.bonus.fix(5)
    model.profit.expr += model.bonus
    report = ssal(model)
    model.bonus.unfix()
    model.bonus = 0
    report.load_solution()
    assert (model.unread.value, model.idle.value, model.bonus.value) == (0, None, 5)
    assert pyo.value(model.profit) == report.optimum


def test_a_solution_that_cannot_be_loaded_changes_nothing():
    model = hiker()
    report = ssal(model)
    model.x[11].fix(0)
    with pytest.raises(SSALError, match=r"'x\[11\]' is now fixed to 0"):
        report.load_solution()
    with pytest.raises(SSALError, match="No solution was found"):
        ssal(model, method="thesis").load_solution()
    assert model.x[1].value is None


@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_proof_the_best_bound_is_the_tightest(sign):
    model = hiker()
    model.profit.expr, model.profit.sense = sign * model.profit.expr, -sign
    report = ssal(model, objective_cut=False)
    assert sign * report.best_bound == min(sign * bound for bound in report.bounds) >= 574


def test_variables_are_counted_by_kind():
    model = small()
    model.x.domain = pyo.NonNegativeIntegers
    model.spare = pyo.Var(bounds=(0, 1))
    model.profit.expr += model.spare
    assert "8 variables (7 integer, 1 continuous) and 2 linear constraints\n" in str(ssal(model))


def test_constraints_are_counted_and_named_as_the_user_wrote_them():
    model = small()
    model.one = pyo.Constraint(expr=model.x[1] + model.x[2] == 1)
    model.part = pyo.Block(["a b"])
    model.part["a b"].idle = pyo.Constraint([(1, "c,d"), (2, "e")], rule=lambda *_: model.x[1] <= 1)
    report = ssal(model)
    contents = "7 variables (7 binary) and 5 linear constraints (3 limiting the binaries)"
    assert contents in str(report)
    names = [row.name for row in model.part["a b"].idle.values()]
    assert [part.name for part in report.skipped] == names


def with_a_fixed_budget(model):
    model.budget = pyo.Var()
    model.budget.fix(0)
    for row in model.rows.values():
        row.set_value(row.body - model.budget <= row.upper)


def with_logic(model):
    model.either = Disjunction(expr=[[model.x[1] == 0], [model.x[2] == 0]])


def without_binaries(model):
    model.x.domain = pyo.UnitInterval


@pytest.mark.parametrize(
    ("edit", "advice"),
    [
        (with_a_fixed_budget, "assume_fixed_vars_permanent=True"),
        (with_logic, "gdp.bigm"),
        (without_binaries, "out of scope"),
        (lambda model: model.profit.deactivate(), "a linear objective"),
    ],
)
def test_the_report_says_what_would_help(edit, advice):
    edit(model := hiker())
    assert advice in str(ssal(model)).splitlines()[-1]


@pytest.mark.parametrize(("method", "is_read"), [("auto", False), ("thesis", True)])
def test_reading_stops_once_its_pace_is_too_slow(monkeypatch, method, is_read):
    rows_read, read_rows = [], reading.read_rows
    monkeypatch.setattr(clock.Clock, "elapsed", property(lambda _: 0.2 * len(rows_read)))
    monkeypatch.setattr(reading, "read_rows", lambda *row: rows_read.append(1) or read_rows(*row))
    report = ssal(knapsack(*correlated(8, 50)), method=method, max_block_size=1)
    assert (len(rows_read) == 50, len(rows_read) < 5) == (is_read, not is_read)
    assert (report.stop_reason == "time_limit") == ("raise time_limit" in str(report)) != is_read
