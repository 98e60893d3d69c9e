"""Finds the dimension of a cut's face, by listing every feasible solution of a small model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.presolve.projection import project
from pyomo_ssal.report import Cut
from pyomo_ssal.search.enumeration import feasible_points

_MOST_VARIABLES = 24
#: One batch of points has every feasible setting of this many variables, with the others fixed.
_VARIABLES_AT_ONCE = 14


class Face(NamedTuple):
    """Describes the face that a cut defines in the convex hull of the feasible solutions."""

    #: The face's dimension, which is -1 if no feasible solution meets the cut with equality.
    dimension: int
    #: The dimension of the convex hull of all feasible solutions.
    hull_dimension: int

    @property
    def independent_points(self) -> int:
        """Return the number of affinely independent points on the face, as the thesis counts."""
        return self.dimension + 1

    @property
    def is_facet(self) -> bool:
        return self.dimension == self.hull_dimension - 1 >= 0


def cut_face(model: BlockData, cut: Cut) -> Face:
    """Return the face that one of `report.cuts` defines in a linear model of up to 24 binaries.

    Fixed variables count as free, as they do for the cuts.
    """
    require_concrete(model)
    coefficients, variables = zip(*cut.terms())
    reading = read_arrays(model, Clock(math.inf), extra_variables=variables)
    problem = reading.problem
    if any(part.ctype.__name__ != "Objective" for part, _ in reading.unread):
        raise SSALError("Faces are found only for models whose constraints are all linear.")
    if not problem.items.all() or problem.width > _MOST_VARIABLES:
        raise SSALError(
            f"Faces are found only for models of up to {_MOST_VARIABLES} variables, all free "
            f"binaries. This one has {problem.width} variables, and {problem.items.sum()} of them "
            "are free binaries."
        )
    left_side = np.zeros(problem.width + 1)
    left_side[reading.binary_columns(variables)] = coefficients

    # The affine dimension of some points is one less than their rank with a 1 appended to each.
    # That is also the rank of their Gram matrix, which stays small and adds up over batches.
    on_face, in_hull = np.zeros((2, problem.width + 1, problem.width + 1))
    for points in _points_with_a_one(project(problem).knapsacks):
        tight = points[points @ left_side == cut.rhs]
        on_face += tight.T @ tight
        in_hull += points.T @ points
    return Face(int(np.linalg.matrix_rank(on_face)) - 1, int(np.linalg.matrix_rank(in_hull)) - 1)


def _points_with_a_one(knapsacks: Knapsacks) -> Iterator[Floats]:
    """Yield all feasible points in batches, one point to a row, each with a 1 appended."""
    first, rest = np.hsplit(knapsacks.weights.dense(), [_VARIABLES_AT_ONCE])
    for others in itertools.product((0, 1), repeat=rest.shape[1]):
        points = feasible_points(first, knapsacks.capacity - rest @ others)
        # Each point comes as an integer, with a bit for each of the first variables.
        bits = (points[:, None] >> np.arange(first.shape[1])) & 1
        yield np.hstack((bits, np.tile([*others, 1.0], (len(points), 1))))
