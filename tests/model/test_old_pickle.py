"""A model that release 0.1.0 transformed and pickled, on Pyomo 6.11.

It has a row with the mutable `capacity`, a row in the block `part`, and x[7] fixed for good.
"""

import pickle
from pathlib import Path

import pyomo.environ as pyo
import pyomo.version
import pytest
from support import assert_no_point_lost, solve, ssal

from pyomo_ssal import check_cuts, get_report

pytestmark = pytest.mark.skipif(
    pyomo.version.version_info < (6, 11), reason="Pyomo cannot load the pickles of a later Pyomo"
)


@pytest.fixture
def model():
    return pickle.loads(Path(__file__).with_name("transformed_by_0_1_0.pickle").read_bytes())


@pytest.mark.parametrize("solver", ["highs", "glpk", "scip_direct", "appsi_cbc"])
def test_it_opens_whole(model, solver):
    report = get_report(model)
    assert str(report).startswith("result        the optimum is proved")
    assert (report.solution, report.best_bound) == (None, report.optimum)
    assert solve(model.clone(), solver) == pytest.approx(report.optimum)
    assert [audit.verdict for audit in check_cuts(model, solver).audits] == ["valid"]
    assert check_cuts(model)


@pytest.mark.parametrize(
    "edit", [lambda m: m.capacity.set_value(30), lambda m: m.part.deactivate()]
)
def test_its_guard_switches_off(model, edit):
    edit(model)
    assert_no_point_lost(model)
    assert not check_cuts(model)


def test_a_transformation_that_folds_its_guard_is_found(model):
    pyo.TransformationFactory("contrib.remove_zero_terms").apply_to(model)
    assert "without its guard" in str(check_cuts(model))


def test_it_can_be_reversed(model):
    ssal(model, reverse=get_report(model))
    assert [name for name in model.component_map() if "ssal" in name] == []


def test_it_can_be_transformed_again(model):
    model.x[7].unfix()
    assert check_cuts(model).changes == ["variable 'x[7]', fixed to 0, was unfixed"]
    assert ssal(model).optimum == pytest.approx(solve(model, "scip_persistent"))
    assert not hasattr(model, "ssal_cuts_lost_blocks")
    assert_no_point_lost(model)
