"""Restates the integers as choices: of one binary in a group, or of one value of a variable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.heuristics.search_space import SearchSpace

#: A general integer's options lie at most this far from its value in the LP.
_REACH = 3


@dataclass(frozen=True)
class Choices:
    """Holds the options, of which a solution takes exactly one for each choice.

    An option sets one variable to a value. The other binaries of its choice are then zero.
    """

    #: For each option: its choice, the variable that it sets, and the value.
    choice: Ints
    variable: Ints
    value: Floats
    #: The rows of the search space that taking one option of each choice does not already satisfy.
    rows: Ints

    @classmethod
    def of(cls, space: SearchSpace, is_movable: Mask, centre: Floats) -> Choices:
        """Make a choice of each group of binaries that allows one, and of each other variable."""
        sides = 2 * space.groups
        members = space.rows.take_rows(np.arange(0, sides, 2))
        most, negated_least = np.round(space.limit[:sides], 6).reshape(-1, 2).T
        is_unfit = ~(space.problem.binary & is_movable)[members.column]
        groups = np.flatnonzero((most == 1) & (members.row_sums(is_unfit) == 0))
        members = members.take_rows(groups)
        may_be_empty = np.flatnonzero(negated_least[groups] >= 0)

        ungrouped = np.setdiff1d(np.flatnonzero(is_movable), members.column)
        values = np.round(centre[ungrouped, None]) + np.arange(-_REACH, _REACH + 1)
        is_allowed = (space.lower[ungrouped, None] <= values) & (
            values <= space.upper[ungrouped, None]
        )
        owner = is_allowed.nonzero()[0]
        # A group that may be empty has one more option, which sets its first member to zero.
        first_member = members.column[members.start[may_be_empty]]
        ones, zeros = np.ones(len(members.row)), np.zeros(len(may_be_empty))
        return cls(
            choice=np.concatenate((members.row, may_be_empty, len(groups) + owner)),
            variable=np.concatenate((members.column, first_member, ungrouped[owner])),
            value=np.concatenate((ones, zeros, values[is_allowed])),
            rows=np.setdiff1d(np.arange(space.rows.height), [2 * groups, 2 * groups + 1]),
        )

    def nearest_to(self, point: Floats) -> Ints:
        """Return, for each choice, the option that is nearest to the point."""
        current = point[self.variable]
        return self.argmin((self.value - current) ** 2 - current**2)

    def drawn_near(self, point: Floats, random: np.random.Generator) -> Ints:
        """Round the LP's point at random, taking its values roughly as probabilities."""
        current = point[self.variable]
        probability = 1 - np.abs(self.value - current)
        totals = np.bincount(self.choice, np.where(self.value == 0, 0.0, probability.clip(0)))
        probability = np.where(
            self.value == 0, np.minimum(probability, 1 - totals[self.choice]), probability
        )
        # The least of independent exponentials is each one in proportion to its rate.
        return self.argmin(random.exponential(size=len(probability)) / probability.clip(1e-9))

    def argmin(self, keys: Floats) -> Ints:
        """Return, for each choice, the option with the least key."""
        order = np.lexsort((keys, self.choice))
        return order[np.flatnonzero(np.diff(self.choice[order], prepend=-1))]

    def solution(self, chosen: Ints, others: Floats) -> Floats:
        """Return the values that the chosen options set, with `others` for all other variables."""
        solution = others.copy()
        solution[self.variable] = 0.0
        solution[self.variable[chosen]] = self.value[chosen]
        return solution
