"""Each claim of a run, held against the feasible points of the case."""

from dataclasses import replace

import numpy as np

from .points import feasible_points, holds


class FalseClaim(Exception):
    pass


def _require(condition, complaint):
    if not condition:
        raise FalseClaim(complaint)


class Judge:
    def __init__(self, case, spelling, random):
        self._case, self._spelling, self._random = case, spelling, random
        points = feasible_points(case, random)
        self._values = spelling.values_at(points)
        self._keeps_fixed = np.all(points[:, list(case.fixed)] == list(case.fixed.values()), axis=1)
        #: No true bound is below this. It is the optimum if the points are complete.
        self._profits = points[self._keeps_fixed] @ case.profit
        self.best = self._profits.max(initial=-np.inf)
        # An optimum is exact if the profits are short decimals on integers, and else nearly so.
        self._is_exact = abs(spelling.objective_scale) == 1 and not any(case.is_continuous)

    def hints(self):
        """Up to three feasible points, the best last. It may well be an optimum."""
        by_profit = self._values[self._keeps_fixed][np.argsort(-self._profits)]
        ranks = np.unique(self._random.geometric(0.3, 3) - 1)[::-1]
        return [by_profit[rank] for rank in ranks if rank < len(by_profit)]

    def check_report(self, report, model, fixed_is_permanent):
        is_feasible = self.best > -np.inf
        _require(report.stop_reason != "unbounded", "it is called unbounded")
        _require(report.stop_reason != "infeasible" or not is_feasible, "it is called infeasible")
        for bound in [*report.bounds, report.best_bound]:
            self.check_bound(bound)
        if report.solution is not None:
            values = [report.solution.get(x, x.value or x.lb or 0) for x in model.x.values()]
            self.check_point(values, report.incumbent_objective)
        _require(report.optimum in (None, report.incumbent_objective), "no point has the optimum")
        values = self._values[self._keeps_fixed] if fixed_is_permanent else self._values
        for cut in report.cuts:
            self._check_cut(cut, values)

    def check_bound(self, bound):
        if bound is not None:
            profit = self._spelling.profit_of(bound)
            _require(
                profit >= self.best - self._precision(bound),
                f"the bound {bound!r} is a profit of {profit!r}, but a point has {self.best!r}",
            )

    def check_point(self, values, objective):
        case, point = self._case, self._spelling.point_of(values)
        upper = [np.inf if j in case.unbounded else most for j, most in enumerate(case.upper)]
        case = replace(case, upper=upper)
        _require(
            holds(case, point[None], self._spelling.noise)[0], f"the point {values} is infeasible"
        )
        _require(all(point[j] == value for j, value in case.fixed.items()), "a fixed value moved")
        error = abs(point @ case.profit - self._spelling.profit_of(objective))
        _require(error <= self._precision(objective), f"the point is not worth {objective!r}")

    def _precision(self, objective):
        size = abs(objective / self._spelling.objective_scale)
        return 0.25 if self._is_exact else 1e-3 + 1e-9 * size + self._spelling.objective_noise

    def _check_cut(self, cut, values):
        coefficients, columns = zip(*((a, x.index()) for a, x in cut.terms()))
        values, coefficients = values[:, columns], np.array(coefficients, dtype=float)
        excess = values @ coefficients - cut.rhs
        noise = 1e-14 * (np.abs(values) @ np.abs(coefficients))
        # A bound cut has a row's own numbers, and so that row's noise.
        allowed = noise + (1e-6 if cut.proof == "bound" else 0)
        _require(np.all(excess <= allowed), f"{cut!r} is exceeded by {excess.max(initial=0):g}")
