"""The commands on Pyomo, LP and MPS models. Only what needs a real process starts one."""

import json
import os
import signal
import subprocess
import sys
import sysconfig

import numpy as np
import pyomo.environ as pyo
import pytest
from support import ROOT, solve

from pyomo_ssal import jit, read_model, solvers
from pyomo_ssal.cli import arguments
from pyomo_ssal.options import OPTIONS

PROGRAM = os.path.join(sysconfig.get_path("scripts"), "pyomo-ssal")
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
UNUSED_KERNELS = """
import importlib, pkgutil, pyomo_ssal.cli
assert pyomo_ssal.cli.main(["compile"]) == 0
for module in pkgutil.walk_packages(pyomo_ssal.__path__, "pyomo_ssal."):
    importlib.import_module(module.name)
pyomo_ssal.cuts.separation.steps.compiled_steps()
kernels = pyomo_ssal.jit.dispatchers.values()
assert kernels
print([kernel.py_func for kernel in kernels if not kernel.signatures])
"""
EACH_SOLVER = """
import sys
from pyomo_ssal.cli import main
for solver in sys.argv[3:]:
    flags = ["--solver", solver, "--tee", "--json", "--max-cuts=0"]
    assert main(["solve", *sys.argv[1:3], *flags]) == 0
    print("END OF RUN", file=sys.stderr, flush=True)
"""
needs_posix_signals = pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_solve_prints_one_json_object(run, solver, our_side_goes_first):
    code, out, _ = run("solve", *HIKER, "--json", "--tee", "--solver", solver)
    result = json.loads(out)
    assert (code, result["status"], result["objective"]) == (0, "optimal", pytest.approx(574))
    assert result["variables"] == {f"x[{item}]": 1 for item in (1, 4, 6, 7, 8, 9, 10, 11)}
    assert result["report"]["stop_reason"] == "optimum_proved"


def test_what_a_model_file_prints_stays_out_of_the_json(run, tmp_path):
    (tmp_path / "m.py").write_text(
        (ROOT / "examples" / "hiker.py").read_text("utf-8") + "print('hello')"
    )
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
    source = (ROOT / "examples" / "hiker.py").read_text("utf-8")
    (tmp_path / "m.py").write_text(
        source + "model.c = pyo.Constraint(rule=lambda m: m.x[1]**3 <= 1)"
    )
    (tmp_path / "out.lp").write_text("earlier")
    code, _, err = run("cuts", "m.py", HIKER[1], "-o", "out.lp")
    assert (code, (tmp_path / "out.lp").read_text("utf-8")) == (2, "earlier")
    assert "cannot be written as LP" in err
    assert {path.name for path in tmp_path.iterdir()} == {"m.py", "out.lp"}


@pytest.mark.parametrize("method", ["auto", "thesis"])
def test_the_plot_shows_the_run_and_only_the_sets_of_an_attached_cut(run, tmp_path, method):
    assert run("cuts", *HIKER, "--method", method, "--plot", "cuts.svg")[0] == 0
    picture = (tmp_path / "cuts.svg").read_text("utf-8")
    assert ("LP bound" in picture, "items from E1" in picture) == (True, method == "thesis")


def test_compare(run):
    code, out, _ = run("compare", *HIKER, "--json")
    result = json.loads(out)
    assert (code, result["optima_agree"]) == (0, True)
    assert result["with_cuts"]["seconds"] > result["report"]["seconds"]
    assert result["ssal_solver"]["objective"] == 574
    assert "optima        agree" in run("compare", *HIKER, "--solver", "glpk")[1]


def test_compile_runs_every_kernel_and_keeps_it():
    printed = subprocess.check_output([sys.executable, "-c", UNUSED_KERNELS], text=True)
    assert printed.endswith("\n[]\n")
    assert "compiled in" not in printed  # Other processes did that when the tests began.


@needs_posix_signals
def test_ctrl_c_during_start_up_prints_no_traceback(tmp_path):
    (tmp_path / "numpy.py").write_text("import os, time; os.kill(os.getpid(), 2); time.sleep(60)")
    done = subprocess.run(
        [PROGRAM, "--version"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (130, b"pyomo-ssal: interrupted\n")


def test_compile_fails_if_the_code_cannot_be_kept(run, monkeypatch, caplog):
    caplog.set_level("WARNING", "pyomo_ssal")  # Restores the level that the command sets.
    monkeypatch.setattr(jit, "notices", {jit.NOT_KEPT})
    code, out, err = run("compile")
    assert (code, out, err.count("\n"), "NUMBA_CACHE_DIR" in err) == (2, "", 1, True)


def test_compare_says_when_its_time_includes_compiling(run, monkeypatch):
    monkeypatch.setattr(jit, "waits", [0.3])
    assert "went on compiling" in run("compare", *HIKER)[2]


@pytest.fixture
def endless(tmp_path):
    """The arguments for a model that nobody proves within a test's time."""
    (tmp_path / "endless.py").write_text(
        f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n"
        "from support import correlated, knapsack\n"
        "model = knapsack(*correlated(300, 30))"
    )
    return ["solve", tmp_path / "endless.py", "--max-cuts", "0", "--time-limit", "1"]


def test_solve_prints_the_solution_the_bound_and_the_gap_after_a_time_out(run, endless):
    code, out, _ = run(*endless, "--solver-time-limit", "1", "--solver", "glpk")
    labels = [line.split()[0] for line in out.split("\n\n")[-1].splitlines()]
    assert labels == ["status", "objective", "bound", "gap", "chosen"]
    assert code == 0 and "time_limit, after" in out


@pytest.mark.parametrize("gap", ["0.1", "10%"])
def test_a_gap_ends_the_run_and_is_no_proof(run, endless, gap):
    code, out, _ = run(*endless, "--gap", gap, "--json")
    result = json.loads(out)
    assert code == 0
    assert result["status"] in ("within_gap", "optimal") and 0 < result["gap"] <= 0.1
    assert result["report"]["optimum"] is None


def test_the_total_limit_ends_our_search_and_the_solver(run, endless):
    code, out, _ = run(*endless, "--total-time-limit", "1", "--json")
    result = json.loads(out)
    assert (code, result["status"], result["has_solution"]) == (0, "time_limit", True)


def test_a_gap_that_is_no_share_is_refused(run):
    code, _, err = run("solve", *HIKER, "--gap=-1")
    assert code == 2 and "must be like 0.01 or 1%" in err


@needs_posix_signals
def test_ctrl_c_keeps_the_best_solution_of_highs(endless):
    with subprocess.Popen(
        [PROGRAM, *endless, "--time-limit=0.2", "--tee", "--json", "--solver-time-limit=60"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs start with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # This line of the log shows a gap, so HiGHS is running and has a solution.
        next(line for line in process.stderr if "%" in line and "HiGHS" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert result["bound"] == pytest.approx(result["objective"] * (1 + result["gap"]))


def test_ctrl_c_during_our_search_prints_what_it_knows(run, our_search, our_side_goes_first):
    def interrupted(view):
        view.state.submit(np.eye(12)[0], "test")
        raise KeyboardInterrupt

    our_search(interrupted)
    code, out, _ = run("solve", *HIKER)
    assert (code, out.splitlines()[-1]) == (130, "chosen        x[1]")
    assert "objective     20\nbound         578.7586207\ngap  " in out


@pytest.mark.parametrize("stage", ["stages.preparing.project", "solvers.running.run"])
def test_a_lack_of_memory_gets_one_line(run, monkeypatch, stage):
    monkeypatch.setattr(f"pyomo_ssal.{stage}", lambda *_: bytes(2**62))
    code, out, err = run("solve", *HIKER, "--no-objective-cut", "--solver=glpk")
    assert (code, out, err.count("\n"), "not enough memory" in err) == (2, "", 1, True)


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
    assert "ended differently" in run("compare", *HIKER)[1]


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


@pytest.mark.parametrize(
    "flags", [["--solver=glpk", "--transform=mkp.ssal"], ["--solver=ssal:glpk"]]
)
def test_the_pyomo_command_finds_the_transformation_and_the_solver(tmp_path, flags):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    command = ["pyomo", "solve", *flags, "--summary", *HIKER]
    out = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PATH": path}, text=True)
    assert ("ssal_cuts" in out) == (len(flags) == 2)
    assert "574" in out


def test_the_solvers_log_stays_out_of_the_json():
    names = ["highs", "appsi_highs", "scip", "gurobi", "cplex"]
    command = [sys.executable, "-c", EACH_SOLVER, *HIKER, *names]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    objectives = [json.loads(line)["objective"] for line in done.stdout.splitlines()]
    assert objectives == pytest.approx([574] * len(names))
    for name, log in zip(names, done.stderr.split("END OF RUN")):
        assert "optimal" in log.rpartition("ssal:")[2].lower(), name


def test_help_sets_the_thesis_apart(run):
    *_, everyday, thesis, _, _ = run("solve", "--help")[1].split("\n\n")
    assert thesis.startswith("the thesis's procedure")
    assert ("--threads" in everyday, "--acceptance" in everyday) == (True, False)
    assert "--acceptance" in thesis


def test_help_leads_from_the_time_limit_to_the_total_one(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    lines = run("solve", "--help")[1].splitlines()
    assert "use --total-time-limit" in next(x for x in lines if x.startswith("  --time-limit"))
    assert any("--total-time-limit" in x for x in lines if x.startswith("  pyomo-ssal solve"))
