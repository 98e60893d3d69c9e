"""The public interface: applying, applying again, reversing, and refusing."""

import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from io import StringIO

import pyomo.environ as pyo
import pyomo.kernel
import pytest
from distributed import Client
from support import LP_SOLVERS, ROOT, each_way, hiker, hiker_sets, inequalities, solve, ssal, texts

import pyomo_ssal
from pyomo_ssal import SSALError
from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.model import attaching
from pyomo_ssal.options import parse_options
from pyomo_ssal.workers import separation


def printed(model):
    model.pprint(ostream=(stream := StringIO()))
    return stream.getvalue()


@each_way
@pytest.mark.parametrize("lp_solver", LP_SOLVERS)
def test_reverse_restores_the_model_with_its_values_flags_and_suffixes(way, lp_solver):
    model = hiker()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.rows[1]] = 3
    model.x[1], model.x[2] = 1, 0
    model.x[5].fix(0)
    before = printed(model)
    report = ssal(model, lp_solver=lp_solver, max_block_size=1, **way)
    assert len(model.ssal_cuts) == len(report.cuts) > 0
    assert ssal(model, reverse=report) is None
    assert printed(model) == before


def test_applying_again_replaces_the_cuts_and_never_derives_from_them():
    model = hiker()
    ssal(model)
    again = ssal(model, method="thesis", name="other")
    assert texts(again) == texts(ssal(hiker(), method="thesis"))
    assert not hasattr(model, "ssal_cuts")
    assert len(model.other) == len(again.cuts)


def test_create_using_maps_sets_and_leaves_the_original():
    model = hiker()
    with ThreadPoolExecutor(1) as executor:
        twin = pyo.TransformationFactory("mkp.ssal").create_using(
            model, sets=hiker_sets(model), targets=[model.rows], executor=executor
        )
    report = pyomo_ssal.get_report(twin)
    assert inequalities(report) == [(3, 2, 19), (1, 1, 8), (1, 2, 14)]
    assert report.cuts[0].sets[0][0] is twin.x[1]
    assert not hasattr(model, "ssal_cuts")


def test_options_may_come_as_a_dict_or_a_config():
    config = pyo.TransformationFactory("mkp.ssal").CONFIG({"method": "thesis"})
    expected = texts(ssal(hiker(), method="thesis"))
    assert texts(ssal(hiker(), options={"method": "thesis"})) == expected
    assert texts(ssal(hiker(), options=config)) == expected


@pytest.mark.parametrize("way", [{"objective_cut": False}, {"method": "thesis"}])
@pytest.mark.parametrize("most", [0, 2])
def test_max_cuts(way, most):
    assert len(ssal(hiker(), max_cuts=most, **way).cuts) == most


def test_the_time_limit_keeps_what_is_proved(monkeypatch):
    hull_cuts, calls = separation.hull_cuts, []

    def two_pairs_only(*arguments):
        calls.append(arguments)
        if len(calls) > 2:
            raise OutOfTime
        return hull_cuts(*arguments)

    expected = texts(ssal(hiker(), method="thesis", max_block_size=2))
    monkeypatch.setattr(separation, "hull_cuts", two_pairs_only)
    report = ssal(hiker(), method="thesis")
    assert (report.stop_reason, texts(report)) == ("time_limit", expected)
    assert ssal(hiker(), time_limit=0).stop_reason == "time_limit"


def test_ctrl_c_while_attaching_brings_back_the_earlier_cuts(monkeypatch):
    model = hiker()
    report = ssal(model)
    before = printed(model)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(attaching, "linear", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ssal(model, method="thesis")
    assert printed(model) == before
    assert pyomo_ssal.get_report(model) is report


def spoil(model, **components):
    for name, component in components.items():
        model.add_component(name, component)
    return {}


def unset_parameter(model):
    model.p = pyo.Param(mutable=True)
    return spoil(model, bad=pyo.Constraint(expr=model.p * model.x[1] <= 1))


def real_in_sets(model):
    model.y = pyo.Var(bounds=(0, 1))
    return {"sets": [([model.x[1]], [model.y])]}


OTHER = hiker()
REFUSALS = [
    (lambda m: {"methd": "thesis"}, "no option `methd`. Did you mean `method`"),
    (lambda m: {"method": "best"}, "`method` must be 'auto' or 'thesis', not 'best'"),
    (lambda m: {"time_limit": math.nan}, "`time_limit` must be a number of at least 0"),
    (lambda m: {"threads": 1.5}, "`threads` must be an integer of at least 1"),
    (lambda m: {"executor": 4}, "`executor` must be a concurrent.futures.Executor"),
    (lambda m: {"lp_solver": "nonesuch"}, "solver 'nonesuch' is not available. Install"),
    (lambda m: {"name": "rows"}, "already has a 'rows'. Pass another `name`"),
    (lambda m: {"sets": [([m.x[1], m.x[2]], [m.x[2]])]}, r"overlap in 'x\[2\]'"),
    (lambda m: {"sets": ([m.x[1]], [m.x[2]])}, r"such as \[\(E1, E2\)\]"),
    (lambda m: {"sets": [([1, 2], [3])]}, "sets of variables"),
    (lambda m: {"sets": [[[m.x[i]] for i in range(1, 8)]]}, "2 to 6 sets, not of 7"),
    (lambda m: {"sets": hiker_sets(OTHER)}, "not in this model"),
    (real_in_sets, "'y' is in `sets` but is not binary"),
    (lambda m: {"targets": [OTHER.rows]}, "target 'rows' is not in this model"),
    (lambda m: {"targets": [m.x]}, "must hold blocks or constraints"),
    (lambda m: {"reverse": ssal(hiker())}, "has no SSAL cuts"),
    (
        lambda m: spoil(m, bad=pyo.Constraint(expr=math.nan * m.x[1] + m.x[2] <= 1)),
        "'bad' has a NaN",
    ),
    (lambda m: spoil(m, bad=pyo.Constraint(expr=m.x[1] <= math.nan)), "bound of 'bad' is NaN"),
    (unset_parameter, "'bad' uses 'p', which has no value"),
    (lambda m: spoil(m, second=pyo.Objective(expr=m.x[1])), "several active objectives"),
]


@pytest.mark.parametrize(("prepare", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_bad_input_gets_one_clear_error_and_changes_nothing(prepare, message, caplog):
    model = hiker()
    options = prepare(model)
    before = list(model.component_map())
    with pytest.raises(SSALError, match=message):
        ssal(model, **options)
    assert list(model.component_map()) == before
    assert not caplog.records


@pytest.mark.parametrize(
    ("model", "message"),
    [(pyo.AbstractModel(), "create_instance"), (pyomo.kernel.block(), "kernel"), ("a.lp", "a str")],
)
def test_only_a_constructed_model_is_taken(model, message):
    with pytest.raises(SSALError, match=message):
        ssal(model)


def test_the_report_is_a_short_table_and_names_stay_text_in_a_notebook():
    model = hiker()
    model.add_component("<b>", pyo.Constraint(expr=model.x[2] ** 2 <= 1))
    report = ssal(model)
    assert "optimum       574\n" in str(report)
    assert len(str(report).splitlines()) < 10
    assert "&lt;b&gt;" in report._repr_html_()


def test_the_users_highs_may_still_choose_its_threads():
    def in_a_fresh_thread():
        model = hiker()
        ssal(model)
        values.append(solve(model, threads=3))

    values = []
    (thread := threading.Thread(target=in_a_fresh_thread)).start()
    thread.join()
    assert values == [pytest.approx(574)]


def test_a_small_model_waits_for_no_compiler_and_finds_glpk_off_the_path():
    script = """
import sys, pyomo_ssal
assert not {"numba", "highspy"} & set(sys.modules)
from support import WAYS, hiker, ssal
assert all(ssal(hiker(), **way).cuts for way in WAYS)
assert "numba" not in sys.modules
print(ssal(hiker(), lp_solver="glpk").optimum)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tests", env={"PATH": ""}, capture_output=True
    )
    assert (run.stdout, run.stderr) == (b"574.0\n", b"")


def test_a_dask_client_serves_as_an_executor():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, protocol="tcp", n_workers=1, **loopback) as client:
        executor = parse_options({"executor": client}).settings.executor
        assert wait([executor.submit(abs, -3)]).done.pop().result() == 3
