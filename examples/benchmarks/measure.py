"""One timed solve in a process of its own, so that it pays for loading as a user's script does.

The process is forked from one that has only imported Pyomo and this package. The time of our
import is measured apart, and added.
"""

import functools
import logging
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pyomo.environ as pyo
from instances import build

import pyomo_ssal

#: Pyomo's name for each solver, its option for a time limit, and those for a gap of zero.
SOLVERS = {
    "HiGHS": ("highs", "time_limit", {"threads": 1, "mip_rel_gap": 0}),
    "HiGHS on two threads": ("highs", "time_limit", {"threads": 2, "mip_rel_gap": 0}),
    "GLPK": ("glpk", "tmlim", {}),
    "CBC": ("cbc", "sec", {"ratioGap": 0}),
    "SCIP": ("scip_direct", "limits/time", {"limits/gap": 0}),
    "Gurobi": ("gurobi_direct", "TimeLimit", {"Threads": 1, "MIPGap": 0}),
}


def timed_solve(model, way, solver, limit):
    """Solve the model "alone", behind "ssal:", or after the "transformation"; say how it went."""
    if solver == "CP-SAT":
        return _by_cp_sat(model, limit)
    name, limit_option, options = SOLVERS[solver]
    start, is_our_proof = time.perf_counter(), False
    if way == "transformation":
        is_our_proof = pyo.TransformationFactory("mkp.ssal").apply_to(model).optimum is not None
        limit = max(1, round(limit - (time.perf_counter() - start)))
    interface = (
        pyo.SolverFactory(f"ssal:{name}") if way == "ssal:" else pyomo_ssal.find_solver(name)
    )
    results = interface.solve(model, options=options | {limit_option: limit}, load_solutions=False)
    if has_solution := len(results.solution) > 0:
        model.solutions.load_from(results)
    return {
        "seconds": time.perf_counter() - start,
        "is_finished": pyo.check_optimal_termination(results),
        "is_our_proof": is_our_proof or "proved by pyomo-ssal" in str(results.solver.message),
        "objective": pyo.value(objective_of(model), exception=False) if has_solution else None,
    }


def objective_of(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def _by_cp_sat(model, limit):
    """Pyomo has no interface to CP-SAT, so it gets a file, and only its solve is timed."""
    from ortools.linear_solver.python import model_builder

    # It would only approximate a continuous variable.
    if not all(x.is_integer() or x.fixed for x in model.component_data_objects(pyo.Var)):
        return {"is_refused": True}
    with tempfile.TemporaryDirectory() as scratch:
        model.write(file := str(Path(scratch, "model.mps")))
        (program := model_builder.Model()).import_from_mps_file(file)
    solver = model_builder.Solver("sat")
    solver.set_solver_specific_parameters(
        f"num_workers: 2, max_time_in_seconds: {limit}, absolute_gap_limit: 0"
    )
    start = time.perf_counter()
    status = solver.solve(program).name
    if status not in ("OPTIMAL", "FEASIBLE", "NOT_SOLVED", "UNKNOWN_STATUS"):
        return {"is_refused": True}
    return {
        "seconds": time.perf_counter() - start,
        "is_finished": status == "OPTIMAL",
        "is_our_proof": False,
        "objective": float(solver.objective_value) if status in ("OPTIMAL", "FEASIBLE") else None,
    }


def solve_instance(folder, instance, way, solver, cores, limit):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    model, published = build(instance, folder)
    facts = {"published": published, "sense": int(objective_of(model).sense)}
    return facts | timed_solve(model, way, solver, limit)


@functools.cache
def seconds_to_import():
    """Return the median of five, after the import of Pyomo and of numpy, which HiGHS needs too."""
    code = "import time, pyomo.environ, numpy; start = time.time(); import pyomo_ssal; "
    command = [sys.executable, "-c", code + "print(time.time() - start)"]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def in_fresh_process(function, *arguments, **environment):
    """Return the function's result, from a process with these environment variables."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pyomo.environ", "pyomo_ssal"])
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(outbox, function, arguments, environment))
    process.start()
    outbox.close()
    try:
        return inbox.recv()
    except EOFError:
        raise SystemExit(f"{arguments} failed") from None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def _send(pipe, function, arguments, environment):
    os.setsid()  # So that the processes that it starts are stopped along with it.
    os.environ.update(environment)
    logging.disable(logging.WARNING)
    pipe.send(function(*arguments))
