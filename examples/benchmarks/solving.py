"""One timed solve through Pyomo, on one thread and to a gap of zero."""

import logging
import math
import time

import pyomo.environ as pyo

import pyomo_ssal

#: Pyomo's name for each solver, its options, and what it calls its time limit.
SOLVERS = {
    "GLPK": ("glpk", {}, "tmlim"),
    "GLPK --cuts": ("glpk", {"cuts": None}, "tmlim"),
    "HiGHS": ("highs", {"threads": 1, "mip_rel_gap": 0}, "time_limit"),
    "CBC": ("cbc", {"ratioGap": 0}, "sec"),
    "SCIP": ("scip_direct", {"limits/gap": 0}, "limits/time"),
    "Gurobi": ("gurobi_direct", {"Threads": 1, "MIPGap": 0}, "TimeLimit"),
}

#: The transformation's options in each column of the tables.
VARIANTS = {
    "alone": None,
    "thesis": {"method": "thesis"},
    "no objective cut": {"objective_cut": False},
    "default": {},
}
SPARSE_LIMIT = 8

logging.getLogger("pyomo").setLevel(logging.CRITICAL)


def measure(model, solver_name, limit, options=None):
    """Transform with `options`, unless they are None, and solve. A time-out counts at its limit."""
    name, solver_options, limit_option = SOLVERS[solver_name]
    solver = pyomo_ssal.find_solver(name)
    start = time.perf_counter()
    report = None if options is None else transform(model, threads=1, **options)
    left = max(1, math.ceil(limit - (time.perf_counter() - start)))
    results = solver.solve(
        model, load_solutions=False, options={**solver_options, limit_option: left}
    )
    finished = pyo.check_optimal_termination(results)
    if finished:
        model.solutions.load_from(results)
    seconds = time.perf_counter() - start
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    return {
        "seconds": seconds if finished else max(limit, report.seconds if report else 0),
        "finished": bool(finished),
        "value": pyo.value(objective) if finished else None,
        **({} if report is None else summary(report)),
    }


def transform(model, **options):
    return pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)


def summary(report):
    return {
        "transformation": report.seconds,
        "cuts": len(report.cuts),
        "optimum": report.optimum,
        "before": report.bound_before,
        "after": report.bound_after,
        "needed": report.seconds_needed,
    }
