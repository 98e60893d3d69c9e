"""Measure the figures of docs/benchmarks.md, and write its tables, its CSV and its picture.

    python examples/benchmarks/run.py --data FOLDER

It takes under an hour, and resumes where it stopped. Run nothing else meanwhile. It pins
processes to a core, so it needs Linux.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import costs
import picture
import tables
from instances import PublicData
from large import LARGE
from measure import in_fresh_process, seconds_to_import, solve_instance
from results import DOCS, Results, publish

LIMIT = 10
#: Kinds of model that we are meant to prove. The generated ones have a seed that we never tuned on.
PROVABLE = {
    "100 projects, 5 budgets": "mknapcb1/7",
    "250 projects, 5 budgets": "mknapcb2/7",
    "100 projects, 10 budgets": "mknapcb4/17",
    "The thesis's 30 items, 300 constraints": "thesis/30 300 0.75",
    "Budgets, with integer quantities": "integer_items/40",
    "Budgets, with overruns at a price": "overrun/40",
    "Budgets, with one choice from each group": "multiple_choice/40",
    "One knapsack, with set-ups": "setups/40",
    "One knapsack, with conflicts": "conflicts/40",
    "Assignment": "assignment_d/40",
    "Plant location": "plants/40",
    "Multiple knapsacks": "multiple_knapsack/40",
    "Bin packing": "bin_packing/40",
    "Makespan on identical machines": "makespan/40",
}
HARD = {
    "500 projects, 30 budgets": "mknapcb9/3",
    "The thesis's 70 items, 1,000 constraints": "thesis/70 1000 0.5",
    "Projects with a choice of start year": "start_years/40",
    "Assignment, 20 by 200": "large/assignment/d20200",
    "Plant location, 80 by 400": "large/sscflp/80-400-1.gz",
    "Set-union knapsack": "setunion/sukp_200_200_0.10_0.75.txt",
    "Budgeted covering": "covering/585_600_0.05_2000.txt.gz",
}


class Bench:
    def __init__(self, results, folder):
        self.results, self._folder = results, folder
        self.real = sorted(PublicData(folder).names("real"))

    def solve(self, instance, way, solver="HiGHS", cores=2, cache=None):
        """Return the run, which is measured unless it is in the file of results."""

        def measure():
            call = solve_instance, self._folder, instance, way, solver, cores, LIMIT
            run = in_fresh_process(*call, **({"NUMBA_CACHE_DIR": cache} if cache else {}))
            if way != "alone":
                run["seconds"] += seconds_to_import()
            return run

        label = f"{way} with nothing compiled" if cache else way
        return self.results.get(("solve", instance, label, solver, cores), measure)

    def pairs(self, instances, solver="HiGHS", way="ssal:", peer=None, cores=2):
        """Return for each instance the run of the solver, or of a peer, alone; and ours."""
        pairs = {}
        for instance in instances:
            alone = self.solve(instance, "alone", peer or solver)
            if not alone.get("is_refused"):
                pairs[instance] = alone, self.solve(instance, way, solver, cores)
        return pairs

    def cost(self, function, *arguments):
        key = (function.__name__, *arguments)
        return self.results.get(key, lambda: in_fresh_process(function, *arguments))


def other_peoples_models(bench):
    tuned, held_out = bench.real[::2], bench.real[1::2]
    pairs = bench.pairs(bench.real)
    finished = [name for name, (alone, _) in pairs.items() if alone["is_finished"]]
    comparisons = {
        "`ssal:highs` against HiGHS: held out": bench.pairs(held_out),
        "The same: tuned on": bench.pairs(tuned),
        "The same: our three large models": bench.pairs(f"{name}/1" for name in LARGE),
        "Against HiGHS with two threads": bench.pairs(bench.real, peer="HiGHS on two threads"),
        "Against CP-SAT with two workers": bench.pairs(bench.real, peer="CP-SAT"),
        "On one core, where HiGHS finishes": bench.pairs(finished, cores=1),
        "The transformation and HiGHS: held out": bench.pairs(held_out, way="transformation"),
        "`ssal:glpk` against GLPK: held out": bench.pairs(held_out, "GLPK"),
    }
    publish("benchmarks.md", "others", *tables.gains_and_losses(comparisons))
    publish("benchmarks.md", "losses", *tables.losses(comparisons))
    picture.draw(pairs, LIMIT, DOCS / "seconds.png")


def proofs(bench):
    columns = {
        "HiGHS": ("alone", "HiGHS"),
        "Transformation and HiGHS": ("transformation", "HiGHS"),
        "`ssal:highs`": ("ssal:", "HiGHS"),
        "GLPK": ("alone", "GLPK"),
        "`ssal:glpk`": ("ssal:", "GLPK"),
    }
    rows = [
        [kind, *(tables.seconds(bench.solve(instance, *way)) for way in columns.values())]
        for kind, instance in PROVABLE.items()
    ]
    for solver in "CBC", "SCIP", "Gurobi":
        pairs = bench.pairs(list(PROVABLE.values())[1::4], solver)
        rows.append([f"Every fourth of these with {solver}", *tables.totals(pairs)])
    publish("benchmarks.md", "proofs", ["Seconds", *columns], rows[: len(PROVABLE)])
    header = ["Seconds in all", "The solver alone", "Behind `ssal:`"]
    publish("benchmarks.md", "solvers", header, rows[len(PROVABLE) :])


def solutions(bench):
    ways = [("alone", "HiGHS"), ("alone", "CP-SAT"), ("ssal:", "HiGHS")]
    rows = []
    for kind, instance in HARD.items():
        runs = [bench.solve(instance, *way) for way in ways]
        values = [runs[0]["published"], *(run.get("objective") for run in runs)]
        sense = "min" if runs[0]["sense"] > 0 else "max"
        rows.append([f"{kind} ({sense})", *map(tables.objective, values)])
    header = ["Objective after 10 s", "Best known", "HiGHS", "CP-SAT", "`ssal:highs`"]
    publish("benchmarks.md", "solutions", header, rows)


def sensitivity(bench):
    ways = {
        "`sensitivity`": "sensitivity",
        "A loop over `ssal:highs`": "loop",
        "Gurobi's multi-scenario solve, with two threads": "Gurobi",
    }
    runs = {label: bench.cost(costs.flips, way, 40) for label, way in ways.items()}
    optima = runs["`sensitivity`"]["optima"]
    rows = [
        [label, f"{run['seconds']:.1f}", sum(a == b for a, b in zip(optima, run["optima"]))]
        for label, run in runs.items()
    ]
    publish("benchmarks.md", "sensitivity", ["Method", "Seconds", "Optima found, of 100"], rows)


def overheads(bench):
    rows = []
    for name in "highs", "glpk":
        runs = (bench.cost(costs.small_solves, each) for each in (name, f"ssal:{name}"))
        label = f"Each small lot-sizing model in a loop, with `{name}`"
        rows.append([label, *(f"{1000 * run['seconds']:.0f} ms" for run in runs)])
    with tempfile.TemporaryDirectory() as empty:
        runs = bench.solve("plants/40", "alone"), bench.solve("plants/40", "ssal:", cache=empty)
    rows.append(["A first call, with nothing compiled", *(f"{r['seconds']:.1f} s" for r in runs)])
    runs = zip(*bench.pairs(bench.real).values())
    latest = (f"{max(run['seconds'] for run in each):.1f} s" for each in runs)
    rows.append(["The latest return from a limit of 10 s, on other people's models", *latest])
    for nonzeros in 60_000, 250_000, 1_000_000:
        runs = (bench.cost(costs.before_the_search, nonzeros, s) for s in ("highs", "ssal:highs"))
        cells = (f"{run['seconds']:.1f} s, {run['megabytes']:,} MB" for run in runs)
        rows.append([f"Starting on a model with {nonzeros:,} nonzeros", *cells])
    compiling = bench.results.get(("compile",), compile_from_nothing)
    rows.append(["`pyomo-ssal compile`, once", "", f"{compiling['seconds']:.0f} s"])
    publish("benchmarks.md", "costs", ["Cost", "The solver alone", "Behind `ssal:`"], rows)


def compile_kernels():
    start = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("pyomo-ssal"), "compile"], check=True)
    return {"seconds": time.perf_counter() - start}


def compile_from_nothing():
    with tempfile.TemporaryDirectory() as empty:
        return in_fresh_process(compile_kernels, NUMBA_CACHE_DIR=empty)


def write_runs(results):
    """Write the CSV, and stop if any run contradicts an optimum."""
    runs = {key[1:]: run for key, run in results.done.items() if key[0] == "solve"}
    fields = ["seconds", "is_finished", "is_our_proof", "objective", "published"]
    with open(DOCS / "benchmarks.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["instance", "way", "solver", "cores", *fields])
        for key, run in sorted(runs.items()):
            if not run.get("is_refused"):
                run = run | {"seconds": round(run["seconds"], 2)}
                writer.writerow([*key, *(run[field] for field in fields)])
    if contradictions := tables.contradictions(runs):
        raise SystemExit(f"These optima are beaten by another run: {contradictions}")


PARTS = {part.__name__: part for part in (other_peoples_models, proofs, solutions)}
PARTS |= {part.__name__: part for part in (sensitivity, overheads)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="benchmark-results.jsonl", help="where to resume from")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="measure only these")
    arguments = parser.parse_args()
    compile_kernels()
    bench = Bench(Results(arguments.results), arguments.data)
    for name in arguments.only or PARTS:
        PARTS[name](bench)
    write_runs(bench.results)


if __name__ == "__main__":
    main()
