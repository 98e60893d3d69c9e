"""In other people's processes: threads, forks, signal handlers and streams of their own."""

import io
import logging
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.core.base.PyomoModel import ModelSolutions
from support import ROOT, correlated, hiker, knapsack

from pyomo_ssal.solvers.process import pyomo_silenced

BY_THE_SOLVER = {"ssal_options": {"objective_cut": False, "max_cuts": 0}}
FORKING = """
import multiprocessing, pyomo.environ as pyo, support
pyo.SolverFactory("highs").solve(support.hiker(), options={"threads": 4})
def scenario():
    support.ssal(support.hiker())
    pyo.SolverFactory("ssal:glpk").solve(support.hiker())
(child := multiprocessing.get_context("fork").Process(target=scenario)).start()
child.join()
raise SystemExit(child.exitcode)
"""


def solved(seed, name="ssal:glpk", **keywords):
    model = knapsack(*correlated(15, 3, seed))
    model.x.set_values(dict.fromkeys(model.x, 0))
    assert pyo.check_optimal_termination(pyo.SolverFactory(name).solve(model, **keywords))
    return pyo.value(model.profit)


def process_state():
    logger = logging.getLogger("pyomo")
    filters = [list(handler.filters) for handler in logger.handlers]
    return list(logger.handlers), filters, logger.propagate, logger.level, sys.getswitchinterval()


def test_threads_with_a_model_each_get_its_optimum_and_leave_the_process_as_it_was():
    optima, before = [solved(seed) for seed in range(12)], process_state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seed: solved(seed, **BY_THE_SOLVER), range(12))) == optima
    assert process_state() == before


def test_the_solvers_values_are_taken_though_another_thread_marks_them_stale(monkeypatch):
    optimum, load_from = solved(0), ModelSolutions.load_from

    def with_a_neighbour(*arguments, **keywords):
        load_from(*arguments, **keywords)
        other = hiker()
        other.x[1].value = 0
        other.x[1].value = 1

    monkeypatch.setattr(ModelSolutions, "load_from", with_a_neighbour)
    assert solved(0, **BY_THE_SOLVER) == optimum


def test_only_our_own_thread_is_silenced(caplog):
    log = logging.getLogger("pyomo.core").warning
    with pyomo_silenced():
        log("ours")
        (thread := threading.Thread(target=log, args=["theirs"])).start()
        thread.join()
    assert caplog.messages == ["theirs"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_after_highs_has_used_threads():
    subprocess.run([sys.executable, "-c", FORKING], cwd=ROOT / "tests", check=True, timeout=120)


class SoftLimit(Exception):
    pass


@pytest.mark.timeout(300, method="thread")  # The usual method needs the alarm too.
@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs an alarm")
@pytest.mark.parametrize("kind", [SoftLimit, RuntimeError])
def test_the_callers_own_exception_passes_through(kind):
    def ring(*_):
        raise kind

    model, before = knapsack(*correlated(200, 30)), signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, 0.8)
    try:
        with pytest.raises(kind):
            pyo.SolverFactory("ssal:glpk").solve(model, **BY_THE_SOLVER)
    finally:
        signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize("route", [{}, BY_THE_SOLVER], ids=["ours", "theirs"])
def test_tee_takes_a_stream_or_a_logger(route, capsys, caplog):
    caplog.set_level(logging.INFO, "mine")
    solved(0, "ssal:highs", tee=[stream := io.StringIO(), logging.getLogger("mine")], **route)
    assert "ssal: optimal" in stream.getvalue() and "ssal: optimal" in caplog.text
    assert "ssal:" not in capsys.readouterr().out


def test_tee_needs_only_write_and_flush(monkeypatch):
    class Recorder(list):
        write = list.append

        def flush(self):
            pass

    monkeypatch.setattr(sys, "stdout", recorder := Recorder())
    solved(0, tee=True)
    assert "ssal: optimal" in "".join(recorder)


def test_the_option_solver_reaches_highs():
    model = knapsack(*correlated(30, 5))
    model.x.domain = pyo.UnitInterval
    pyo.SolverFactory("ssal:highs").solve(
        model, options={"solver": "ipm"}, tee=(log := io.StringIO())
    )
    assert "IPM" in log.getvalue()


def test_a_data_file_is_read_as_utf_8_whatever_the_locale(tmp_path):
    (data := tmp_path / "hiker.dat").write_text(
        "# z\u0142oty\n" + (ROOT / "examples" / "hiker.dat").read_text(), "utf-8"
    )
    code = (
        f"import pyomo_ssal; assert pyomo_ssal.read_model('hiker.py', {str(data)!r}).nvariables()"
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "examples", env=os.environ | locale, check=True
    )
