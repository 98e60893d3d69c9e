"""A case as a user might write it. In exact arithmetic, no spelling changes the answer."""

import math
from collections import Counter

import numpy as np

from .numbers import Numbers

_SCALES = [1, -1, 0.01, 1 / 3, 1 / 7, 2**0.5, 1e4, 0.001, -0.29]
_LARGE_CONSTANTS = [123_456_789.01, 9_876_543_210.99, 1e8 / 3]
_SCRIPT = """import pyomo.environ as pyo
from pyomo.environ import Binary, Integers, Reals

import pyomo_ssal

m = pyo.ConcreteModel()
x = m.x = pyo.Var(range({count}))
for j, (domain, lower, upper) in enumerate([{variables}]):
    x[j].domain, x[j].bounds = domain, (lower, upper)
m.spent = pyo.Param(initialize={spent!r}, mutable=True)
m.rows = pyo.ConstraintList()
{lines}
"""


class _Plain(Numbers):
    """Takes the first of any options, and no chances."""

    def chance(self, probability):
        return False

    def one_of(self, *options):
        return options[0]


class Spelling:
    """`script` builds the model `m`. Each x[j] is an affine function of the case's variables."""

    def __init__(self, case, random):
        self._case, self._draw = case, (_Plain if case.is_plain else Numbers)(random)
        draw = self._draw
        self._declared, self._forms, self._lines = [], [], []
        self._spent = draw.one_of(*_LARGE_CONSTANTS)
        self._scales = draw.one_of([1], [1], [0.01], _SCALES)
        self._helper_chance, self._constant_chance = (draw.one_of(0, 0, 0, 0.4) for _ in range(2))
        #: How far a large constant may leave a continuous variable from its true value.
        self.noise = 1e-5 + self._constant_chance * 1e-14 * self._spent / min(
            map(abs, self._scales)
        )
        self._expands = draw.chance(0.5)
        self._bound_as_row_chance = draw.one_of(0, 0, 0, 0, 0, 0.2)
        self._fractional_bound_chance = draw.one_of(*[0] * 11, 0.3)

        # The case's variable j is  offset[j] + sign[j] * x[place[j]].
        complement_chance, shift_chance = draw.one_of(0, 0, 0, 0, 0.3, 1), draw.one_of(0, 0, 0, 0.3)
        self._sign = np.where(draw.taken(case.width, complement_chance), -1, 1)
        shifts = draw.taken(case.width, shift_chance) * draw.one_of(1, 1, 5, -2)
        self._offset = np.where(self._sign < 0, np.ceil(case.upper), shifts).astype(np.int64)
        order = random.permutation(case.width) if draw.chance(0.5) else np.arange(case.width)
        self._place = np.argsort(order)
        for column in order.tolist():
            self._declare_own(column)
        for row in (
            random.permutation(len(case.rows)) if draw.chance(0.5) else range(len(case.rows))
        ):
            self._add_row(*case.rows[row])
        if draw.chance(0.12):
            self._add_shares()
        self._add_objective()
        for column, value in case.fixed.items():
            own = round(self._sign[column] * (value - self._offset[column]), 6)
            self._lines.append(f"x[{self._place[column]}].fix({own})")
        self.script = _SCRIPT.format(
            count=len(self._declared),
            variables=", ".join(self._declared),
            spent=self._spent,
            lines="\n".join(self._lines),
        )

    def values_at(self, points):
        """A row of x for each of the case's points."""
        forms = np.array(self._forms)
        return points @ forms[:, :-1].T + forms[:, -1]

    def point_of(self, values):
        return self._offset + self._sign * np.array(values)[self._place]

    def profit_of(self, objective):
        return (objective - self.objective_constant) / self.objective_scale

    def objective_of(self, profit):
        return self.objective_constant + self.objective_scale * profit

    def sizes(self, point):
        """How large each of the case's variables is to a solver, which sees it shifted."""
        return np.maximum(np.abs(point), np.abs(point - self._offset))

    def _declare(self, domain, lower, upper, terms, constant=0):
        lower, upper = (None if math.isinf(bound) else bound for bound in (lower, upper))
        self._declared.append(f"({domain}, {lower}, {upper})")
        self._forms.append(form := np.zeros(self._case.width + 1))
        form[list(terms)], form[-1] = list(terms.values()), constant
        return f"x[{len(self._declared) - 1}]"

    def _declare_own(self, column):
        case, sign, offset = self._case, int(self._sign[column]), int(self._offset[column])
        ends = (round(sign * (float(end[column]) - offset), 6) + 0 for end in case.bounds)
        lower, upper = sorted(ends)
        draw, domain = self._draw, "Reals" if case.is_continuous[column] else "Integers"
        if domain == "Integers" and draw.chance(self._fractional_bound_chance):
            lower, upper = lower - draw.one_of(0, 0.5, 0.9), upper + draw.one_of(0, 0.25, 0.9)
        name, is_wide = f"x[{len(self._declared)}]", upper - lower > 1
        if math.isfinite(upper) and draw.chance(self._bound_as_row_chance + 0.1 * is_wide):
            self._lines.append(f"m.rows.add({name} <= {upper})")
            upper = math.inf
        if math.isfinite(lower) and draw.chance(self._bound_as_row_chance):
            self._lines.append(f"m.rows.add({name} >= {lower})")
            lower = -math.inf
        if (domain, lower, upper) == ("Integers", 0, 1) and self._expands:
            domain = "Binary"
        self._declare(domain, lower, upper, {column: sign}, -sign * offset)

    def _sum(self, terms, scale):
        parts, constant = [], 0
        for column, weight in terms.items():
            name, sign = f"x[{self._place[column]}]", int(self._sign[column])
            if self._expands or not self._offset[column]:
                parts.append(f"{scale * (sign * weight)!r}*{name}")
                constant += weight * int(self._offset[column])
            else:
                parts.append(f"{scale * weight!r}*({self._offset[column]} {'+-'[sign < 0]} {name})")
        return " + ".join([*parts, repr(scale * constant)] if constant else parts)

    def _helper(self, terms, scale, lower=-math.inf, upper=math.inf):
        scaled = {column: scale * weight for column, weight in terms.items()}
        name = self._declare("Reals", lower, upper, scaled)
        self._lines.append(f"m.rows.add({name} == {self._sum(terms, scale)})")
        return name

    def _add_row(self, terms, lower, upper):
        draw, scale = self._draw, self._draw.one_of(*self._scales)
        lower, upper = sorted((scale * lower, scale * upper))
        body = self._sum(terms, scale)
        if draw.chance(self._helper_chance):
            if draw.chance(0.5):
                self._helper(terms, scale, lower, upper)
                return
            body = self._helper(terms, scale)
        sides = [repr(lower), repr(upper)]
        if draw.chance(self._constant_chance):
            sides = [repr(self._spent + side) for side in (lower, upper)]
            way = draw.one_of("number", "parameter", "difference", "worked out")
            if way == "worked out":
                # Python subtracts, so nobody can see the constant. It must be small enough to be
                # lost in a solver's tolerance.
                spent = 1e6 * min(1, abs(scale)) + 0.01
                sides = [repr((spent + side) - spent) for side in (lower, upper)]
            elif way == "difference":
                sides = [f"{side} - m.spent" for side in sides]
            else:
                body = f"{'m.spent' if way == 'parameter' else repr(self._spent)} + {body}"
        relations = [(lower, ">=", sides[0]), (upper, "<=", sides[1])]
        for side, relation, text in [(lower, "==", sides[0])] if lower == upper else relations:
            if math.isfinite(side):
                self._lines.append(f"m.rows.add({body} {relation} {text})")

    def _add_shares(self):
        """Endless fractions of a total, and a row that says that they add up to it."""
        draw, case = self._draw, self._case
        total = Counter(draw.subset(np.arange(case.width), 1, draw.one_of(1, 1, 3)).tolist())
        parts = draw.one_of((1, 2), (1, 2, 4), (1, 5), (1, 2, 7))
        if draw.chance(0.7):
            shares = [self._helper(total, part / sum(parts)) for part in parts]
        else:
            shares = [self._sum(total, part / sum(parts)) for part in parts]
        self._lines.append(f"m.rows.add({' + '.join(shares)} == {self._sum(total, 1)})")

    def _add_objective(self):
        draw, terms = self._draw, dict(enumerate(self._case.profit))
        scale = draw.one_of(-1, 1) * draw.one_of(1, 1, 1, 0.01, 1 / 3)
        self.objective_scale, self.objective_constant = scale, draw.one_of(0, 0, 7, -(10**6))
        #: Complements bring a constant up to this, which cancels against rounded coefficients.
        self.profit_offset = float(np.abs(self._case.profit) @ np.abs(1.0 * self._offset))
        self.objective_noise = 2e-15 * self.profit_offset
        if not draw.chance(0.1):
            total = self._sum(terms, scale)
        elif draw.chance(0.5):
            total = self._helper(terms, scale)
        else:
            scaled = {column: scale * profit for column, profit in terms.items()}
            total = self._declare("Reals", -math.inf, math.inf, scaled)
            relation = "<=" if scale > 0 else ">="
            self._lines.append(f"m.rows.add({total} {relation} {self._sum(terms, scale)})")
        sense = "pyo.maximize" if scale > 0 else "pyo.minimize"
        self._lines.append(
            f"m.goal = pyo.Objective(expr={total} + {self.objective_constant}, sense={sense})"
        )
