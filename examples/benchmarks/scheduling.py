"""What the scheduler is for: no needless wait, a limit that is spent, and cheap first calls.

    python examples/benchmarks/scheduling.py --data FOLDER

It takes about ten minutes, resumes where it stopped, and writes its table into
docs/benchmarks.md. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
from formulations import dot, minimising, new_model, variables
from instances import PublicData, build
from measure import in_fresh_process, timed_solve
from results import Results, publish

import pyomo_ssal
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.options import parse_options
from pyomo_ssal.pipeline import Pipeline

PACKINGS = [
    "large/binpack/Falkenauer_u250_12.txt",
    "binconflicts/Correia_Random_1_2_3_7.txt",
    "fleet/1",
]
#: The root LP is compared only where HiGHS needs longer than this for it.
TELLING_SECONDS = 0.3


def root_lp(pipe, _, folder, instance):
    """Sends our seconds from the end of reading to the LP bound, and the better method's alone."""
    os.setsid()
    model = build(instance, folder)[0]
    pipe.send({})
    ours = Pipeline(model, parse_options({"objective_cut": False, "time_limit": 20}), Clock(20))
    ours.read_and_prepare()
    began = ours.clock.elapsed
    ours.run_alone(is_enough=lambda: bool(ours.logbook.moments))
    if not ours.logbook.moments:
        pipe.send({"ours": None})
        return
    seconds, alone = ours.logbook.moments[0].seconds - began, 20.0
    with tempfile.TemporaryDirectory() as scratch:
        model.write(file := str(Path(scratch, "model.lp")))
        for method in sorted(["simplex", "ipm"], reverse=not instance.startswith("containers")):
            highs = highspy.Highs()
            highs.silent()
            highs.readModel(file)
            highs.setContinuous(np.arange(highs.getNumCol()))
            for name, value in {"solver": method, "time_limit": alone}.items():
                highs.setOptionValue(name, value)
            start = time.perf_counter()
            highs.run()
            alone = min(alone, time.perf_counter() - start)
    pipe.send({"ours": seconds, "alone": alone})


def on_a_busy_machine():
    spinners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(6)]
    code = """import pyomo.environ as pyo, pyomo_ssal
model = pyomo_ssal.read_model("capital_budgeting.py")
report = pyo.TransformationFactory("mkp.ssal").apply_to(model, time_limit=5)
print(report.seconds, report.optimum is not None)"""
    try:
        said = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    finally:
        for spinner in spinners:
            spinner.kill()
    return {"seconds": float(said.split()[0]), "is_finished": said.split()[1] == b"True"}


def with_an_empty_cache(pipe, *arguments):
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        timed_solve(pipe, *arguments)


def small_lot_sizing(random, periods=12):
    demands, runs = random.integers(10, 90, periods), variables(model := new_model(), "y", periods)
    made, stock = (variables(model, name, periods, domain=pyo.NonNegativeReals) for name in "xs")
    for t, demand in enumerate(demands.tolist()):
        model.rows.add((stock[t - 1] if t else 0) + made[t] == demand + stock[t])
        model.rows.add(made[t] <= int(demands.sum()) * runs[t])
    return minimising(model, dot(random.integers(100, 300, periods), runs) + sum(stock))


def small_solves(name):
    """The mean seconds of twenty small lot-sizing models, after three to warm up."""
    solver = pyomo_ssal.find_solver(name)
    models = [small_lot_sizing(np.random.default_rng(seed)) for seed in range(23)]
    for model in models[:3]:
        solver.solve(model)
    start = time.perf_counter()
    for model in models[3:]:
        solver.solve(model)
    return {"seconds": (time.perf_counter() - start) / 20}


def shown(run):
    return f"{run['seconds']:.1f} s" + ("" if run.get("is_finished") else ", not solved")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="scheduling-results.jsonl", help="where to resume")
    arguments = parser.parse_args()
    results, folder = Results(arguments.results), arguments.data

    def run(instance, way, solver="HiGHS", limit=10, measure=timed_solve):
        call = [folder, instance, way, solver, 2, limit]
        key = (measure.__name__, instance, way, solver, limit)
        return results.get(key, lambda: in_fresh_process(call, 3 * limit, measure))

    rows = [
        [
            f"`{name.split('/')[-1] if '.' in name else name}` through `ssal:highs`".replace(
                ".txt", ""
            )
        ]
        + [shown(run(name, way)) for way in ("ssal:", "alone")]
        for name in PACKINGS
    ]
    for name, limit in ("assignment/d10100", 10), ("assignment/e40400", 60), ("mknapcb7/21", 180):
        label = f"`{name}` by the transformation, at `time_limit={limit}`"
        rows.append([label, shown(run(name, "transformation", "", limit)), ""])
    busy = results.get(("busy",), on_a_busy_machine)
    rows.append(
        ["`capital_budgeting.py` at `time_limit=5`, beside six busy processes", shown(busy), ""]
    )
    for name, limit in ("plants/20", 10), ("mknapcb9/0", 5):
        first = run(name, "ssal:", limit=limit, measure=with_an_empty_cache)
        label = f"`{name}` through `ssal:highs` with nothing compiled, at a limit of {limit} s"
        rows.append([label, shown(first), shown(run(name, "alone", limit=limit))])
    for name in "glpk", "highs":
        each = [
            results.get(("loop", way), partial(small_solves, way)) for way in (f"ssal:{name}", name)
        ]
        label = f"Each of twenty small lot-sizing models through `ssal:{name}`"
        rows.append([label, *(f"{1000 * run['seconds']:.0f} ms" for run in each)])
    for name in [*PublicData(folder).names("real"), "containers/1"]:
        lp = results.get(("root", name), partial(in_fresh_process, [folder, name], 60, root_lp))
        if lp.get("ours") and max(lp["alone"], lp["ours"] / 2) > TELLING_SECONDS:
            label = f"The root LP of `{name.removesuffix('.mps.gz')}`"
            rows.append([label, f"{lp['ours']:.2f} s", f"{lp['alone']:.2f} s"])
    publish("benchmarks.md", "scheduling", ["Case", "Ours", "The solver alone"], rows)


if __name__ == "__main__":
    main()
