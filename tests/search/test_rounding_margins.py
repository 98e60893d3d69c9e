"""Bounds that are computed in floats stay valid where they meet the optimum exactly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from listing import assert_right, part_of

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.search.conflict_graph import graph
from pyomo_ssal.search.conflict_graph.search import ConflictGraphSearch
from pyomo_ssal.search.reduced_cost.hyperplanes import Hyperplanes


def test_the_conflict_graph_search_fills_a_budget_exactly_when_all_ratios_are_tied(monkeypatch):
    """Only tiny items stay out, so the multiplier times the slack is nearly the whole profit."""
    monkeypatch.setattr(graph, "LEAST_ROWS_PER_ITEM", 0)
    monkeypatch.setattr(graph, "LEAST_DENSITY", 0)
    for seed in range(60):
        random = np.random.default_rng(seed)
        units = np.append(random.integers(10**5, 10**6, 3), random.integers(1, 9, 5))
        weight, unit_profit = random.integers(3, 100, 2)
        rows = [weight * units, [0, 0, 0, 0, 0, 0, 1, 1]]
        part = part_of(rows, [weight * units[:5].sum(), 1], unit_profit * units, margin=0)
        assert_right(ConflictGraphSearch.plan(part))


@pytest.mark.parametrize("huge", ["duals of the rows", "dual of the cardinality"])
def test_huge_duals_that_cancel_do_not_rule_out_the_best_hyperplane(huge):
    """Taking every item is feasible and best, and these duals bound it exactly but for rounding."""
    for seed in range(30):
        random = np.random.default_rng(seed)
        weight, profit = random.integers(-(10**6), 10**6, 15), random.integers(10, 50, 15)
        weight[-1] -= weight.sum()
        multiplier = random.uniform(1e8, 1e9)
        if huge == "duals of the rows":
            duals = [multiplier, multiplier + 2e-7, 0]
        else:
            duals = [0, 0, -1e5 * multiplier]

        class LyingLP(HighsLP):
            def maximise(self, profit, duals=duals):
                return replace(super().maximise(profit), duals=np.array(duals))

        part = part_of([weight, -weight], [0, 0], profit, margin=0)
        part = replace(part, new_lp=lambda system, kind=LyingLP: kind(system, Clock(math.inf)))
        hyperplanes = Hyperplanes(part, Clock(math.inf)).reaching(profit.sum())
        assert len(profit) in [each.cardinality for each in hyperplanes], seed
