"""Blocks are of one kind only if every number is the same."""

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.column_generation.blocks import find_packing

BLOCKS, ITEMS = 5, 4


def usual_numbers():
    return {
        "capacity": np.full((BLOCKS, 1), 10.0),
        "weight": np.tile([3.0, 4, 5, 6], (BLOCKS, 1)),
        "cost": np.ones((BLOCKS, ITEMS), np.int64),
        "span": np.ones((BLOCKS, ITEMS)),
    }


def packing_of(capacity, weight, cost, span):
    loads = np.kron(np.eye(BLOCKS), np.ones(ITEMS)) * weight.ravel()
    weights = Matrix.from_dense(np.vstack((loads, -np.tile(np.eye(ITEMS), BLOCKS))))
    knapsacks = Knapsacks(weights, np.append(capacity, -np.ones(ITEMS)), span.ravel())
    return find_packing(knapsacks, cost.ravel())


@pytest.mark.parametrize("odd_block", [0, BLOCKS - 1])
@pytest.mark.parametrize("number", [None, "capacity", "weight", "cost", "span"])
def test_a_block_that_differs_in_one_number_is_a_kind_of_its_own(number, odd_block):
    numbers = usual_numbers()
    if number is not None:
        numbers[number][odd_block, -1] += 1
    counts = sorted(kind.count for kind in packing_of(**numbers).kinds)
    assert counts == ([BLOCKS] if number is None else [1, BLOCKS - 1])


def test_spans_so_wide_that_the_value_of_a_pattern_could_overflow_are_declined():
    numbers = usual_numbers()
    numbers["span"] *= 2**23
    assert packing_of(**numbers) is None
