import os
import signal
import subprocess

import pytest
from support import correlated, knapsack

from pyomo_ssal import find_solver
from pyomo_ssal.solving import solve


@pytest.mark.parametrize("name", ["highs", "scip_direct"])
def test_ctrl_c_is_passed_on_when_the_solver_catches_it(name):
    endless, solver = knapsack(*correlated(200, 30)), find_solver(name)
    # A shell's background jobs start with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    # SCIP holds the GIL, so a thread could not send it.
    with subprocess.Popen(["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"]) as sender:
        try:
            with pytest.raises(KeyboardInterrupt):
                solve(endless, solver, time_limit=30)
        finally:
            sender.kill()
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.mark.parametrize("name", ["highs", "glpk", "scip_direct"])
def test_an_item_that_the_solver_never_sees_does_not_hide_the_objective(name):
    model = knapsack([3, 2, 0], [[2, 2, 0]], [3])
    assert solve(model, find_solver(name)).objective == 3
