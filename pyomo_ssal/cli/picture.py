"""Draws the picture for `cuts --plot`."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo.core.base.block import BlockData

from pyomo_ssal.analysis.plots import import_matplotlib, plot_bounds, plot_sets
from pyomo_ssal.files.writing import written_atomically
from pyomo_ssal.report import Report

#: The most items that two sets may have together, to be drawn.
_MOST_ITEMS = 200


def draw(model: BlockData, report: Report, path: Path) -> None:
    """Draw the bounds over time, and beside them any cut that counts the items of two sets."""
    pair = _pair_to_draw(report)
    panels = 2 if pair else 1
    figure = import_matplotlib("figure").Figure(figsize=(5.5 * panels, 4.7), layout="constrained")
    # matplotlib's own wrapping takes a `$` in the file's name for mathematics.
    figure.suptitle(textwrap.fill(model.doc, 75 * panels), fontsize=9, parse_math=False)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    plot_bounds(report, axes[0])
    if pair:
        plot_sets(model, pair[0], pair[1], axes[1])
    with written_atomically(path) as draft:
        figure.savefig(draft, dpi=130)


def _pair_to_draw(report: Report) -> Sequence[Sequence[Any]] | None:
    pairs = (cut.sets for cut in report.cuts if cut.points and len(cut.sets) == 2)
    return next((pair for pair in pairs if all(pair) and sum(map(len, pair)) <= _MOST_ITEMS), None)
