import json
import os
import subprocess
import sysconfig

import pyomo.environ as pyo
import pytest
from support import ROOT, solve

from pyomo_ssal import read_model, solvers
from pyomo_ssal.cli import arguments, main
from pyomo_ssal.options import OPTIONS

HIKER = [str(ROOT / "examples" / name) for name in ("hiker.py", "hiker.dat")]
ODD_NAMES = """NAME odd
ROWS
 N obj
 L 7up
COLUMNS
 M 'MARKER' 'INTORG'
 plain obj -5 7up 4
 0001 obj -4 7up 3
 a\x1b[2Jb obj -4 7up 3
 end obj -1 7up 2
 M 'MARKER' 'INTEND'
RHS
 rhs 7up 6.5
BOUNDS
 BV b plain
 BV b 0001
 BV b a\x1b[2Jb
 BV b end
ENDATA
"""


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        code = main(words)
        return (code, *capfd.readouterr())

    return command


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_solve_prints_one_json_object(run, solver):
    code, out, _ = run("solve", *HIKER, "--json", "--tee", "--solver", solver)
    result = json.loads(out)
    assert (code, result["status"], result["objective"]) == (0, "optimal", pytest.approx(574))
    assert result["variables"] == {f"x[{item}]": 1 for item in (1, 4, 6, 7, 8, 9, 10, 11)}
    assert result["report"]["stop_reason"] == "optimum_proved"


def test_what_a_model_file_prints_stays_out_of_the_json(run, tmp_path):
    (tmp_path / "m.py").write_text((ROOT / "examples" / "hiker.py").read_text() + "print('hello')")
    _, out, err = run("solve", "m.py", HIKER[1], "--json")
    assert (json.loads(out)["status"], err) == ("optimal", "hello\n")


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_an_infeasible_model_exits_with_one(run, tmp_path, solver):
    (tmp_path / "m.lp").write_text("Max\n a + b\nSubject To\n c: a + b >= 3\nBinary\n a b\nEnd\n")
    code, out, _ = run("solve", "m.lp", "--json", "--solver", solver)
    assert (code, json.loads(out)["status"], json.loads(out)["objective"]) == (
        1,
        "infeasible",
        None,
    )


def test_flags_reach_the_transformation(run):
    sets = " ".join(f"x[{i}]" for i in range(1, 6)), " ".join(f"x[{i}]" for i in range(6, 13))
    _, out, _ = run("cuts", *HIKER, "--method", "thesis", "--acceptance", "inf", "--sets", *sets)
    assert out.count("[lp] ") == 5
    assert "x[12]) <= 19" in out
    assert set(OPTIONS) - set(arguments._FLAGS) == {"executor", "reverse"}


@pytest.mark.parametrize("ending", ["lp", "MPS"])
def test_the_written_model_keeps_its_names_and_holds_the_cut(run, tmp_path, ending):
    (tmp_path / "odd.mps").write_text(ODD_NAMES)
    code, out, _ = run("cuts", "odd.mps", "-o", f"out.{ending}")
    assert code == 0
    assert "\x1b" not in out
    written = read_model(tmp_path / f"out.{ending}")
    assert len(written.x) == 4
    assert {"plain", "0001" if ending == "MPS" else "_0001"} <= set(written.x)
    for variable in written.x.values():
        variable.domain, variable.bounds = pyo.Reals, (0, 1)
    assert solve(written) == pytest.approx(-8)


def test_a_failed_write_leaves_the_earlier_file(run, tmp_path):
    source = (ROOT / "examples" / "hiker.py").read_text()
    (tmp_path / "m.py").write_text(
        source + "model.c = pyo.Constraint(rule=lambda m: m.x[1]**3 <= 1)"
    )
    (tmp_path / "out.lp").write_text("earlier")
    code, _, err = run("cuts", "m.py", HIKER[1], "-o", "out.lp")
    assert (code, (tmp_path / "out.lp").read_text()) == (2, "earlier")
    assert "cannot be written as LP" in err
    assert {path.name for path in tmp_path.iterdir()} == {"m.py", "out.lp"}


def test_plot(run, tmp_path):
    assert run("cuts", *HIKER, "--plot", "cuts.png")[0] == 0
    assert (tmp_path / "cuts.png").read_bytes().startswith(b"\x89PNG")


def test_compare(run):
    code, out, _ = run("compare", *HIKER, "--json")
    result = json.loads(out)
    assert (code, result["optima_agree"]) == (0, True)
    assert result["with_cuts"]["seconds"] > result["report"]["seconds"]
    assert "optima        agree" in run("compare", *HIKER, "--solver", "glpk")[1]


def test_compare_says_when_its_time_includes_compiling(tmp_path):
    program = os.path.join(sysconfig.get_path("scripts"), "pyomo-ssal")
    command = [program, "compare", ROOT / "examples" / "assignment.py", "--no-objective-cut"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stderr.count("is compiling") == first.stderr.count("went on compiling") == 1
    assert second.stderr == ""


def test_compare_exits_with_one_if_the_optima_disagree(run, monkeypatch):
    values = iter([573, 574])
    monkeypatch.setattr(
        solvers, "solve", lambda *_, **__: solvers.Solve("optimal", True, next(values), None, 1)
    )
    code, out, _ = run("compare", *HIKER)
    assert (code, "DISAGREE" in out) == (1, True)


def test_compare_names_no_winner_if_one_solve_failed(run, monkeypatch):
    endings = iter(["optimal", "error"])
    monkeypatch.setattr(
        solvers, "solve", lambda *_, **__: solvers.Solve(next(endings), False, None, None, 1)
    )
    assert "the two solves ended differently" in run("compare", *HIKER)[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "missing.lp"], "Cannot read missing.lp: No such file"),
        (["solve", "."], "Is a directory"),
        (["solve", *HIKER, "--solver", "nonesuch"], "'nonesuch' is not available"),
        (["solve", *HIKER, "--threads", "0"], "`threads` must be"),
        (["solve", *HIKER, "--instance", "1"], "only a knapsack file"),
        (["cuts", *HIKER, "--sets", "x[1]", "y"], "no variable 'y'"),
        (["cuts", *HIKER, "-o", "out.txt"], "must end in .lp or .mps"),
        (["cuts", *HIKER, "-o", "nowhere/out.lp"], "no folder nowhere"),
    ],
)
def test_a_mistake_gets_one_line_and_exit_code_two(run, words, cause):
    code, out, err = run(*words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_the_pyomo_command_finds_the_transformation(tmp_path):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    command = ["pyomo", "solve", "--solver=glpk", "--transform=mkp.ssal", "--summary", *HIKER]
    out = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PATH": path}, text=True)
    assert "ssal_cuts" in out
    assert "574" in out


@pytest.mark.parametrize("solver", ["highs", "appsi_highs", "scip", "gurobi", "cplex"])
def test_the_solvers_log_stays_out_of_the_json(solver):
    program = os.path.join(sysconfig.get_path("scripts"), "pyomo-ssal")
    command = [program, "solve", *HIKER, "--solver", solver, "--tee", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    assert json.loads(done.stdout)["objective"] == pytest.approx(574)
    assert "optimal" in done.stderr.rpartition("ssal:")[2].lower()
