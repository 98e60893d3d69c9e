"""The fixtures that all tests share, and which tests run in which order."""

import gc
import inspect
import math
import os
import random
import shutil
import signal
from pathlib import Path

import hypothesis
import pulp
import pytest
from hypothesis import HealthCheck, settings

import pyomo_ssal
from pyomo_ssal.drop_in import solving
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.scheduling import policy
from pyomo_ssal.workers.pool import WorkerPool
from pyomo_ssal.workers.separation import Separation

# PuLP's wheel holds a CBC. On PATH, the commands that tests start find it too.
if not shutil.which("cbc"):
    os.environ["PATH"] += os.pathsep + str(Path(pulp.PULP_CBC_CMD().path).parent)

try:
    HAS_GLPK = pyomo_ssal.find_solver("glpk") is not None
except pyomo_ssal.SSALError:
    HAS_GLPK = False

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--other-seeds", action="store_true", help="try the seeds that are left out")


def pytest_collection_modifyitems(config, items):
    if config.getoption("other_seeds"):
        items[:] = [item for item in items if "seeds" in item.fixturenames]
    # The soak goes first, or one process would still be at it when the others are done.
    items.sort(key=lambda item: "soak" not in item.nodeid)


def pytest_collection_finish():
    """Keep the garbage collector from walking all that has been imported, again and again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Where GLPK is not installed, as on Windows, skip each test that fails for lack of it."""
    report = yield
    if report.failed and not HAS_GLPK:
        evidence = [item.nodeid, inspect.getsource(item.function), report.longreprtext]
        if "glpk" in " ".join([*evidence, report.capstderr]).lower():
            report.outcome = "skipped"
            report.longrepr = str(item.path), 0, "GLPK is not installed"
    return report


@pytest.fixture
def seeds(request):
    """Gives a fixed third of the seeds below a number, or with `--other-seeds` all the rest."""

    def below(number):
        shuffled, third = random.Random(0).sample(range(number), number), number // 3
        return shuffled[third:] if request.config.getoption("other_seeds") else shuffled[:third]

    return below


@pytest.fixture
def with_examples(seeds):
    """Runs a Hypothesis test on its share of this many examples, which `seeds` decides."""

    def run(test, examples):
        test = settings(max_examples=math.ceil(examples / 3))(test)
        for seed in seeds(3):
            hypothesis.seed(seed)(test)()

    return run


@pytest.fixture
def ctrl_c_works():
    """A shell's background jobs start with the signal ignored."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.fixture
def our_side_goes_first(monkeypatch):
    """Behind `ssal:`, however slow the machine is."""
    monkeypatch.setattr(policy, "solver_delay", lambda *_: 60)
    monkeypatch.setattr(solving, "can_take_our_arrays", lambda *_: False)


@pytest.fixture
def no_heuristics(monkeypatch):
    for share in "_heuristics_share", "_trial_share":
        monkeypatch.setattr(WorkerPool, share, lambda _: 0.0)


@pytest.fixture
def small_budget(monkeypatch):
    """Work with no proof in sight ends after two seconds, and not six."""
    monkeypatch.setattr(policy, "_BUDGET_SHARE", 0.03)


@pytest.fixture
def no_separation(monkeypatch):
    monkeypatch.setattr(Separation, "_separate", lambda *_: None)


@pytest.fixture
def our_search(monkeypatch):
    """Puts a function of the search's view in place of the exact searches."""

    def replace_with(search):
        def run(prover, _):
            prover._view.root()
            search(prover._view)
            return "given up"

        monkeypatch.setattr(Prover, "run", run)

    return replace_with
