"""One cut joins the variable upper bounds whose indicators exclude each other."""

import pyomo.environ as pyo
import pytest
from support import assert_no_point_lost, ssal


def outages(is_exclusive, is_complemented, big):
    """Return a model whose output stops during an outage, which begins in one of three ways."""
    model = pyo.ConcreteModel()
    model.x, model.output = pyo.Var(range(3), domain=pyo.Binary), pyo.Var(bounds=(0, 5))
    begins = [1 - x if is_complemented else x for x in model.x.values()]
    model.rows = pyo.ConstraintList()
    for each in begins:
        model.rows.add(model.output <= big * (1 - each))
    model.rows.add(sum(begins) <= (1 if is_exclusive else 2))
    model.rows.add(sum(begins) >= 1)
    model.profit = pyo.Objective(expr=model.output, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("big", [5, 1000])
@pytest.mark.parametrize("is_complemented", [False, True])
def test_one_row_closes_the_gap(is_complemented, big):
    report = ssal(model := outages(True, is_complemented, big), objective_cut=False)
    assert report.bound_before > 3
    assert report.bound_after == pytest.approx(0, abs=1e-6)
    assert_no_point_lost(model)


def test_binaries_that_may_coincide_get_no_such_row():
    report = ssal(model := outages(False, False, 1000), objective_cut=False)
    assert all(len(list(cut.terms())) == 2 for cut in report.cuts)
    assert len(assert_no_point_lost(model)) == 6
