import os
import shutil
import signal
from pathlib import Path

import pulp
import pytest
from hypothesis import HealthCheck, settings

from pyomo_ssal.drop_in import solving
from pyomo_ssal.stages.improving import Improving

# PuLP's wheel holds a CBC. On PATH, the commands that tests start find it too.
if not shutil.which("cbc"):
    os.environ["PATH"] += os.pathsep + str(Path(pulp.PULP_CBC_CMD().path).parent)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def ctrl_c_works():
    """A shell's background jobs start with the signal ignored."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.fixture
def our_side_goes_first(monkeypatch):
    """Behind `ssal:`, however slow the machine is."""
    for name in "_HEAD_START", "_HEAD_START_ON_ONE_CORE":
        monkeypatch.setattr(solving, name, 60)


@pytest.fixture
def no_local_search(monkeypatch):
    monkeypatch.setattr(Improving, "has_hope", False)
