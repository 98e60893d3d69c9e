"""Plots the thesis's points and the progress of a run. It needs the `plot` extra's matplotlib."""

from __future__ import annotations

import importlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.cuts.inequality import Point
from pyomo_ssal.cuts.ssal.hull import list_points, upper_hull
from pyomo_ssal.cuts.ssal.points import find_points
from pyomo_ssal.errors import SSALError
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.options import checked_sets
from pyomo_ssal.presolve.projection import project
from pyomo_ssal.report import Report

#: The limit on the search's work for the exact points, which comes to a few seconds.
_EXACT_WORK = 4e9
#: The seconds that `plot_sets` may take.
_TIME_LIMIT = 60
#: Weaker points are drawn larger and paler, so that all three show where they coincide.
_STYLES: dict[str, dict[str, Any]] = {
    "ssl": {"label": "SSL points", "color": "#bbbbbb", "marker": "s", "size": 12, "width": 6},
    "lp": {"label": "LP points (SSAL)", "color": "#0072b2", "marker": "o", "size": 8, "width": 3},
    "exact": {"label": "exact points", "color": "#e69f00", "marker": "o", "size": 4, "width": 1.2},
}


def import_matplotlib(module: str) -> Any:
    """Return a submodule of matplotlib, or raise an error that says how to install it."""
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise SSALError("Plots need matplotlib. Run `pip install matplotlib`.") from None


def plot_sets(
    model: BlockData, first: Iterable[Any], second: Iterable[Any], axes: Any = None
) -> Any:
    """Plot how many items of two sets fit together, as in the thesis's Figure 3.3.

    Return the axes. Exact points are left out where they would take more than a few seconds.
    """
    require_concrete(model)
    (pair,) = checked_sets([(first, second)])
    clock = Clock(_TIME_LIMIT)
    try:
        points_of, lp_point = _points_to_plot(model, pair, clock)
    except OutOfTime:
        raise SSALError(
            f"These sets take over {_TIME_LIMIT} s to draw. Use smaller ones."
        ) from None
    axes = axes or _new_axes()
    for kind, points in points_of.items():
        style = _STYLES[kind]
        axes.plot(*zip(*_outline(points)), color=style["color"], linewidth=style["width"])
        axes.plot(
            *zip(*points), style["marker"], color=style["color"], label=style["label"],
            markersize=style["size"] if len(points) < 20 else style["size"] / 2, clip_on=False,
        )  # fmt: skip
    if lp_point is not None:
        axes.plot(*lp_point, "*", color="#c00000", markersize=13, label="LP optimum", clip_on=False)
    axes.set(xlabel="items from E1", ylabel="items from E2", xlim=(0, None), ylim=(0, None))
    axes.set_title("What fits: points and their hulls")
    _finish(axes, integer_axes=[axes.xaxis, axes.yaxis], legend="lower left")
    return axes


def plot_bounds(report: Report, axes: Any = None) -> Any:
    """Plot the objective of the best solution and the bound over time, and return the axes.

    If the best solution never changed, plot the LP bound after each round of cuts instead.
    """
    if len({moment.objective for moment in report.history} - {None}) > 1:
        return _plot_history(report, axes or _new_axes())
    bounds = [math.nan if bound is None else bound for bound in report.bounds]
    if not np.isfinite(bounds).any():
        raise SSALError(f"There is no bound to draw ({report.stop_reason}).")
    axes = axes or _new_axes()
    axes.plot(bounds, "o-", color="#0072b2", markersize=4, label="LP bound")
    count = len(report.cuts)
    attached = "with the 1 attached cut" if count == 1 else f"with the {count} attached cuts"
    axes.plot(len(bounds) - 1, bounds[-1], "D", color="#e69f00", markersize=8, label=attached)
    if report.optimum is not None:
        axes.axhline(report.optimum, color="#c00000", linestyle="--", label="proved optimum")
    elif report.incumbent_objective is not None:
        axes.axhline(report.incumbent_objective, color="#009e73", label="best solution found")
    if report.optimum is None and report.best_bound not in (None, *report.bounds):
        axes.axhline(report.best_bound, color="#c00000", linestyle=":", label="the search's bound")
    axes.set(xlabel="round of cuts", ylabel="objective", title="How far the bound moved")
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    _finish(axes, integer_axes=[axes.xaxis], legend="best")
    return axes


def _plot_history(report: Report, axes: Any) -> Any:
    seconds, best, bound = np.array(report.history, dtype=float).T
    axes.step(seconds, best, ".-", where="post", color="#009e73", label="best solution")
    axes.step(seconds, bound, ".-", where="post", color="#0072b2", label="proved bound")
    axes.set(xlabel="seconds", ylabel="objective", title="The best solution and the bound")
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    _finish(axes, integer_axes=[], legend="best")
    return axes


def _points_to_plot(
    model: BlockData, pair: list[list[Any]], clock: Clock
) -> tuple[dict[str, Sequence[Point]], list[float] | None]:
    """Return the points of each kind that can be found, and the sets' sums at the LP optimum."""
    reading = read_arrays(model, clock, extra_variables=[*pair[0], *pair[1]])
    problem = reading.problem
    sets = [reading.binary_columns(variables) for variables in pair]
    projection = project(problem)
    points_of: dict[str, Sequence[Point]] = {}
    with lp_backend("highs", clock) as new_lp:
        root = new_lp(problem.relaxation).maximise(problem.profit)
        for kind in _STYLES:
            knapsacks = projection.for_points(kind)
            most, found = find_points(kind, knapsacks, sets, new_lp, _EXACT_WORK, clock)
            if found == kind and (most >= 0).any():
                points_of[kind] = list_points(most)
    if not (root.optimal and reading.has_linear_objective):
        return points_of, None
    return points_of, [float(root.point[items].sum()) for items in sets]


def _outline(points: Sequence[Point]) -> list[tuple[float, float]]:
    """Return the corners of the points' upper hull, from one axis to the other."""
    # An edge (a, b, c) is the line a x + b y = c. A corner is where two adjacent edges meet.
    edges = [(0, 1, 0), *upper_hull(points, Clock(math.inf)), (1, 0, 0)]
    return [
        tuple(np.linalg.solve([one[:2], other[:2]], [one[2], other[2]]))
        for one, other in itertools.pairwise(edges)
    ]


def _new_axes() -> Any:
    return import_matplotlib("pyplot").subplots(figsize=(5.5, 4.5), layout="constrained")[1]


def _finish(axes: Any, integer_axes: list[Any], legend: str) -> None:
    """Add the grid and the legend, and put only integer ticks on `integer_axes`."""
    for axis in integer_axes:
        axis.get_major_locator().set_params(integer=True)
    axes.grid(alpha=0.25)
    axes.legend(loc=legend)
