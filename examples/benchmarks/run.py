"""Measure the figures of docs/benchmarks.md, and write its tables, its CSV and its picture.

    python examples/benchmarks/run.py --data FOLDER

It takes about fifty minutes, and resumes where it stopped. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from families import BUDGETS, FAMILIES, SEEDS
from instances import SPELLINGS, PublicData
from measure import in_fresh_process
from results import Results, harmless_seconds

FREE_SOLVERS, OTHER_SOLVERS = ["GLPK", "HiGHS"], ["CBC", "SCIP", "Gurobi"]
WAYS = ["alone", "transformation", "ssal:"]
LINKED = ["assignment", "sscflp", "pmedcap"]
MIPLIB = ["lseu", "mod008", "p0282", "p0548", "p2756", "gen", "gt2", "misc03"]
#: Seconds after which a run is stopped. The long limit is for where large gains are expected.
SHORT, LONG = 8, 20


class Bench:
    def __init__(self, results, folder):
        self.results, self.folder, self.data = results, folder, PublicData(folder)

    def run(self, part, instance, way, solver, limit, **options):
        options = {"threads": 1} | options
        arguments = [self.folder, instance, way, solver, options]
        key = (part, instance, way, solver, options["threads"])
        return self.results.get(key, lambda: in_fresh_process(arguments, limit))

    def compare(self, part, instances, solvers, limit, ways=WAYS):
        for instance in instances:
            for solver in solvers:
                own_limit = limit
                for way in ways:
                    run = self.run(part, instance, way, solver, own_limit)
                    if "unlicensed" in run:
                        break
                    if way == "alone" and run["value"] is not None:
                        own_limit = max(limit, harmless_seconds(run["seconds"]))

    def prove(self, part, instances, time_limit=60, threads=2):
        for instance in instances:
            limit = 1.2 * time_limit
            self.run(
                part, instance, "transformation", "", limit, threads=threads, time_limit=time_limit
            )


def seeds(*names):
    return [f"{name}/{seed}" for name in names for seed in SEEDS]


def proofs(bench):
    bench.prove("proofs", [name for family in LINKED for name in bench.data.names(family)])
    bench.prove(
        "proofs", [f"mknapcb{n}/{index}" for n in (1, 2, 3, 4) for index in range(0, 30, 5)]
    )
    bench.prove(
        "proofs", ["thesis/40 300 0.5", "thesis/40 300 0.75", "thesis/70 1000 0.5", "mknapcb9/0"]
    )
    hard = [f"miplib/{name}" for name in ("mas74", "mas76", "pk1", "stein45")]
    bench.prove("proofs", [*hard, "mmkp/I07", *seeds("start_years", "makespan")])


def families(bench):
    for family in FAMILIES:
        bench.compare("families", seeds(family), FREE_SOLVERS, LONG if family in BUDGETS else SHORT)
    bench.compare("families", seeds(*BUDGETS), OTHER_SOLVERS, LONG, WAYS[:2])


def public(bench):
    names, part = bench.data.names, "public"
    linked = [name for family in LINKED for name in names(family)][1::5]
    bench.compare(part, linked, FREE_SOLVERS, LONG)
    bench.compare(part, linked, OTHER_SOLVERS, LONG, WAYS[:2])
    bench.compare(part, names("cflp") + names("conflicts"), FREE_SOLVERS, LONG)
    for family, solver in ("pisinger", "GLPK"), ("multiknap", "HiGHS"), ("binpack", "HiGHS"):
        bench.compare(part, names(family)[::4], [solver], SHORT)
        bench.compare("whole sets", names(family), [solver], 10, WAYS[2:])
    dense = ["mknapcb1/0", "mknapcb1/15", "mknapcb2/0", "thesis/30 300 0.5"]
    bench.compare(part, dense, FREE_SOLVERS, SHORT)
    bench.compare(part, dense, OTHER_SOLVERS, SHORT, WAYS[:2])
    for solver in FREE_SOLVERS:
        bench.run(part, "mknapcb1/15", "thesis", solver, SHORT, method="thesis")
    bench.compare(part, [f"miplib/{name}" for name in MIPLIB], FREE_SOLVERS, SHORT)


def compile_kernels(**environment):
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("pyomo-ssal"), "compile"]
    subprocess.run(command, check=True, env=os.environ | environment)
    return {"seconds": time.perf_counter() - start}


def costs(bench):
    with tempfile.TemporaryDirectory() as empty:
        bench.results.get(
            ("compile", "", "", "", 1), lambda: compile_kernels(NUMBA_CACHE_DIR=empty)
        )
    spelled = [f"spelled/{name}" for name in SPELLINGS]
    for turn in range(5):
        bench.compare(f"spellings {turn}", spelled, ["GLPK"], SHORT, WAYS[1:2])
    bench.prove("size", [f"sparse/{binaries}" for binaries in (20_000, 100_000)])
    for threads in 1, 2:
        bench.prove(
            "threads", ["thesis/40 200 0.75", "mknapcb7/25", "assignment/d10100"], 300, threads
        )


def reach(bench):
    bench.compare("reach", ["mknapcb7/25"], ["Gurobi"], 60, WAYS[:1])


PARTS = {part.__name__: part for part in (proofs, costs, families, public, reach)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="benchmark-results.jsonl", help="where to resume from")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="measure these, and write no docs")
    arguments = parser.parse_args()
    compile_kernels()
    bench = Bench(Results(arguments.results), arguments.data)
    for name in arguments.only or PARTS:
        PARTS[name](bench)
    if not arguments.only:
        from tables import publish_all

        publish_all(bench.results)


if __name__ == "__main__":
    main()
