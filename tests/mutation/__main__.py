"""Break the code in small ways, one at a time, and say what catches each break."""

import argparse
import subprocess
import sys
import time
from collections import Counter

from .mutants import ROOT, by_name, sample

#: What compiling and the tests may take, before a mutant is held to loop for ever.
_PATIENCE = 90


def _verdict(mutant, seconds, with_tests):
    command = [sys.executable, "-m", "tests.mutation.trial", mutant.name, str(seconds)]
    command += [] if with_tests else ["--no-tests"]
    try:
        trial = subprocess.run(
            command, cwd=ROOT, capture_output=True, text=True, timeout=seconds + _PATIENCE
        )
    except subprocess.TimeoutExpired:
        return "hang"
    if trial.returncode < 0:
        return f"crash: signal {-trial.returncode}"
    if trial.returncode:
        return f"error: {trial.stderr.strip().splitlines()[-1:]}"
    return trial.stdout.splitlines()[-1]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("names", nargs="*", help="try these mutants, and not a sample")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--per-area", type=int, default=5, help="mutants in the sample")
    parser.add_argument("--seconds", type=float, default=120, help="of soak for each mutant")
    parser.add_argument("--no-tests", action="store_true", help="run the soak alone")
    parser.add_argument("--list", action="store_true", help="only print the mutants")
    arguments = parser.parse_args()
    mutants = list(map(by_name, arguments.names)) or sample(arguments.seed, arguments.per_area)
    counts = Counter()
    for mutant in mutants:
        print(mutant, flush=True)
        if not arguments.list:
            began = time.monotonic()
            verdict = _verdict(mutant, arguments.seconds, not arguments.no_tests)
            counts[verdict.partition(":")[0]] += 1
            print(f"    {verdict} ({time.monotonic() - began:.0f} s)", flush=True)
    for verdict, count in counts.most_common():
        print(f"{count:>4} {verdict}")


if __name__ == "__main__":
    main()
