"""Do our cuts mislead a solver on badly scaled models? Every answer is judged by enumeration.

python examples/benchmarks/badly_scaled.py
"""

import argparse
import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

import pyomo_ssal

ITEMS = 16
POINTS = np.arange(2**ITEMS)[:, None] >> np.arange(ITEMS) & 1
#: For each solver: one thread and a limit that ends a cycle; and its options for a gap of zero.
SOLVERS = {
    "glpk": ({"tmlim": 3}, {}),
    "highs": ({"time_limit": 3}, {"mip_rel_gap": 0}),
    "cbc": ({"sec": 3}, {}),
    "scip_direct": ({"limits/time": 3}, {}),
    "gurobi_direct": ({"Threads": 1, "TimeLimit": 3}, {"MIPGap": 0}),
    "cplex_direct": ({"threads": 1, "timelimit": 3}, {"mip_tolerances_mipgap": 0}),
}


def offset(random, weights):
    return 10 ** random.integers(5, 13) + random.integers(0, 20, ITEMS)


def penalties(random, weights):
    profits = random.integers(1, 1000, ITEMS)
    count = random.integers(1, 4)
    profits[:count] = random.choice([-1, -1, -2, 1], count) * 10 ** random.integers(6, 13)
    return profits


def large(random, weights):
    return random.integers(1, 10 ** random.integers(6, 13), ITEMS)


def all_sizes(random, weights):
    return (10 ** random.uniform(0, 11, ITEMS)).astype(np.int64)


def as_the_weights(random, weights):
    return weights[0] * 10 ** random.integers(0, 4) + random.integers(0, 2) * np.arange(ITEMS)


PROFITS = [offset, penalties, large, all_sizes, as_the_weights]


@dataclass
class Case:
    """Maximise profits.x under weights.x <= capacities, all in whole units."""

    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray
    #: How the Pyomo model is spelled.
    units_per_dollar: int
    has_helper: bool
    overrun_price: int

    @classmethod
    def seeded(cls, seed):
        random = np.random.default_rng(seed)
        weights = random.integers(1, 10 ** random.choice([1, 3, 6, 9]), (1 + seed % 3, ITEMS))
        profits = PROFITS[seed % len(PROFITS)](random, weights)
        inside = random.permutation(ITEMS) < random.integers(4, 11)
        if random.random() < 0.3:
            weights = np.vstack((weights, [[1] * ITEMS, [-1] * ITEMS]))
        sign = random.choice([1, 1, -1])
        price = 10**9 if random.random() < 0.15 else 0
        spelling = int(random.choice([1, 100])), random.random() < 0.25, price
        return cls(sign * profits, sign * weights, sign * weights @ inside, *spelling)

    def values(self, points):
        excess = np.maximum(points @ self.weights.T - self.capacities, 0)
        may_exceed = 1 if self.overrun_price else 0
        worth = (points @ self.profits).astype(object)
        worth -= self.overrun_price * excess[:, 0].astype(object)
        return worth[~excess[:, may_exceed:].any(axis=1)]

    def model(self):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(ITEMS), domain=pyo.Binary)
        model.rows = pyo.ConstraintList()

        def total(numbers):
            return sum(
                a / self.units_per_dollar * model.x[j] for j, a in enumerate(numbers.tolist())
            )

        loads, worth = list(map(total, self.weights)), total(self.profits)
        if self.overrun_price:
            model.overrun = pyo.Var(domain=pyo.NonNegativeReals)
            loads[0], worth = loads[0] - model.overrun, worth - self.overrun_price * model.overrun
        for load, capacity in zip(loads, self.capacities.tolist()):
            model.rows.add(load <= capacity / self.units_per_dollar)
        if self.has_helper:
            model.worth = pyo.Var()
            model.rows.add(model.worth == worth)
            worth = model.worth
        model.goal = pyo.Objective(expr=worth, sense=pyo.maximize)
        return model


def is_right(case, optimum, model, name, options):
    """Whether the solver's plan, rounded, is feasible and worth the optimum."""
    try:
        results = pyomo_ssal.find_solver(name).solve(model, load_solutions=False, options=options)
        pyo.assert_optimal_termination(results)
        model.solutions.load_from(results)
    except Exception:  # Each solver fails in its own way.
        return False
    plan = np.array([[round(x.value or 0) for x in model.x.values()]])
    return case.values(plan).tolist() == [optimum]


def outcomes(seed, solvers=SOLVERS):
    case = Case.seeded(seed)
    model, optimum = case.model(), case.values(POINTS).max()
    report = pyo.TransformationFactory("mkp.ssal").apply_to(model)
    if report.stop_reason in ("infeasible", "unbounded", "lp_failed", "lp_integral"):
        yield str(report.stop_reason)
    if report.optimum is not None:
        yield "proved" if report.optimum == optimum / case.units_per_dollar else "WRONG OPTIMUM"
    if report.cuts:
        yield "cuts attached"
        for name in solvers:
            limits, no_gap = SOLVERS[name]
            settings = {f"{name} at its default gap": limits, name: limits | no_gap}
            for title, options in list(settings.items())[not no_gap :]:
                if not is_right(case, optimum, model, name, options):
                    was_right = is_right(case, optimum, case.model(), name, options)
                    yield f"{title}: {'MISLED' if was_right else 'wrong with and without'}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    first = parser.parse_args().first_seed
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    seeds = range(first, first + 500)
    for outcome, count in Counter(each for seed in seeds for each in outcomes(seed)).items():
        print(f"{count:4} {outcome}")
