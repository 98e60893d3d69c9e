"""Run the soak and the nearest tests against one mutant. The last line says what caught it."""

import argparse
import itertools
import sys

import pytest

from .areas import AREAS
from .mutants import by_name

#: The soak catches most mutants sooner than the tests would, so it gets these seconds first.
_FIRST_SECONDS = 8


class _Failures:
    """A pytest plugin that notes which tests fail."""

    def __init__(self):
        self.names = []

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.names.append(report.nodeid)

    pytest_collectreport = pytest_runtest_logreport


def _by_tests(paths):
    failures = _Failures()
    options = ["-x", "-q", "-n0", "--tb=no", "-p", "no:cacheprovider"]
    if pytest.main([*options, *paths], [failures]) == pytest.ExitCode.OK:
        return None
    return f"tests: {failures.names[0]}"


class _Soak:
    """The soak from seed 0, which can be paused. Its seconds leave out compiling."""

    def __init__(self):
        self._seeds, self._seconds = itertools.count(), 0.0

    def run_until(self, seconds):
        from tests.soak.control import seconds_but_for_compiling
        from tests.soak.runs import soak

        while self._seconds < seconds:
            seed, began = next(self._seeds), seconds_but_for_compiling()
            failure = soak(seed).failure
            self._seconds += seconds_but_for_compiling() - began
            if failure:
                fault = failure.splitlines()[1].removeprefix("# Fault: ")
                return f"soak: seed {seed} after {self._seconds:.0f} s, {fault[:100]}"
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("seconds", type=float)
    parser.add_argument("--no-tests", action="store_true")
    arguments = parser.parse_args()
    assert "pyomo_ssal" not in sys.modules, "the package was imported before it could be broken"
    mutant = by_name(arguments.name)
    mutant.install()
    soak = _Soak()
    verdict = soak.run_until(min(_FIRST_SECONDS, arguments.seconds))
    if not verdict and not arguments.no_tests:
        verdict = _by_tests(AREAS[mutant.area].tests)
    print(f"\n{verdict or soak.run_until(arguments.seconds) or 'survived'}")


if __name__ == "__main__":
    main()
