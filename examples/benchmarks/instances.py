"""The benchmarks' models: generated ones, and public ones with their optima."""

import csv
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

import pyomo_ssal


def dot(coefficients, variables):
    terms = [(c, v) for c, v in zip(np.asarray(coefficients).tolist(), variables) if c]
    return LinearExpression(linear_coefs=[c for c, _ in terms], linear_vars=[v for _, v in terms])


def knapsack(profits, weights, capacities):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(profits)), domain=pyo.Binary)
    x = list(model.x.values())
    model.profit = pyo.Objective(expr=dot(profits, x), sense=pyo.maximize)
    model.rows = pyo.ConstraintList()
    for row, capacity in zip(weights, capacities):
        if np.any(row):
            model.rows.add(dot(row, x) <= float(capacity))
    return model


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


def assignment(costs, loads, capacities, sense):
    agents, jobs = costs.shape
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(agents), range(jobs), domain=pyo.Binary)
    x = np.array(list(model.x.values()), dtype=object).reshape(agents, jobs)
    model.cost = pyo.Objective(expr=dot(costs.ravel(), x.ravel()), sense=sense)
    model.once = pyo.Constraint(range(jobs), rule=lambda _, job: sum(x[:, job]) == 1)
    model.capacity = pyo.Constraint(
        range(agents), rule=lambda _, agent: dot(loads[agent], x[agent]) <= int(capacities[agent])
    )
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


class PublicData:
    """A folder with orlib/, miplib/, gap/ and mdmkp/. Each method gives a model and its optimum."""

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

    def miplib_names(self):
        return [row["name"] for row in self._table("miplib/optima.csv")]

    def miplib(self, name):
        (row,) = (row for row in self._table("miplib/optima.csv") if row["name"] == name)
        model = pyomo_ssal.read_model(self.folder / "miplib" / f"{name}.mps.gz")
        return model, float(row["optimum"])

    def gap_names(self):
        return [
            (Path(row["file"]).stem, int(row["index"])) for row in self._table("gap/optima.csv")
        ]

    def gap(self, name, index):
        row = [row for row in self._table("gap/optima.csv") if row["file"] == f"{name}.txt"][index]
        sense = "max" if row["max_optimum"] else "min"
        path = self.folder / "gap" / f"{name}.txt"
        model = pyomo_ssal.read_model(path, instance=index, sense=sense)
        return model, float(row[f"{sense}_optimum"])

    def multi_demand_names(self):
        return sorted(path.stem for path in (self.folder / "mdmkp").glob("*.txt"))

    def multi_demand(self, name):
        """The value is the best known, which is not proved."""
        model = pyomo_ssal.read_model(self.folder / "mdmkp" / f"{name}.txt")
        return model, float(model.doc.rpartition("stated best known ")[2])
