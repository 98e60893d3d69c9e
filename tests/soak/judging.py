"""Each claim of a run, and each answer of a solver, held against the case's feasible points."""

import numpy as np

from .points import feasible_points, holds, nearest_feasible

#: What solvers take for an integer; by what share they may miss a row, and an objective.
_INTEGER_TOLERANCE, _ROW_PRECISION, _OBJECTIVE_PRECISION = 1e-5, 1e-7, 1e-6
_AT_A_LIMIT = ("maxTimeLimit", "intermediateNonInteger")
#: To give none and to give an infeasible one are the same failure, since `ssal:` rejects those.
_NO_SOLUTION = "no feasible solution"
_EMPTY_OPTIMUM = "an optimum without a feasible solution"


class FalseClaim(Exception):
    pass


def _require(condition, complaint):
    if not condition:
        raise FalseClaim(complaint)


def _that_hold(faults):
    return {fault for fault, is_there in faults.items() if is_there}


class Judge:
    """It learns each feasible point that a run finds, so the runs also check each other."""

    def __init__(self, case, spelling, random):
        self._case, self._spelling, self._random = case, spelling, random
        self._points, self._bounds = np.zeros((0, case.width)), set()
        self._learn(feasible_points(case, random))
        # An optimum is exact if the profits are short decimals on integers, and else nearly so.
        self._is_exact = abs(spelling.objective_scale) == 1 and not any(case.is_continuous)

    def hints(self):
        """Up to three feasible points, the best last. It may well be an optimum."""
        by_profit = self._values[self._keeps_fixed][np.argsort(-self._profits)]
        ranks = np.unique(self._random.geometric(0.3, 3) - 1)[::-1]
        return [by_profit[rank] for rank in ranks if rank < len(by_profit)]

    def check_report(self, report, model, fixed_is_permanent):
        if report.solution is not None:
            values = [report.solution.get(x, x.value) for x in model.x.values()]
            self._check_solution(values, report.incumbent_objective)
        _require(report.stop_reason != "unbounded", "it is called unbounded")
        _require(report.optimum in (None, report.incumbent_objective), "no point has the optimum")
        self._bounds |= {*report.bounds, report.best_bound, report.optimum} - {None}
        if report.stop_reason == "infeasible":
            _require(self.best == -np.inf, "it is called infeasible")
        for bound in self._bounds:
            profit = self._spelling.profit_of(bound)
            _require(
                profit >= self.best - self._precision(bound),
                f"the bound {bound!r} is a profit of {profit!r}, but a point has {self.best!r}",
            )
        values = self._values[self._keeps_fixed] if fixed_is_permanent else self._values
        for cut in report.cuts:
            self._check_cut(cut, values)

    def check_flip(self, answer, model, column, value):
        """No known point with this value of the variable beats the proved answer."""
        has_value = self._values[self._keeps_fixed][:, column] == value
        best = self._profits[has_value].max(initial=-np.inf)
        if answer.status == "infeasible":
            _require(best == -np.inf, f"x[{column}] = {value} is called infeasible")
            return
        values = [answer.solution.get(x, x.value) for x in model.x.values()]
        _require(values[column] == value, f"x[{column}] is not flipped")
        self._check_solution(values, answer.objective)
        profit = self._spelling.profit_of(answer.bound) + self._precision(answer.bound)
        _require(profit >= best, f"with x[{column}] = {value}, a point has a profit of {best!r}")

    def check_same_optimum(self, first, second):
        """None stands for an infeasible model."""
        is_same = first is second
        if first is not None and second is not None:
            difference = self._spelling.profit_of(first) - self._spelling.profit_of(second)
            is_same = abs(difference) <= 2 * self._precision(first)
        _require(is_same, f"a changed budget gives {first!r}, and the edited model {second!r}")

    def faults_of(self, answer, gap):
        """Name each kind of thing that is wrong with an answer, beyond a solver's tolerances."""
        if answer.has_crashed:
            return {f"a crash with {answer.ending}"}
        if answer.values is not None:
            return self._faults_of_solution(answer, gap)
        if self.best == -np.inf:
            return set()
        best = self._points[self._keeps_fixed][self._profits.argmax()]
        return _that_hold(
            {
                _NO_SOLUTION: answer.ending not in _AT_A_LIMIT,
                "a false claim of infeasibility": answer.ending.startswith("infeasible"),
                "a false claim of unboundedness": answer.ending == "unbounded",
                _EMPTY_OPTIMUM: answer.ending == "optimal",
                "a false bound": self._is_beaten(answer.bound, self._solvers_precision(best)),
            }
        )

    def _faults_of_solution(self, answer, gap):
        spelling, point = self._spelling, self._point_of(answer.values)
        profit, slack = point @ self._case.profit, self._solvers_precision(point)
        is_feasible, is_optimal = self._holds_for_a_solver(point), answer.ending == "optimal"
        stated = profit if answer.objective is None else spelling.profit_of(answer.objective)
        # A solver may measure its gap with the objective's constant, or without.
        size = abs(spelling.objective_constant / spelling.objective_scale) + spelling.profit_offset
        size += max(abs(profit), abs(self._profits.max(initial=profit)))
        return _that_hold(
            {
                _NO_SOLUTION: not is_feasible,
                _EMPTY_OPTIMUM: is_optimal and not is_feasible,
                "an objective that the values do not have": abs(stated - profit) > slack,
                "a false bound": self._is_beaten(answer.bound, slack),
                "a false optimum": is_optimal and profit < self.best - slack - gap * size,
            }
        )

    def _is_beaten(self, bound, slack):
        return bound is not None and self._spelling.profit_of(bound) < self.best - slack

    def excuses_from(self, alone, gap, is_ending_ours):
        """Name the faults that the solver alone shows to be its own."""
        faults = self.faults_of(alone, gap)
        if alone.values is None or self._holds_for_a_solver(self._point_of(alone.values), 0):
            return faults
        # `ssal:` may reject an infeasible solution, but only a solver may call one optimal.
        return faults | ({_NO_SOLUTION} if is_ending_ours else {_NO_SOLUTION, _EMPTY_OPTIMUM})

    def check_beside_report(self, answer, report):
        """The answer of `ssal:` is no worse than what we knew, whatever the solver did."""
        if report.solution is not None:
            _require(answer.values is not None, "our solution is not on the model")
            point = self._point_of(answer.values)
            _require(self._holds_for_a_solver(point), "an infeasible solution displaces ours")
            ours = report.incumbent_objective
            loss = self._spelling.profit_of(ours) - point @ self._case.profit
            _require(loss <= self._solvers_precision(point), "a worse solution displaces ours")
        if report.optimum is not None:
            _require(answer.ending == "optimal", f"our optimum ends as {answer.ending}")

    def _learn(self, points):
        case = self._case
        self._points = points = np.vstack((self._points, points))
        self._values = self._spelling.values_at(points)
        self._keeps_fixed = np.all(points[:, list(case.fixed)] == list(case.fixed.values()), axis=1)
        self._profits = points[self._keeps_fixed] @ case.profit
        #: No true bound is below this. It is the optimum if the points are complete.
        self.best = self._profits.max(initial=-np.inf)

    def _point_of(self, values):
        """A variable that is in no constraint and has no profit may be left without a value."""
        point = self._spelling.point_of(np.array(values, dtype=float))
        return np.where(np.isnan(point), np.clip(0, self._case.lower, self._case.upper), point)

    def _check_solution(self, values, objective):
        case, point = self._case, self._point_of(values)
        _require(
            holds(case, point[None], self._spelling.noise)[0], f"the point {values} is infeasible"
        )
        _require(self._keeps_fixed_values(point), "a fixed value moved")
        error = abs(point @ case.profit - self._spelling.profit_of(objective))
        _require(error <= self._precision(objective), f"the point is not worth {objective!r}")
        if point @ case.profit > self.best:
            self._learn(nearest_feasible(case, point[None]))

    def _keeps_fixed_values(self, point):
        return all(abs(point[j] - value) < 1e-6 for j, value in self._case.fixed.items())

    def _holds_for_a_solver(self, point, precision=_ROW_PRECISION):
        """Each value and each row may be off by this share of its size."""
        case, sizes = self._case, self._spelling.sizes(point)
        is_near = np.abs(point - np.round(point)) <= _INTEGER_TOLERANCE
        point = np.where(is_near & ~np.array(case.is_continuous), np.round(point), point)
        tolerance = self._spelling.noise + precision * sizes.max()
        row_tolerance = precision * (1e4 + np.abs(case.dense()[0]) @ sizes)
        is_within = holds(case, point[None], tolerance, row_tolerance)[0]
        return is_within and self._keeps_fixed_values(point)

    def _precision(self, objective):
        size = abs(objective / self._spelling.objective_scale)
        return 0.25 if self._is_exact else 1e-3 + 1e-9 * size + self._spelling.objective_noise

    def _solvers_precision(self, point):
        objective = self._spelling.objective_of(point @ self._case.profit)
        size = np.abs(self._case.profit) @ self._spelling.sizes(point)
        size += abs(objective / self._spelling.objective_scale)
        return self._precision(objective) + _OBJECTIVE_PRECISION * size

    def _check_cut(self, cut, values):
        coefficients, columns = zip(*((a, x.index()) for a, x in cut.terms()))
        values, coefficients = values[:, columns], np.array(coefficients, dtype=float)
        excess = values @ coefficients - cut.rhs
        noise = 1e-14 * (np.abs(values) @ np.abs(coefficients))
        # A bound cut has a row's own numbers, and so that row's noise.
        allowed = noise + (1e-6 if cut.proof == "bound" else 0)
        _require(np.all(excess <= allowed), f"{cut!r} is exceeded by {excess.max(initial=0):g}")
