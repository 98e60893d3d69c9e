"""Absorbing rows into groups keeps the feasible set."""

import itertools
import math

import numpy as np
import pytest
from listing import part_of
from support import all_points

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.search import groups as grouping


@pytest.mark.parametrize(
    ("most_options", "most_work", "rows_left"), [(64, 1000, 0), (8, 1000, 1), (64, 10, 4)]
)
def test_options_and_the_rows_left_admit_the_same_solutions(
    most_options, most_work, rows_left, monkeypatch
):
    monkeypatch.setattr(grouping, "_MOST_WORK", most_work)
    monkeypatch.setattr(grouping, "_WORK_PER_NONZERO", 0)
    neighbours = np.eye(7, 8) + np.eye(7, 8, 1)
    knapsacks = part_of(neighbours, [1] * 7, [1] * 8, 0).knapsacks
    rows, takes, group = grouping.group_variables(knapsacks, [], most_options, Clock(math.inf))
    options = [takes.dense()[group == each] for each in np.unique(group)]
    points = [sum(chosen) for chosen in itertools.product(*options)]
    admitted = sorted(tuple(point) for point in points if np.all(neighbours[rows] @ point <= 1))
    assert admitted == sorted(tuple(x) for x in all_points(8) if np.all(neighbours @ x <= 1))
    assert len(rows) == rows_left
