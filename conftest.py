"""Prepares the processes that run the tests. pytest reads this before `tests/conftest.py`."""

import os
import subprocess
import sys

#: Set once the kernels are compiled. The processes that run tests, or that tests start, inherit it.
ARE_COMPILED = "PYOMO_SSAL_TESTS_ARE_COMPILED"
COMPILE_HALF = """
import gc, logging, sys
gc.disable()  # numba makes many objects, and hardly any garbage.
from pyomo_ssal.cli.samples import SAMPLES
from pyomo_ssal.jit import background
logging.disable(logging.WARNING)
background.is_enabled = False
for run_sample in list(SAMPLES.values())[int(sys.argv[1]) :: 2]:
    run_sample()
"""

# Without bytecode, each command in a test would parse all that it imports again.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Idle threads of OpenBLAS spin, on cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_sessionstart():
    """Compile once, before the processes that run the tests start.

    Behind `ssal:`, a search whose kernels are not ready would leave each model to the solver.
    """
    if ARE_COMPILED not in os.environ:
        halves = [subprocess.Popen([sys.executable, "-c", COMPILE_HALF, half]) for half in "01"]
        assert [half.wait() for half in halves] == [0, 0]
        os.environ[ARE_COMPILED] = "yes"
