"""Look for false claims, with GLPK, CBC and HiGHS. Each is printed as a script that makes it."""

import argparse
import itertools
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from pyomo_ssal import find_solver

from .answers import SOLVERS
from .runs import soak
from .structures import STRUCTURES

_BATCH = 100
_NAMES = sorted(structure.__name__ for structure in STRUCTURES)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="stop after so long")
    parser.add_argument("--models", type=int, help="stop after so many")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--failures", type=int, default=1, help="stop after so many")
    parser.add_argument("--structures", nargs="+", choices=_NAMES, help="draw only these")
    arguments = parser.parse_args()
    for solver in SOLVERS:
        find_solver(solver)  # It says what to install.
    deadline = time.monotonic() + 60 * arguments.minutes
    seeds = itertools.islice(itertools.count(arguments.first_seed), arguments.models)
    run, counts, failures = partial(soak, only=arguments.structures), Counter(), 0
    try:
        with ProcessPoolExecutor(arguments.processes) as pool:
            batches = iter(lambda: list(itertools.islice(seeds, _BATCH)), [])
            for outcome in (each for batch in batches for each in pool.map(run, batch)):
                counts += outcome.counts
                if outcome.failure:
                    failures += 1
                    print(outcome.failure, flush=True)
                if failures >= arguments.failures or time.monotonic() > deadline:
                    break
    except KeyboardInterrupt:
        print("# Interrupted")
    finally:
        for what, count in [*sorted(counts.items()), ("failures", failures)]:
            print(f"# {count:>9,} {what}")
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
