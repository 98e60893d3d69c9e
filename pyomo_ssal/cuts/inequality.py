"""Defines the record that every cut generator returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, positions_by_label

#: One of the thesis's points: a count of items for each set.
Point = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Inequality:
    """Holds values . x[columns] <= rhs, which is proved to hold at every feasible point."""

    columns: Ints
    values: Floats
    rhs: float
    #: The kind of argument behind the cut. Users see it as `Cut.proof`, so the strings are fixed.
    proof: str
    #: For an inequality from a hull: its sets, a coefficient for each, and the hull's points.
    sets: tuple[Ints, ...] = ()
    coefficients: tuple[int, ...] = ()
    points: tuple[Point, ...] = ()
    #: The problem's rows that the cut rests on, other than those of the knapsacks.
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def left_side(self, point: Floats) -> float:
        return float(self.values @ point[self.columns])

    def efficacy(self, point: Floats) -> float:
        """Return the violation at the point as a Euclidean distance. Slack counts as negative."""
        return (self.left_side(point) - self.rhs) / float(np.linalg.norm(self.values))

    @property
    def implied_by_bounds(self) -> bool:
        """Whether the inequality holds for any values between 0 and 1."""
        return bool(np.maximum(self.values, 0).sum() <= self.rhs)

    @property
    def key(self) -> Hashable:
        """Return a key that is equal for inequalities with the same terms and right-hand side."""
        order = np.argsort(self.columns)
        return self.columns[order].tobytes(), self.values[order].tobytes(), self.rhs

    def by_sets(self) -> tuple[Sequence[Ints], Sequence[float]]:
        """Return the sets and their coefficients. Without a hull, equal coefficients make a set."""
        if self.sets:
            return self.sets, self.coefficients
        values, label = np.unique(-self.values, return_inverse=True)
        sets = [np.sort(self.columns[members]) for members in positions_by_label(label).values()]
        return sets, (-values).tolist()


def as_rows(cuts: Sequence[Inequality], width: int) -> tuple[Matrix, Floats]:
    """Return the cuts as a matrix and its right-hand sides."""
    rows = Matrix.from_rows([(cut.columns, cut.values) for cut in cuts], width)
    return rows, np.array([cut.rhs for cut in cuts], dtype=np.float64)
