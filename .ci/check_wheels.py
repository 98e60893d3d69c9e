"""Check with pip that the README's commands find wheels on Windows and on both kinds of Mac.

pip evaluates markers for the machine that it runs on, so ours are evaluated here for each system.
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import requires

from packaging.requirements import Requirement

#: By wheel platform: what markers see there.
SYSTEMS = {
    "win_amd64": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "macosx_14_0_arm64": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "macosx_14_0_x86_64": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}


def requirements_on(platform):
    environment = SYSTEMS[platform] | {"extra": "test"}
    for requirement in map(Requirement, requires("pyomo-ssal")):
        if requirement.marker is None or requirement.marker.evaluate(environment):
            requirement.marker = None
            yield str(requirement)


def has_wheels(platform):
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run"]
        command += ["--only-binary=:all:", "--platform", platform, "--target", target]
        is_resolved = subprocess.run([*command, *requirements_on(platform)]).returncode == 0
    print(f"{platform}: {'all requirements have wheels' if is_resolved else 'FAILED'}", flush=True)
    return is_resolved


if __name__ == "__main__":
    with ThreadPoolExecutor() as executor:
        sys.exit(0 if all(executor.map(has_wheels, SYSTEMS)) else 1)
