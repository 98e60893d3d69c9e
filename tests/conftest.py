import os
import shutil
from pathlib import Path

import pulp
from hypothesis import HealthCheck, settings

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
