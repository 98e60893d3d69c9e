"""One row rewritten with no negative weight, and tightened by at-most-one rows.

A variable has two options, 0 and 1. Variables that share an at-most-one row have one option
each, and one for "none of them". Every point takes one option of each group, so the lightest
can be moved into the capacity; the others are the row's *items*. For a lone variable of
negative weight, this is complementing it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks


@dataclass(frozen=True)
class ItemRow:
    """weight . items <= capacity, where items = constant + terms x[columns]."""

    columns: Ints
    terms: Matrix
    constant: Floats
    weight: Floats
    #: Ascending. At most one item of a group is taken.
    group: Ints
    capacity: float


class Cliques:
    """The rows in which any two literals conflict. A literal is x, or 1 - x for a weight < 0."""

    def __init__(self, knapsacks: Knapsacks) -> None:
        weights = knapsacks.weights
        size = np.abs(weights.value)
        room = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
        by_size = np.append(size[np.lexsort((size, weights.row))], [0, 0])
        lightest_pair = by_size[weights.start[:-1]] + by_size[weights.start[:-1] + 1]
        self.is_clique: Mask = (weights.lengths >= 2) & (lightest_pair > room)
        self._lengths = weights.lengths
        self._needs_one = self._choose_one_rows(knapsacks, room)
        entries = np.flatnonzero(self.is_clique[weights.row])
        entries = entries[np.argsort(weights.column[entries], kind="stable")]
        self._of_column = Matrix.from_lengths(
            np.bincount(weights.column[entries], minlength=weights.width),
            weights.row[entries],
            np.sign(weights.value[entries]),
            weights.height,
        )

    def groups_in(self, columns: Ints) -> Iterator[tuple[Ints, Floats, bool]]:
        """Disjoint groups: positions in `columns`, their signs, and whether one must be taken."""
        member = self._of_column.take_rows(columns)
        order = np.argsort(member.column, kind="stable")
        cliques, first, shared = np.unique(
            member.column[order], return_index=True, return_counts=True
        )
        free = np.ones(len(columns), dtype=bool)
        for place in np.argsort(-shared, kind="stable")[: np.count_nonzero(shared > 1)].tolist():
            clique, entries = cliques[place], order[first[place] : first[place] + shared[place]]
            entries = entries[free[member.row[entries]]]
            if len(entries) > 1:
                free[member.row[entries]] = False
                is_whole = len(entries) == self._lengths[clique]
                yield (
                    member.row[entries],
                    member.value[entries],
                    is_whole and clique in self._needs_one,
                )

    def _choose_one_rows(self, knapsacks: Knapsacks, room: Floats) -> set[int]:
        """The cliques whose mirror image says that at least one literal is taken."""
        weights = knapsacks.weights
        is_unit = weights.row_sums(np.abs(weights.value) != 1) == 0

        def key(row: int, sign: int) -> tuple[bytes, bytes]:
            columns, values = weights.entries(row)
            return columns.tobytes(), (sign * values).tobytes()

        covering = np.flatnonzero(is_unit & (room == weights.lengths - 1))
        mirrors = {key(row, -1) for row in covering.tolist()}
        cliques = np.flatnonzero(is_unit & self.is_clique).tolist() if mirrors else []
        return {row for row in cliques if key(row, 1) in mirrors}


def as_items(columns: Ints, weights: Floats, capacity: float, cliques: Cliques) -> ItemRow:
    groups = list(cliques.groups_in(columns))
    alone = np.ones(len(columns), dtype=bool)
    for members, _, _ in groups:
        alone[members] = False
    lone = np.flatnonzero(alone)
    capacity -= np.minimum(weights[lone], 0).sum()
    terms = Matrix.from_lengths(np.ones(len(lone), int), lone, np.sign(weights[lone]), len(columns))
    constant, weight = (weights[lone] < 0).tolist(), np.abs(weights[lone]).tolist()
    group = list(range(len(lone)))

    grouped_terms = []
    for number, (members, signs, needs_one) in enumerate(groups, start=len(lone)):
        # x = literal, or 1 - literal where the sign is negative.
        capacity -= weights[members][signs < 0].sum()
        options = [
            (members[[i]], signs[[i]], float(signs[i] < 0), signs[i] * weights[members[i]])
            for i in range(len(members))
        ]
        if not needs_one:
            options.append((members, -signs, 1.0 - np.count_nonzero(signs < 0), 0.0))
        lightest = min(option[-1] for option in options)
        capacity -= lightest
        for option_members, option_signs, offset, load in options:
            if load > lightest:
                grouped_terms.append((option_members, option_signs))
                constant.append(offset)
                weight.append(load - lightest)
                group.append(number)
    return ItemRow(
        columns,
        terms.stack(Matrix.from_rows(grouped_terms, len(columns))),
        np.array(constant, dtype=np.float64),
        np.array(weight, dtype=np.float64),
        np.array(group, dtype=np.int64),
        float(capacity),
    )
