"""The upper hull of some points has the facets that brute force finds."""

import itertools

import numpy as np
import pytest

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.cuts.ssal.hull import upper_hull


def facets_by_brute_force(points, largest):
    """Yield the small inequalities whose tight points and flat axes span a hyperplane."""
    axes = points.shape[1]
    for a in itertools.product(range(largest + 1), repeat=axes):
        tight = points[points @ a == (points @ a).max()]
        if len(tight) + a.count(0) < axes:  # They are too few to span it.
            continue
        spanned = np.vstack((tight - tight[0], np.eye(axes)[np.array(a) == 0]))
        if np.gcd.reduce(a) == 1 and np.linalg.matrix_rank(spanned) == axes - 1:
            yield (*a, int(tight[0] @ a))


@pytest.mark.parametrize(("axes", "size", "largest"), [(2, 9, 8), (3, 4, 12), (4, 2, 3)])
def test_the_hull_has_exactly_the_facets(axes, size, largest):
    for seed in range(15):
        points = np.random.default_rng(seed).integers(0, size, (8, axes))
        facets = upper_hull(list(map(tuple, points.tolist())), Clock(60))
        assert sorted(facets) == sorted(facets_by_brute_force(points, largest)), seed


def test_points_on_a_line_give_one_edge():
    assert upper_hull([(2, 0), (1, 1), (0, 2)], Clock(60)) == [(1, 0, 2), (1, 1, 2), (0, 1, 2)]


def test_no_points_give_no_facets():
    assert upper_hull([], Clock(60)) == []
