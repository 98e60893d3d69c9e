"""Turns points into inequalities: the thesis's *Generate Valid Inequalities*, for any sets.

    sum over the sets of a_i * (the number of items taken from set i)  <=  b

Accepts the points of any number of disjoint sets, and gives each facet of their upper hull.

It is valid because the counts of a feasible x lie at or below one of the points. An inequality with
no negative coefficient that holds at all the points therefore holds at x.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.cuts.inequality import Inequality, Point


class _Facet(NamedTuple):
    """Holds a facet of the hull so far, and what it touches."""

    #: The numbers (a1, ..., as, b) of a . counts <= b.
    numbers: tuple[int, ...]
    #: A bit set of the axes along which the facet is flat, and then of the points that lie on it.
    touches: int


def hull_inequalities(
    sets: Sequence[Ints], most: Ints, proof: str, clock: Clock
) -> list[Inequality]:
    """Return an inequality for each facet. `most` holds the points, as `find_points` gives them."""
    points = list_points(most)
    inequalities = []
    for *coefficients, rhs in upper_hull(points, clock):
        values = np.repeat(np.array(coefficients, dtype=np.float64), list(map(len, sets)))
        if values.any():
            columns = np.concatenate(sets)[values != 0]
            inequalities.append(
                Inequality(
                    columns,
                    values[values != 0],
                    rhs,
                    proof,
                    tuple(sets),
                    tuple(coefficients),
                    points,
                )
            )
    return inequalities


def list_points(most: Ints) -> tuple[Point, ...]:
    """Return the array's points as tuples in the thesis's order, the largest count of E1 first."""
    possible = np.argwhere(most >= 0)[::-1].tolist()
    return tuple((*counts, int(most[tuple(counts)])) for counts in possible)


def upper_hull(points: Sequence[Point], clock: Clock) -> list[tuple[int, ...]]:
    """Return the facets (a1, ..., as, b) of everything at or below the points, in lowest terms.

    This is the double description method, in integers. Each new point removes the facets that it
    lies beyond, and puts a facet through itself and each ridge that they shared with others.
    """
    if not points:
        return []
    axes = len(points[0])
    first, *others = sorted(points, key=sum, reverse=True)
    flat_everywhere = (1 << axes) - 1
    # The hull of the first point has a facet for each axis, and 0 <= 1 as the facet at infinity.
    facets = [_Facet((*[0] * axes, 1), flat_everywhere)]
    for axis in range(axes):
        unit = [int(axis == other) for other in range(axes)]
        other_axes = flat_everywhere ^ (1 << axis)
        facets.append(_Facet((*unit, first[axis]), other_axes | (1 << axes)))
    for number, point in enumerate(others, start=axes + 1):
        clock.check()
        facets = _with_point(facets, point, 1 << number)
    proper = [facet.numbers for facet in facets if any(facet.numbers[:-1])]
    return sorted(proper, key=lambda facet: [-a / sum(facet[:-1]) for a in facet[:-1]])


def _with_point(facets: list[_Facet], point: Point, bit: int) -> list[_Facet]:
    """Return the facets once the point is added. `bit` stands for the point in `touches`."""
    slacks = [f.numbers[-1] - sum(a * k for a, k in zip(f.numbers, point)) for f in facets]
    if min(slacks) >= 0:
        return facets
    kept = [
        _Facet(facet.numbers, facet.touches | (bit if slack == 0 else 0))
        for facet, slack in zip(facets, slacks)
        if slack >= 0
    ]
    for beyond, excess in ((f, -slack) for f, slack in zip(facets, slacks) if slack < 0):
        for within, slack in ((f, slack) for f, slack in zip(facets, slacks) if slack > 0):
            shared = beyond.touches & within.touches
            # Two facets are adjacent if they share enough, and no third facet touches all of that.
            is_ridge = shared.bit_count() >= len(point) - 1 and (
                sum(facet.touches & shared == shared for facet in facets) == 2
            )
            if is_ridge:
                numbers = [slack * a + excess * b for a, b in zip(beyond.numbers, within.numbers)]
                divisor = math.gcd(*numbers)
                kept.append(_Facet(tuple(number // divisor for number in numbers), shared | bit))
    return kept
