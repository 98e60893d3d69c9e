"""Rewrites a row as a knapsack with generalised upper bounds (GUBs) and no negative weight.

A variable has two options, 0 and 1. Variables that share an at-most-one row form a group, with one
option each and one for "none of them". Every feasible point takes exactly one option of each group,
so the lightest can be moved into the capacity without changing the row. The other options are the
knapsack's *items*. For a lone variable of negative weight, this is complementing it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks


@dataclass(frozen=True)
class GubKnapsack:
    """Holds weight . items <= capacity, where items = constant + terms x[columns]."""

    columns: Ints
    terms: Matrix
    constant: Floats
    weight: Floats
    #: The group of each item, in ascending order. At most one item of a group is taken.
    group: Ints
    capacity: float


class _Option(NamedTuple):
    """Holds one way to set a group. It is taken where constant + signs . x[members] is 1."""

    members: Ints
    signs: Floats
    constant: float
    weight: float


class CliqueRows:
    """Finds the knapsacks in which any two literals conflict, and so at most one is true.

    A literal is x, or 1 - x where the weight is negative.
    """

    def __init__(self, knapsacks: Knapsacks) -> None:
        weights = knapsacks.weights
        size = np.abs(weights.value)
        residual = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
        # The padding lets the two lightest entries be read for a short last row too.
        by_size = np.append(size[np.lexsort((size, weights.row))], [0, 0])
        lightest_pair = by_size[weights.start[:-1]] + by_size[weights.start[:-1] + 1]
        self.is_clique: Mask = (weights.lengths >= 2) & (lightest_pair > residual)
        self._lengths = weights.lengths
        self._needs_one = self._choose_one_rows(knapsacks, residual)
        entries = np.flatnonzero(self.is_clique[weights.row])
        entries = entries[np.argsort(weights.column[entries], kind="stable")]
        #: A row for each variable, with its cliques as columns and its signs in them as values.
        self._of_column = Matrix.from_lengths(
            np.bincount(weights.column[entries], minlength=weights.width),
            weights.row[entries],
            np.sign(weights.value[entries]),
            weights.height,
        )

    def groups_in(self, columns: Ints) -> Iterator[tuple[Ints, Floats, bool]]:
        """Yield disjoint groups among the columns, from the cliques that share most with them.

        Each is given as its positions in `columns`, the signs of its literals, and whether one of
        those must be true.
        """
        member = self._of_column.take_rows(columns)
        order = np.argsort(member.column, kind="stable")
        cliques, first, shared = np.unique(
            member.column[order], return_index=True, return_counts=True
        )
        free = np.ones(len(columns), dtype=bool)
        for place in np.argsort(-shared, kind="stable")[: np.count_nonzero(shared > 1)].tolist():
            clique = cliques[place]
            entries = order[first[place] : first[place] + shared[place]]
            entries = entries[free[member.row[entries]]]
            if len(entries) > 1:
                free[member.row[entries]] = False
                is_entire_clique = len(entries) == self._lengths[clique]
                needs_one = is_entire_clique and clique in self._needs_one
                yield member.row[entries], member.value[entries], needs_one

    def _choose_one_rows(self, knapsacks: Knapsacks, residual: Floats) -> set[int]:
        """Return the cliques whose opposite row says that at least one literal is true."""
        weights = knapsacks.weights
        is_unit = weights.row_sums(np.abs(weights.value) != 1) == 0

        def key(row: int, sign: int) -> tuple[bytes, bytes]:
            columns, values = weights.entries(row)
            return columns.tobytes(), (sign * values).tobytes()

        covering = np.flatnonzero(is_unit & (residual == weights.lengths - 1))
        opposite_rows = {key(row, -1) for row in covering.tolist()}
        cliques = np.flatnonzero(is_unit & self.is_clique).tolist() if opposite_rows else []
        return {row for row in cliques if key(row, 1) in opposite_rows}


def as_gub_knapsack(
    columns: Ints, weights: Floats, capacity: float, cliques: CliqueRows
) -> GubKnapsack:
    """Rewrite weights.x[columns] <= capacity over the groups that the cliques give."""
    groups = list(cliques.groups_in(columns))
    alone = np.ones(len(columns), dtype=bool)
    for members, _, _ in groups:
        alone[members] = False
    lone = np.flatnonzero(alone)
    capacity -= np.minimum(weights[lone], 0).sum()
    terms = Matrix.from_lengths(np.ones(len(lone), int), lone, np.sign(weights[lone]), len(columns))
    constant = np.where(weights[lone] < 0, 1.0, 0.0).tolist()
    weight = np.abs(weights[lone]).tolist()
    group = list(range(len(lone)))

    grouped_terms = []
    for number, (members, signs, needs_one) in enumerate(groups, start=len(lone)):
        # x = literal, or 1 - literal where the sign is negative.
        capacity -= weights[members][signs < 0].sum()
        options = [
            _Option(members[[i]], signs[[i]], float(signs[i] < 0), signs[i] * weights[members[i]])
            for i in range(len(members))
        ]
        if not needs_one:  # "None of them" is 1 less the sum of the literals.
            options.append(_Option(members, -signs, 1.0 - np.count_nonzero(signs < 0), 0.0))
        lightest = min(option.weight for option in options)
        capacity -= lightest
        for option in options:
            if option.weight > lightest:
                grouped_terms.append((option.members, option.signs))
                constant.append(option.constant)
                weight.append(option.weight - lightest)
                group.append(number)
    return GubKnapsack(
        columns,
        terms.stack(Matrix.from_rows(grouped_terms, len(columns))),
        np.array(constant, dtype=np.float64),
        np.array(weight, dtype=np.float64),
        np.array(group, dtype=np.int64),
        float(capacity),
    )
