"""Tests `check_cuts`, the faces of cuts, and the plots."""

import math

import matplotlib.figure
import pyomo.environ as pyo
import pytest
from support import HIKER_WEIGHTS, correlated, dot, hiker, hiker_sets, inequalities, knapsack, ssal

from pyomo_ssal import SSALError, check_cuts, cut_face, plot_bounds, plot_sets
from pyomo_ssal.analysis import checking
from pyomo_ssal.solvers import Solve


def transformed(**options):
    model = hiker()
    model.capacity = pyo.Param(initialize=115, mutable=True)
    model.spare = pyo.Var(bounds=(0, 0))
    model.rows[1] = dot(HIKER_WEIGHTS[0], model.x.values()) + model.spare <= model.capacity
    model.x[2].fix(0)
    ssal(model, sets=hiker_sets(model), **options)
    return model


def size_at_most(model, capacity):
    model.rows[2] = dot(HIKER_WEIGHTS[1], model.x.values()) <= capacity


@pytest.mark.parametrize(
    ("edit", "change"),
    [
        (lambda m: m.rows[2].deactivate(), "constraint 'rows[2]' was deactivated"),
        (lambda m: m.rows.__delitem__(3), "constraint 'rows[3]' was removed"),
        (lambda m: size_at_most(m, 106), "constraint 'rows[2]' was changed"),
        (lambda m: m.spare.setlb(-5), "variable 'spare' had its bounds widened"),
        (
            lambda m: setattr(m.x[3], "domain", pyo.UnitInterval),
            "variable 'x[3]' is no longer integer",
        ),
        (lambda m: m.x[2].unfix(), "variable 'x[2]', fixed to 0, was unfixed"),
        (lambda m: m.x[2].fix(1), "variable 'x[2]', fixed to 0, is now fixed to 1"),
        (lambda m: m.capacity.set_value(120), "parameter 'capacity' changed from 115 to 120"),
    ],
)
def test_it_names_what_changed(edit, change):
    model = transformed(assume_fixed_vars_permanent=True)
    assert check_cuts(model)
    edit(model)
    check = check_cuts(model)
    assert not check
    assert [found[: len(change)] for found in check.changes] == [change]


def test_edits_that_only_shrink_the_feasible_set_are_no_change():
    model = transformed()
    model.x[2].unfix()
    model.x[4].fix(1)
    model.x[5].setub(0)
    size_at_most(model, 100)
    model.rows.add(model.x[1] <= model.x[3])
    model.profit.expr = model.x[1]
    assert check_cuts(model).changes == []


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("options", [{}, {"objective_cut": False}])
def test_the_audit_confirms_valid_cuts_and_leaves_the_model_alone(solver, options):
    model = hiker()
    model.curved = pyo.Constraint(expr=model.x[2] * model.x[3] <= 0)
    model.x[1] = 1
    cuts = ssal(model, **options).cuts
    assert [audit.verdict for audit in check_cuts(model, solver=solver).audits] == ["valid"] * len(
        cuts
    )
    assert (model.x[1].value, model.x[1].stale, model.x[4].value) == (1, False, None)
    assert model.ssal_cuts.active


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_the_audit_gives_a_solution_that_a_stale_cut_removes(solver):
    model = transformed()
    model.rows[1].deactivate()
    violated = [audit for audit in check_cuts(model, solver=solver).audits if audit.point]
    assert {audit.verdict for audit in violated} == {"violated"}
    for name, value in violated[0].point.items():
        model.find_component(name).set_value(value)
    assert model.find_component(violated[0].name).uslack() < 0
    assert min(model.rows[2].uslack(), model.rows[3].uslack()) >= 0


def test_a_solvers_infeasible_solution_is_no_violation(monkeypatch):
    def take_everything(model, *_):
        model.x.set_values(dict.fromkeys(model.x, 1))
        return Solve("optimal", True, 9, 9, 0)

    monkeypatch.setattr(checking, "solve", take_everything)
    check = check_cuts(transformed(), solver="highs")
    assert {audit.verdict for audit in check.audits} == {"undecided"}


def test_an_audit_without_time_is_undecided():
    check = check_cuts(transformed(), solver="highs", time_limit=0)
    assert {audit.verdict for audit in check.audits} == {"undecided"}


def test_a_model_that_was_never_transformed_is_refused():
    with pytest.raises(SSALError, match="Apply 'mkp"):
        check_cuts(hiker())


def test_the_thesiss_counts_of_affinely_independent_points():
    model, faces = hiker(), {}
    for points in "lp", "ssl":
        report = ssal(model, sets=hiker_sets(model), acceptance=math.inf, points=points)
        faces |= {key: cut_face(model, cut) for key, cut in zip(inequalities(report), report.cuts)}
    assert {key: face.independent_points for key, face in faces.items()} == {
        (1, 0, 5): 8, (3, 2, 19): 12, (1, 1, 8): 12, (1, 2, 14): 11, (0, 1, 7): 1, (2, 1, 12): 7
    }  # fmt: skip
    assert [key for key, face in faces.items() if face.is_facet] == [(3, 2, 19), (1, 1, 8)]


def test_a_face_in_a_model_that_is_listed_in_batches():
    model = knapsack(range(20, 37), [[2] * 17], [7])
    (cut,) = ssal(model, objective_cut=False).cuts
    assert (cut.rhs, cut_face(model, cut)) == (3, (16, 17))


def test_a_large_model_has_no_faces_listed():
    model = knapsack(*correlated(30, 2))
    with pytest.raises(SSALError, match="up to 24 variables"):
        cut_face(model, ssal(model).cuts[0])


def drawn(plot, *arguments):
    axes = plot(*arguments, axes=matplotlib.figure.Figure().subplots())
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_the_plane_of_figure_3_3():
    model = hiker()
    lines = drawn(plot_sets, model, *hiker_sets(model)[0])
    assert [4, 4] in lines["SSL points"]
    assert [4, 3] in lines["LP points (SSAL)"]
    assert lines["exact points"] == lines["LP points (SSAL)"]
    assert sum(lines["LP optimum"][0]) > 8
    assert not hasattr(model, "ssal_cuts")


def test_the_bound_by_round():
    report = ssal(hiker(), objective_cut=False)
    assert [bound for _, bound in drawn(plot_bounds, report)["LP bound"]] == report.bounds
