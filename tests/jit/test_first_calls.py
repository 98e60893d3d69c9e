"""Tests first calls with an empty cache, in real processes."""

import os
import subprocess
import sys

import psutil
from support import ROOT

START = """
import pathlib, time, psutil, pyomo.environ as pyo, support
from pyomo_ssal import jit
from jit import tiny_kernel  # From the tests' folder of that name.
tiny_kernel.make_it_the_only_kernel_needed()
"""


def run(code, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(
        command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_a_solver_does_not_wait_for_the_compiler_which_goes_on_until_python_ends(tmp_path):
    code = f"""
from pyomo_ssal.jit import background

def send_and_suspend(*arguments, send=background._send):
    # So that no kernel is ready before the solve returns, however fast the machine is.
    process = send(*arguments)
    psutil.Process(process.pid).suspend()
    return process

background._send = send_and_suspend
model = support.knapsack(*support.correlated(200, 30))
pyo.SolverFactory("ssal:appsi_highs").solve(model, timelimit=1)
assert not jit.waits
(child,) = psutil.Process().children()
child.resume()
while not list(pathlib.Path({str(tmp_path)!r}).rglob("*.nbc")):
    time.sleep(0.05)
print("child", child.pid, child.nice())
"""
    said = run(code, tmp_path)
    pid, priority = map(int, said.partition("child")[2].split()[:2])
    assert "is compiling" in said
    assert priority > 0 and not psutil.pid_exists(pid)


def test_the_transformation_waits_and_its_limit_leaves_that_out(tmp_path):
    code = """
report = support.ssal(support.hiker(), time_limit=1)
assert report.optimum and report.seconds > sum(jit.waits) > 0
assert tiny_kernel.first.stats.cache_hits, "It did not use what the child had compiled."
"""
    assert "is compiling" in run(code, tmp_path)
