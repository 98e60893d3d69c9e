"""The master's bound by itself. In a full run, an early optimal solution can hide a false bound."""

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.column_generation.blocks import Kind, Packing
from pyomo_ssal.search.column_generation.master import Master

CAPACITY = 100


def sizes_that_fill(bins, seed):
    """Three items fill each bin exactly, so no packing has fewer."""
    first, second = np.random.default_rng(seed).integers(26, 38, (2, bins))
    return np.concatenate((first, second, CAPACITY - first - second))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bins", [2, 5, 9])
def test_the_bound_reaches_the_optimum_and_never_passes_it(bins, seed):
    sizes = sizes_that_fill(bins, seed)
    items = len(sizes)
    rows = Knapsacks(
        Matrix.from_dense(1.0 * sizes[None]), np.full(1, 1.0 * CAPACITY), np.ones(items)
    )
    columns = np.arange(items * items).reshape(items, items)
    kind = Kind(rows, np.zeros(items, np.int64), np.arange(items), columns)
    master = Master(Packing([kind], np.ones(items, np.int64)), fixed_cost=1, clock=Clock(60))
    assert max(bound for _, bound in master.rounds(master.root)) == bins
