"""One measurement in a process of its own, so that it pays for loading as a user's script does.

The process is forked from one that has only imported Pyomo and this package. The time of our
import is measured apart, and added.
"""

import functools
import logging
import multiprocessing
import os
import re
import signal
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pyomo.environ as pyo
from instances import build

import pyomo_ssal

#: Pyomo's name for each solver, and its options for one thread and a gap of zero.
SOLVERS = {
    "GLPK": ("glpk", {}),
    "HiGHS": ("highs", {"threads": 1, "mip_rel_gap": 0}),
    "HiGHS on two threads": ("highs", {"threads": 2, "mip_rel_gap": 0}),
    "CBC": ("cbc", {"ratioGap": 0}),
    "SCIP": ("scip_direct", {"limits/gap": 0}),
    "Gurobi": ("gurobi_direct", {"Threads": 1, "MIPGap": 0}),
}
#: With the keyword `timelimit`, Pyomo would kill a GLPK that overruns.
TIME_LIMITS = {"GLPK": "tmlim", "HiGHS": "time_limit", "Gurobi": "TimeLimit"}
TIME_LIMITS["HiGHS on two threads"] = "time_limit"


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


def solve(model, way, solver_name, options, say):
    """Returns the optimum, or None. With no solver, only the transformation runs."""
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


def measure(pipe, importing, folder, instance, way, solver, options):
    """Sends what it knows when the model is built, and after each stage."""

    def say(**facts):
        pipe.send(facts)

    os.setsid()  # So that a solver's process is stopped along with this one.
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    model, published = build(instance, folder)
    say(published=published)
    start = time.perf_counter()
    try:
        value = solve(model, way, solver, options, say)
    except Exception as error:
        if "size-limited" not in str(error):
            raise
        say(unlicensed=True)
        return
    seconds = time.perf_counter() - start
    say(value=value, seconds=seconds + importing * (way != "alone"))
    if way == "transformation" and solver and seconds < 1.5:
        model, start = build(instance, folder)[0], time.perf_counter()
        solve(model, way, solver, options, say)
        say(again=time.perf_counter() - start)


def timed_solve(pipe, importing, folder, instance, way, solver_name, cores, limit, threads=None):
    """With the solver's own time limit, and on so many cores. A worth is higher if it is better."""
    os.setsid()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    logging.disable(logging.WARNING)
    model, published = build(instance, folder)
    pipe.send({"published": published})
    start = time.perf_counter()
    if way == "transformation":
        report = pyo.TransformationFactory("mkp.ssal").apply_to(model, time_limit=limit)
        facts = {"is_finished": report.optimum is not None, "message": report.search}
    else:
        facts = _within_limit(model, way, solver_name, limit, threads)
    facts["call"] = time.perf_counter() - start
    pipe.send(facts | {"seconds": facts["call"] + importing * (way != "alone")})


def _within_limit(model, way, solver_name, limit, threads):
    name, options = SOLVERS[solver_name]
    keywords = {"options": options | {TIME_LIMITS[solver_name]: limit}, "load_solutions": False}
    if way == "alone":
        try:
            results, facts = pyomo_ssal.find_solver(name).solve(model, **keywords), {}
        except Exception as error:
            if "size-limited" not in str(error):
                raise
            return {"unlicensed": True}
    else:
        solver = pyo.SolverFactory(f"ssal:{name}")
        results = solver.solve(model, ssal_options={"threads": threads}, **keywords)
        facts = {"ours": solver.report.incumbent_objective}
    facts["is_finished"] = pyo.check_optimal_termination(results)
    if len(results.solution):
        model.solutions.load_from(results)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        facts["worth"] = -objective.sense * pyo.value(objective, exception=False)
    return facts | {"message": str(results.solver.message)}


@functools.cache
def seconds_to_import():
    """The median of five, after the import of Pyomo and of numpy, which HiGHS needs too."""
    code = "import time, pyomo.environ, numpy; start = time.time(); import pyomo_ssal; "
    command = [sys.executable, "-c", code + "print(time.time() - start)"]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def in_fresh_process(arguments, limit, measure=measure):
    """All that `measure` says until it ends, or is stopped `limit` seconds after the build."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pyomo.environ", "pyomo_ssal"])
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(outbox, seconds_to_import(), *arguments))
    process.start()
    outbox.close()
    facts = {}
    try:
        facts = inbox.recv()
        deadline = time.monotonic() + limit
        while inbox.poll(max(0, deadline - time.monotonic())):
            facts = inbox.recv() | facts
    except EOFError:
        process.join()
        if process.exitcode:
            raise SystemExit(f"{arguments} failed") from None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
    return {"limit": limit, "value": None, "seconds": limit} | facts
