"""One measurement in a process of its own, so that it pays for loading as a user's script does.

It prints a line of JSON when the model is built, and one after each stage.
"""

import json
import logging
import re
import sys
import time
from pathlib import Path

import pyomo.environ as pyo

#: Pyomo's name for each solver, and its options for one thread and a gap of zero.
SOLVERS = {
    "GLPK": ("glpk", {}),
    "HiGHS": ("highs", {"threads": 1, "mip_rel_gap": 0}),
    "CBC": ("cbc", {"ratioGap": 0}),
    "SCIP": ("scip_direct", {"limits/gap": 0}),
    "Gurobi": ("gurobi_direct", {"Threads": 1, "MIPGap": 0}),
}


def say(**facts):
    print("measured", json.dumps(facts), flush=True)


def summary(report):
    return {
        "ours": report.seconds,
        "cuts": len(report.cuts),
        "optimum": report.optimum,
        "incumbent": report.incumbent_objective,
        "bound": report.best_bound,
        "needed": report.seconds_needed,
    }


def peak_megabytes():
    """On Linux. Unlike `resource`, this does not inherit the peak of the parent process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def solve(model, way, solver_name, options):
    """Returns the optimum, or None. With no solver, only the transformation runs."""
    import pyomo_ssal

    if way not in ("alone", "ssal:"):
        report = pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)
        say(**summary(report), megabytes=peak_megabytes())
        if not solver_name:
            return report.optimum
    name, solver_options = SOLVERS[solver_name]
    if way == "ssal:":
        solver, keywords = pyo.SolverFactory(f"ssal:{name}"), {"ssal_options": options}
    else:
        solver, keywords = pyomo_ssal.find_solver(name), {}
    results = solver.solve(model, options=solver_options, **keywords)
    if way == "ssal:":
        say(**summary(solver.report))
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    return pyo.value(objective) if pyo.check_optimal_termination(results) else None


def main(folder, instance, way, solver, options):
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    start = time.perf_counter()
    import pyomo_ssal  # noqa: F401

    importing = (time.perf_counter() - start) * (way != "alone")
    from instances import build

    model, published = build(instance, folder)
    say(published=published)
    start = time.perf_counter()
    value = solve(model, way, solver, options)
    seconds = importing + time.perf_counter() - start
    say(value=value, seconds=seconds)
    if way == "transformation" and solver and seconds < 1.5:
        model, start = build(instance, folder)[0], time.perf_counter()
        solve(model, way, solver, options)
        say(again=time.perf_counter() - start)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
