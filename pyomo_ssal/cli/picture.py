"""The picture that `cuts --plot` draws."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo.core.base.block import BlockData

from pyomo_ssal.analysis.plots import import_matplotlib, plot_bounds, plot_sets
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.cuts.ssal.sets import deal_sets, promising
from pyomo_ssal.files.writing import written_whole
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.options import CONFIG
from pyomo_ssal.report import Report

_MOST_ITEMS = 200


def draw(model: BlockData, report: Report, path: Path) -> None:
    """The bound by round, beside the plane of a pair of sets if there is a small enough one."""
    pair = _pair_to_draw(model, report)
    panels = 2 if pair else 1
    figure = import_matplotlib("figure").Figure(figsize=(5.5 * panels, 4.7), layout="constrained")
    # matplotlib's own wrapping takes a `$` in the file's name for mathematics.
    figure.suptitle(textwrap.fill(model.doc, 75 * panels), fontsize=9, parse_math=False)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    plot_bounds(report, axes[-1])
    if pair:
        plot_sets(model, pair[0], pair[1], axes[0])
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=130)


def _pair_to_draw(model: BlockData, report: Report) -> Sequence[Sequence[Any]] | None:
    """The sets of the first hull cut, or else the thesis's first pair."""
    pairs = [cut.sets for cut in report.cuts if cut.points and len(cut.sets) == 2]
    pair = pairs[0] if pairs else _first_thesis_pair(model)
    return pair if pair and all(pair) and sum(map(len, pair)) <= _MOST_ITEMS else None


def _first_thesis_pair(model: BlockData) -> list[list[Any]]:
    clock = Clock(float("inf"))
    reading = read_arrays(model, clock)
    problem = reading.problem
    if not problem.items.any():
        return []
    with lp_backend("highs", clock) as new_lp:
        lp = new_lp(problem.relaxation)
        reduced_costs = lp.reduced_costs(problem.profit, lp.maximise(problem.profit))
    chosen = promising(problem.items.nonzero()[0], reduced_costs, CONFIG.reduced_cost_cutoff)
    return [
        [reading.variables[j] for j in items] for pair in deal_sets(chosen, 1) for items in pair
    ]
