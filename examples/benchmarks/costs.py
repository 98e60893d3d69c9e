"""Measurements of what we cost, and of sensitivity analysis. Each runs in a fresh process."""

import math
import re
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from formulations import dot, knapsack, minimising, new_model, variables
from instances import sparse_assignment

import pyomo_ssal

GUROBI_LIMIT = 60


def small_lot_sizing(random, periods=12):
    demands, runs = random.integers(10, 90, periods), variables(model := new_model(), "y", periods)
    made, stock = (variables(model, name, periods, domain=pyo.NonNegativeReals) for name in "xs")
    for t, demand in enumerate(demands.tolist()):
        model.rows.add((stock[t - 1] if t else 0) + made[t] == demand + stock[t])
        model.rows.add(made[t] <= int(demands.sum()) * runs[t])
    return minimising(model, dot(random.integers(100, 300, periods), runs) + sum(stock))


def small_solves(name):
    """Time twenty small lot-sizing models, after three to warm up, and return the mean."""
    solver = pyomo_ssal.find_solver(name)
    models = [small_lot_sizing(np.random.default_rng(seed)) for seed in range(23)]
    for model in models[:3]:
        solver.solve(model)
    start = time.perf_counter()
    for model in models[3:]:
        solver.solve(model)
    return {"seconds": (time.perf_counter() - start) / 20}


def before_the_search(nonzeros, name):
    """Time a solve whose limit ends it as soon as it has read the model, and measure its memory."""
    model = sparse_assignment(nonzeros // 2)
    megabytes, start = _megabytes("VmRSS"), time.perf_counter()
    pyo.SolverFactory(name).solve(model, options={"time_limit": 0.1}, load_solutions=False)
    return {"seconds": time.perf_counter() - start, "megabytes": _megabytes("VmHWM") - megabytes}


def _megabytes(entry):
    return int(re.search(rf"{entry}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def _budgets(seed, items=100, budgets=5):
    """Return profits, weights and capacities by Chu and Beasley's recipe."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1001, (budgets, items))
    profits = weights.sum(axis=0) // budgets + random.integers(0, 501, items)
    return profits, weights, weights.sum(axis=1) // 4


def flips(way, seed):
    """Time the optimum of a 100 x 5 knapsack with each binary forced to its other value."""
    model, solver = knapsack(*_budgets(seed)), pyo.SolverFactory("ssal:highs")
    start = time.perf_counter()
    if way == "sensitivity":
        found = pyomo_ssal.sensitivity(model, constraints=[])
        optima = [each.objective if each.is_proved else None for each in found.flipped.values()]
        return {"seconds": time.perf_counter() - start, "optima": optima}
    solver.solve(model, options={"mip_rel_gap": 0})
    others = [1 - round(x.value) for x in model.x.values()]
    if way == "Gurobi":
        return _scenarios_by_gurobi(seed, others)
    optima = []
    for x, other in zip(model.x.values(), others):
        x.fix(other)
        solver.solve(model, options={"mip_rel_gap": 0})
        optima.append(pyo.value(model.profit))
        x.unfix()
    return {"seconds": time.perf_counter() - start, "optima": optima}


def _scenarios_by_gurobi(seed, others):
    import gurobipy

    profits, weights, capacities = _budgets(seed)
    settings = {"OutputFlag": 0, "Threads": 2, "MIPGap": 0, "TimeLimit": GUROBI_LIMIT}
    model = gurobipy.Model(env=gurobipy.Env(params=settings))
    x = list(model.addVars(len(profits), vtype="B", obj=profits.tolist()).values())
    for row, capacity in zip(weights.tolist(), capacities.tolist()):
        model.addConstr(gurobipy.LinExpr(row, x) <= capacity)
    model.ModelSense, model.NumScenarios = gurobipy.GRB.MAXIMIZE, len(x)
    model.update()
    for scenario, (variable, other) in enumerate(zip(x, others)):
        model.Params.ScenarioNumber = scenario
        variable.ScenNLB = variable.ScenNUB = other
    model.optimize()
    best = []
    for scenario in range(len(x)):
        model.Params.ScenarioNumber = scenario
        best.append(round(model.ScenNObjVal) if math.isfinite(model.ScenNObjVal) else None)
    return {"seconds": model.Runtime, "optima": best}
