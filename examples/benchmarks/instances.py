"""The benchmarks' models: generated ones, and public ones with their optima."""

import csv
from pathlib import Path

import layouts
import numpy as np
import pyomo.environ as pyo
from families import FAMILIES
from formulations import dot, knapsack
from large import LARGE
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

import pyomo_ssal


def thesis(n, m, p, seed):
    """The generator of the thesis's section 4.1, with slackness 0.5."""
    random = np.random.default_rng([n, m, round(100 * p), seed])
    weights = random.integers(1000, 10_001, (m, n)) * (random.random((m, n)) <= p)
    profits = weights.sum(axis=0) + random.integers(0, 1001, n)
    return knapsack(profits, weights, weights.sum(axis=1) / 2)


def budgets_with_logic(seed, items=200, budgets=5):
    """Chu and Beasley's recipe, with 10 precedence, 6 exclusion and 4 choose-one rows."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1001, (budgets, items))
    profits = weights.sum(axis=0) // budgets + random.integers(0, 501, items)
    model = knapsack(profits, weights, weights.sum(axis=1) // 4)

    def some(count):
        return [model.x[int(item)] for item in random.choice(items, count, replace=False)]

    for _ in range(10):
        later, earlier = some(2)
        model.rows.add(later <= earlier)
    for _ in range(6):
        model.rows.add(sum(some(2)) <= 1)
    for _ in range(4):
        model.rows.add(sum(some(4)) == 1)
    return model


def sparse_assignment(binaries, seed=0, choices=5, jobs_per_agent=20):
    """Each job can go to a few nearby agents, so the size of a row does not grow with the model."""
    random = np.random.default_rng(seed)
    jobs = binaries // choices
    agents = jobs // jobs_per_agent
    agent = (np.arange(jobs)[:, None] // jobs_per_agent + np.arange(choices)) % agents
    loads, costs = random.integers(5, 26, agent.shape), random.integers(10, 51, agent.shape)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(jobs), range(choices), domain=pyo.Binary)
    x = np.array(list(model.x.values()), dtype=object).reshape(agent.shape)
    model.cost = pyo.Objective(expr=dot(costs.ravel(), x.ravel()))
    model.once = pyo.Constraint(range(jobs), rule=lambda _, job: sum(x[job]) == 1)
    model.capacity = pyo.ConstraintList()
    for own in np.argsort(agent.ravel(), kind="stable").reshape(agents, -1):
        load = loads.ravel()[own]
        model.capacity.add(dot(load, x.ravel()[own]) <= int(0.8 * load.sum() / choices))
    return model


def reordered(model, seed):
    """The same model with its variables declared and written in a random order. Seed 0 keeps it."""
    if seed == 0:
        return model
    old = list(model.component_data_objects(pyo.Var))
    place = dict(zip(map(id, old), np.random.default_rng(seed).permutation(len(old)).tolist()))
    new = pyo.ConcreteModel()
    new.x = pyo.Var(range(len(old)))
    for variable in old:
        twin = new.x[place[id(variable)]]
        twin.domain, twin.bounds = variable.domain, variable.bounds

    def rewritten(expression):
        repn = generate_standard_repn(expression)
        terms = sorted(zip((place[id(v)] for v in repn.linear_vars), repn.linear_coefs))
        terms = terms or [(0, 0)]
        coefficients, variables = [c for _, c in terms], [new.x[j] for j, _ in terms]
        return LinearExpression(linear_coefs=coefficients, linear_vars=variables) + repn.constant

    objective = next(model.component_data_objects(pyo.Objective))
    new.objective = pyo.Objective(expr=rewritten(objective.expr), sense=objective.sense)
    new.rows = pyo.ConstraintList()
    for row in model.component_data_objects(pyo.Constraint):
        body = rewritten(row.body)
        new.rows.add(body == row.ub if row.equality else (row.lb, body, row.ub))
    return new


def build(name, folder):
    """The model of a name such as "plants/1" or "sscflp/diaz/p7", and its published optimum."""
    kind, _, which = name.partition("/")
    if kind in (generated := FAMILIES | LARGE) and which.isdecimal():
        return generated[kind](np.random.default_rng(int(which))), None
    if kind == "thesis":
        n, m, p = which.split()
        return thesis(int(n), int(m), float(p), seed=0), None
    return PublicData(folder).named(name)


class PublicData:
    """The folder that docs/benchmarks.md describes. Each method gives a model and its optimum."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def _table(self, name):
        with open(self.folder / name, newline="") as file:
            return list(csv.DictReader(file))

    def chu_beasley(self, number, index):
        name = f"mknapcb{number}.txt"
        values = [row for row in self._table("orlib/mknapcb-values.csv") if row["file"] == name]
        model = pyomo_ssal.read_model(self.folder / "orlib" / name, instance=index)
        return model, float(values[index]["best_known"])

    def miplib(self, name):
        (row,) = (row for row in self._table("miplib/optima.csv") if row["name"] == name)
        model = pyomo_ssal.read_model(self.folder / "miplib" / f"{name}.mps.gz")
        return model, float(row["optimum"])

    def names(self, family):
        return [f"{family}/{row['file']}" for row in self._table(f"{family}/optima.csv")]

    def named(self, name):
        """By its path under the folder; or as in "mknapcb5/10" and "miplib/lseu"."""
        family, _, file = name.partition("/")
        if family.startswith("mknapcb"):
            return self.chu_beasley(int(family[-1]), int(file))
        if family == "miplib":
            return self.miplib(file)
        if family == "mdmkp":
            return pyomo_ssal.read_model(self.folder / name), None
        if family == "large":
            return PublicData(self.folder / family).named(file)
        (row,) = (row for row in self._table(f"{family}/optima.csv") if row["file"] == file)
        path = next(p for p in (self.folder / name, self.folder / f"{name}.gz") if p.exists())
        value = float(row["value"]) if row["value"] else None
        if family in ("assignment", "pisinger", "real"):
            return pyomo_ssal.read_model(
                path, sense="min" if family == "assignment" else None
            ), value
        return layouts.read(family, path), value
