"""Measure the figures of docs/benchmarks.md, and write its tables and its plot.

    python examples/benchmarks/run.py --data FOLDER

It takes under an hour, and resumes where it stopped. Run nothing else meanwhile.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import instances
from fresh_process import FIRST_CALLS
from results import Results
from solving import SPARSE_LIMIT, VARIANTS, measure, summary, transform

ALL_SOLVERS = ["GLPK", "HiGHS", "CBC", "SCIP", "Gurobi"]
SIX_MIPLIB = ["p0033", "lseu", "mod008", "p0282", "p0548", "p2756"]


def generated(build, *arguments):
    """No optimum is published, so the solvers and the search check each other."""
    return lambda: (build(*arguments), None)


def require_same(value, expected, key):
    # One published optimum is rounded to a whole number.
    if value is not None and expected is not None and abs(value - expected) > 0.5:
        raise SystemExit(f"Wrong optimum in {key}: {value}, not {expected}")


def solved(results, key, build, solver, limit, options):
    def run():
        model, expected = build()
        result = measure(model, solver, limit, options)
        require_same(result["value"], expected, key)
        require_same(result["value"], result.get("optimum"), key)
        return result

    return results.get(key, run)


def searched(results, key, build, **options):
    def run():
        model, expected = build()
        result = summary(transform(model, **options))
        if key[1] != "multi-demand":  # Its values are only the best known.
            require_same(result["optimum"], expected, key)
        return result | {"published": expected}

    return results.get(key, run)


def knapsacks(results, data):
    thesis = partial(generated, instances.thesis)
    with_logic = [generated(instances.budgets_with_logic, seed) for seed in range(3)]
    families = {
        "Thesis n = 30, p = 0.5": ([thesis(30, m, 0.5, 0) for m in (300, 400)], ALL_SOLVERS, 15),
        "Thesis n = 30, p = 0.75": ([thesis(30, m, 0.75, 0) for m in (300, 200)], ALL_SOLVERS, 15),
        "mknapcb1": ([partial(data.chu_beasley, 1, i) for i in range(0, 30, 5)], ALL_SOLVERS, 15),
        "mknapcb2": ([partial(data.chu_beasley, 2, i) for i in (0, 10, 20)], ALL_SOLVERS, 10),
        "Budgets with logic": (with_logic, ["GLPK", "HiGHS"], 10),
    }
    for family, (builders, solvers, limit) in families.items():
        for number, build in enumerate(builders):
            expected = None
            # The two variants that mostly time out run on one instance of a family.
            variants = list(VARIANTS) if number == 0 else ["alone", "default"]
            for solver, variant in ((s, v) for s in solvers for v in variants):
                key = ("knapsacks", family, solver, variant, number)
                value = solved(results, key, build, solver, limit, VARIANTS[variant])["value"]
                require_same(value, expected, key)
                expected = value if expected is None else expected


def closing(results, data):
    for number in 1, 2, 3, 4:
        for index in range(30):
            key = ("closing", f"mknapcb{number}", index)
            searched(results, key, partial(data.chu_beasley, number, index))
    for p, limit in (0.5, 60), (0.75, 120):
        for m in 200, 300, 400:
            build = generated(instances.thesis, 40, m, p, 0)
            searched(results, ("closing", f"Thesis n = 40, p = {p}", m), build, time_limit=limit)
    for index in 0, 10, 20:
        searched(results, ("closing", "mknapcb9", index), partial(data.chu_beasley, 9, index))
        build = generated(instances.thesis, 70, 1000, 0.5, index)
        searched(results, ("closing", "Thesis n = 70, m = 1000", index), build)


def threads(results, data):
    builders = {
        "Thesis n = 40, m = 200, p = 0.75": generated(instances.thesis, 40, 200, 0.75, 0),
        "Thesis n = 42, m = 300, p = 0.5": generated(instances.thesis, 42, 300, 0.5, 0),
        "250-5-2-1-0": partial(data.multi_demand, "250-5-2-1-0"),
    }
    for name, build in builders.items():
        for count in 1, 2:
            searched(results, ("threads", name, count), build, threads=count, time_limit=120)


def sparse(results, data):
    models = {name: partial(data.miplib, name) for name in data.miplib_names()}
    models |= {
        f"{name}-{index}": partial(data.gap, name, index) for name, index in data.gap_names()
    }

    def in_order(name, order):
        model, optimum = models[name]()
        return instances.reordered(model, order), optimum

    for name, order in ((name, order) for name in SIX_MIPLIB for order in range(3)):
        build = partial(in_order, name, order)
        searched(results, ("root gap", name, order), build, objective_cut=False, threads=1)
    for name in models:
        is_main = name in SIX_MIPLIB or name.startswith(("gap8", "gap12", "gapb", "gapc"))
        for solver in ["GLPK", "HiGHS"] + ["GLPK --cuts"] * is_main:
            for order in range(1 if solver == "GLPK --cuts" else 3):
                build, key = partial(in_order, name, order), ("sparse", solver, name)
                alone = solved(results, (*key, "alone", order), build, solver, SPARSE_LIMIT, None)
                solved(results, (*key, "default", order), build, solver, SPARSE_LIMIT, {})
                if order == 0 and not alone["finished"]:
                    break


def fresh_processes(results, _):
    def run(*arguments, **environment):
        command = [sys.executable, Path(__file__).with_name("fresh_process.py"), *arguments]
        return json.loads(subprocess.check_output(command, env=os.environ | environment))

    for name in FIRST_CALLS:
        with tempfile.TemporaryDirectory() as cache:
            for state in "empty", "filled":
                call = partial(run, "first_call", name, NUMBA_CACHE_DIR=cache)
                results.get(("first call", name, state), call)
    for binaries in 10_000, 100_000:
        results.get(("scale", binaries), partial(run, "scale", str(binaries)))


def reach(results, data):
    for name in data.multi_demand_names():
        build = partial(data.multi_demand, name)
        searched(results, ("reach", "multi-demand", name), build, time_limit=600)
    for number in 5, 7:
        for index in range(0, 30, 5):
            build = partial(data.chu_beasley, number, index)
            searched(results, ("reach", f"mknapcb{number}", index), build, time_limit=600)


PARTS = {
    part.__name__: part for part in (fresh_processes, threads, closing, knapsacks, sparse, reach)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="benchmark-results.jsonl", help="where to resume from")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="measure these, and write no docs")
    arguments = parser.parse_args()
    results, data = Results(arguments.results), instances.PublicData(arguments.data)
    for build, options in FIRST_CALLS.values():
        transform(build(), **options)
    for solver in ALL_SOLVERS:  # Loads each solver's interface.
        measure(instances.thesis(8, 10, 0.5, 0), solver, 10)
    for name in arguments.only or PARTS:
        PARTS[name](results, data)
    if not arguments.only:
        from tables import publish_all

        publish_all(results)


if __name__ == "__main__":
    main()
