"""A model in integers and a few plain fractions, so that nothing about it is in doubt."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    terms: dict
    lower: float
    upper: float


@dataclass
class Case:
    """Maximise the profit. Rows are stated by the room that they leave at the planted point."""

    lower: list = field(default_factory=list)
    upper: list = field(default_factory=list)
    is_continuous: list = field(default_factory=list)
    profit: list = field(default_factory=list)
    planted: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    #: Variables that were added together, such as the switches. A matrix has a row for each block.
    families: list = field(default_factory=list)
    fixed: dict = field(default_factory=dict)
    #: The model leaves out these variables' bounds, which then only limit the enumeration.
    no_lower: set = field(default_factory=set)
    no_upper: set = field(default_factory=set)
    #: Each right-hand side and each bound is an integer over this.
    denominator: int = 1
    #: It has no twist, and is spelled as a textbook would.
    is_plain: bool = False

    @property
    def width(self):
        return len(self.profit)

    @property
    def bounds(self):
        """The lower and upper bounds that the model states."""
        lower, upper = np.array([self.lower, self.upper], dtype=float)
        lower[list(self.no_lower)], upper[list(self.no_upper)] = -math.inf, math.inf
        return lower, upper

    def variables(self, planted, profit, upper=1, lower=0, is_continuous=False):
        """Returns their columns, in the shape of `planted`."""
        planted = np.asarray(planted, dtype=np.int64)
        columns = self.width + np.arange(planted.size).reshape(planted.shape)
        given = planted, profit, upper, lower, is_continuous
        lists = self.planted, self.profit, self.upper, self.lower, self.is_continuous
        for numbers, known in zip(given, lists):
            known += np.broadcast_to(numbers, planted.shape).ravel().tolist()
        self.families.append(columns)
        return columns

    def load(self, columns, weights):
        return sum(weight * self.planted[j] for j, weight in _terms(columns, weights).items())

    def row(self, columns, weights, lower=-math.inf, upper=math.inf):
        if terms := _terms(columns, weights):
            self.rows.append(Row(terms, lower, upper))

    def row_around(self, columns, weights, below=math.inf, above=math.inf):
        load = self.load(columns, weights)
        self.row(columns, weights, load - below, load + above)

    def dense(self):
        """The matrix, and its lower and upper sides."""
        matrix = np.zeros((len(self.rows), self.width))
        for dense, row in zip(matrix, self.rows):
            dense[list(row.terms)] = list(row.terms.values())
        sides = np.array([row[1:] for row in self.rows], dtype=float).reshape(-1, 2)
        return matrix, sides[:, 0], sides[:, 1]


def _terms(columns, weights):
    columns = np.asarray(columns, dtype=np.int64)
    weights = np.broadcast_to(weights, columns.shape).ravel().tolist()
    return {j: int(weight) for j, weight in zip(columns.ravel().tolist(), weights) if weight}
