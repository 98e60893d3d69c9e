"""The integers as choices: one of a group's binaries, or one of a few values of a variable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.heuristics.search_space import SearchSpace

#: A variable's options lie this far around the LP's value.
_REACH = 3


@dataclass(frozen=True)
class Choices:
    """Each option sets one variable to a value. The other binaries of its choice are then zero."""

    choice: Ints
    variable: Ints
    value: Floats
    #: The landscape's rows that the choices do not keep by themselves.
    rows: Ints

    @classmethod
    def of(cls, space: SearchSpace, is_moved: Mask, centre: Floats) -> Choices:
        sides = 2 * space.groups
        members = space.rows.take_rows(np.arange(0, sides, 2))
        most, negated_least = np.round(space.limit[:sides], 6).reshape(-1, 2).T
        is_odd = ~(space.problem.binary & is_moved)[members.column]
        groups = np.flatnonzero((most == 1) & (members.row_sums(is_odd) == 0))
        members = members.take_rows(groups)
        may_be_empty = np.flatnonzero(negated_least[groups] >= 0)

        alone = np.setdiff1d(np.flatnonzero(is_moved), members.column)
        values = np.round(centre[alone, None]) + np.arange(-_REACH, _REACH + 1)
        is_allowed = (space.lower[alone, None] <= values) & (values <= space.upper[alone, None])
        owner = is_allowed.nonzero()[0]
        any_member = members.column[members.start[may_be_empty]]
        return cls(
            choice=np.concatenate((members.row, may_be_empty, len(groups) + owner)),
            variable=np.concatenate((members.column, any_member, alone[owner])),
            value=np.concatenate((np.ones(len(members.row)), 0.0 * any_member, values[is_allowed])),
            rows=np.setdiff1d(np.arange(space.rows.height), [2 * groups, 2 * groups + 1]),
        )

    def nearest_to(self, point: Floats) -> Ints:
        """For each choice, the option that leaves the least distance."""
        present = point[self.variable]
        return self.least((self.value - present) ** 2 - present**2)

    def drawn_near(self, point: Floats, random: np.random.Generator) -> Ints:
        """Each option with about the chance that the LP's point gives it."""
        present = point[self.variable]
        share = 1 - np.abs(self.value - present)
        totals = np.bincount(self.choice, np.where(self.value == 0, 0.0, share.clip(0)))
        share = np.where(self.value == 0, np.minimum(share, 1 - totals[self.choice]), share)
        return self.least(random.exponential(size=len(share)) / share.clip(1e-9))

    def least(self, keys: Floats) -> Ints:
        """For each choice, the option with the least key."""
        order = np.lexsort((keys, self.choice))
        return order[np.flatnonzero(np.diff(self.choice[order], prepend=-1))]

    def point(self, chosen: Ints, others: Floats) -> Floats:
        point = others.copy()
        point[self.variable] = 0.0
        point[self.variable[chosen]] = self.value[chosen]
        return point
