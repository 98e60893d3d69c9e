"""Tests a model that was transformed and pickled on Pyomo 6.11, in each stored version.

Version 1 was written by commit c45f500, version 2 by 15696d5, and version 3 by 9770f4f. The model
has a constraint with the mutable `capacity`, a constraint in the block `part`, and x[7] fixed for
good.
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


def stored(version):
    return pickle.loads(Path(__file__).with_name(f"version_{version}.pickle").read_bytes())


@pytest.fixture(params=[1, 2, 3])
def model(request):
    return stored(request.param)


def test_only_the_second_version_has_a_solution():
    assert get_report(stored(1)).solution is None
    get_report(model := stored(2)).load_solution()
    assert pyo.value(model.profit) == 29


def test_only_the_third_version_has_a_history():
    assert get_report(stored(2)).history == ()
    assert get_report(stored(3)).history[-1][1:] == (29, 29)


@pytest.mark.parametrize("solver", ["highs", "glpk", "scip_direct", "appsi_cbc"])
def test_it_loads_with_its_report_and_valid_cuts(model, solver):
    report = get_report(model)
    assert str(report).startswith("result        the optimum is proved")
    assert report.best_bound == report.optimum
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


def test_a_transformation_that_folds_the_first_versions_guard_is_found():
    model = stored(1)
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
