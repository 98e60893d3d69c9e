"""Tests applications to blocks, and what is left when cuts are removed."""

import gc
import pickle

import pyomo.environ as pyo
import pytest
from support import assert_no_point_lost, small, solve, ssal, texts

from pyomo_ssal import SSALError, check_cuts, get_report
from pyomo_ssal.model import attaching

create_using = pyo.TransformationFactory("mkp.ssal").create_using


def with_transformed_block():
    model = pyo.ConcreteModel()
    model.part = small()
    assert ssal(model.part).cuts
    return model


def test_stale_cuts_in_a_block_are_found_from_above_and_replaced():
    model = with_transformed_block()
    model.part.rows[1].deactivate()
    check = check_cuts(model, "glpk")
    assert check.changes == ["for the cuts in 'part', constraint 'part.rows[1]' was deactivated"]
    assert "violated" in {audit.verdict for audit in check.audits}
    report = ssal(model)
    assert not hasattr(model.part, "ssal_cuts")
    assert check_cuts(model, "glpk")
    assert solve(model) == pytest.approx(report.optimum)
    assert_no_point_lost(model)


def test_the_cuts_of_a_block_come_back_after_ctrl_c(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    model = with_transformed_block()
    report = get_report(model.part)
    monkeypatch.setattr(attaching, "guarded", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ssal(model)
    assert get_report(model.part) is report
    assert list(model.component_map()) == ["part"]


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("undo", [ssal, lambda m: ssal(m, reverse=get_report(m))])
def test_removed_cuts_leave_no_duals_behind(solver, undo, caplog):
    model = small()
    ssal(model)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.x.domain = pyo.UnitInterval
    solve(model, solver)
    model.x.domain = pyo.Binary
    undo(model)
    gc.collect()
    for copied in model.clone(), pickle.loads(pickle.dumps(model)):
        assert sorted(constraint.name for constraint in copied.dual) == ["rows[1]", "rows[2]"]
    assert not caplog.records


def test_create_using_on_a_block():
    model = pyo.ConcreteModel()
    model.part = small()
    copied = create_using(model.part)
    assert texts(get_report(copied)) == texts(ssal(small()))
    assert check_cuts(copied, "highs")
    model.parts = pyo.Block([1], rule=lambda *_: small())
    with pytest.raises(SSALError, match=r"cannot copy 'parts\[1\]'"):
        create_using(model.parts[1])


def test_slices_and_references_as_targets():
    model = pyo.ConcreteModel()
    model.parts = pyo.Block([1], rule=lambda *_: small())
    model.view = pyo.Reference(model.parts[:].rows[1])
    expected = texts(ssal(model, targets=model.parts[1].rows[1]))
    for targets in model.parts[:].rows[1], [model.parts[:].rows[1]], model.view:
        assert texts(ssal(model, targets=targets)) == expected != []
        assert texts(get_report(create_using(model, targets=targets))) == expected
    with pytest.raises(SSALError, match="`targets` has a slice that cannot be followed"):
        ssal(model, targets=model.parts[:].nonesuch)
