"""Feasible points of a case: all of them, or else a sample with the planted point and HiGHS's."""

from dataclasses import replace

import highspy
import numpy as np

from .cases import Row

#: Fewer are kept of a case with many variables, where they are only a thin sample anyway.
_MOST_POINTS, _MOST_ENTRIES = 2500, 75_000
#: A variable with more values than this is tried only at the ends of what its rows allow.
_MOST_VALUES = 40


def feasible_points(case, random):
    """Continuous variables take only multiples of one over the case's denominator."""
    steps = _steps(case)
    points, is_complete = _enumerated(_in_steps(case), random)
    others = [case.planted]
    if not is_complete or case.no_lower or case.no_upper:
        others += [_by_highs(case, fixed) for fixed in ({}, case.fixed)[: 1 + bool(case.fixed)]]
    return np.vstack((points / steps, nearest_feasible(case, np.array(others, dtype=float))))


def nearest_feasible(case, points):
    """Round the points to the case's steps, and keep those that are then exactly feasible."""
    counts = np.round(points * _steps(case))
    return counts[holds(_in_steps(case), counts)] / _steps(case)


def holds(case, points, tolerance=0.0, row_tolerance=0.0):
    """Whether each point is feasible, if each continuous variable may be off by the tolerance."""
    (matrix, lower, upper), (least, most) = case.dense(), case.bounds
    loads = points @ matrix.T
    slack = tolerance * (np.abs(matrix) @ case.is_continuous) + row_tolerance
    in_rows = np.all((lower - slack <= loads) & (loads <= upper + slack), axis=1)
    in_range = (least <= points + tolerance) & (points - tolerance <= most)
    is_whole = (points == np.round(points)) | case.is_continuous
    return in_rows & np.all(in_range & is_whole, axis=1)


def _steps(case):
    return np.where(case.is_continuous, case.denominator, 1)


def _in_steps(case):
    """The same constraints in integers, with each continuous variable counted in its steps."""
    if case.denominator == 1:
        return case
    steps, times = _steps(case), case.denominator
    rows = [
        Row(
            {j: weight * times // int(steps[j]) for j, weight in terms.items()},
            *np.round([lower * times, upper * times]),
        )
        for terms, lower, upper in case.rows
    ]
    lower, upper = np.round(steps * np.array([case.lower, case.upper])).astype(np.int64).tolist()
    return replace(case, rows=rows, lower=lower, upper=upper, denominator=1)


def _enumerated(case, random):
    """A variable at a time, keeping the values with which each row can still hold."""
    matrix, lower, upper = case.dense()
    ends = matrix * np.array([case.lower, case.upper], dtype=float)[:, None]
    least, most = ends.min(axis=0), ends.max(axis=0)
    # How far each row's load may still rise above its least, and fall below its most.
    may_rise, may_fall = (upper - least.sum(axis=1))[None], (most.sum(axis=1) - lower)[None]
    points, is_complete = np.zeros((1, case.width)), True
    most_points = min(_MOST_POINTS, _MOST_ENTRIES // case.width)
    for column in _order(case):
        rows = np.flatnonzero(matrix[:, column])
        weight = matrix[rows, column]
        rise, fall = may_rise[:, rows] / np.abs(weight), may_fall[:, rows] / np.abs(weight)
        span = case.upper[column] - case.lower[column]
        highest = np.floor(np.where(weight > 0, rise, fall).min(axis=1, initial=span))
        lowest = span - np.floor(np.where(weight > 0, fall, rise).min(axis=1, initial=span))
        tried = np.arange(span + 1) if span < _MOST_VALUES else np.column_stack((lowest, highest))
        parent, which = np.nonzero((lowest[:, None] <= tried) & (tried <= highest[:, None]))
        if len(parent) > most_points:
            kept = random.choice(len(parent), most_points, replace=False)
            parent, which, is_complete = parent[kept], which[kept], False
        value = case.lower[column] + (tried[which] if tried.ndim == 1 else tried[parent, which])
        points, may_rise, may_fall = points[parent], may_rise[parent], may_fall[parent]
        points[:, column] = value
        may_rise[:, rows] -= value[:, None] * weight - least[rows, column]
        may_fall[:, rows] -= most[rows, column] - value[:, None] * weight
    is_wide = np.subtract(case.upper, case.lower) >= _MOST_VALUES
    # The ends are the best values only for a variable that shares no row with another wide one.
    is_complete &= not np.any((matrix != 0) @ (1 * is_wide) > 1)
    return points[holds(case, points)], is_complete


def _order(case):
    """The shortest rows first, since those prune soonest, and wide variables last."""
    rows = sorted(case.rows, key=lambda row: (row.lower != row.upper, len(row.terms)))
    columns = dict.fromkeys([*(j for row in rows for j in row.terms), *range(case.width)])
    return sorted(columns, key=lambda j: case.upper[j] - case.lower[j] >= _MOST_VALUES)


def _by_highs(case, fixed):
    """Only its point is used, and that is checked, so it does no harm if HiGHS is wrong."""
    highs, columns = highspy.Highs(), np.arange(case.width, dtype=np.int32)
    for option, value in {"output_flag": False, "mip_rel_gap": 0, "mip_max_nodes": 20}.items():
        highs.setOptionValue(option, value)
    lower, upper = case.bounds
    lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
    profit = np.array(case.profit, dtype=float)
    highs.addVars(case.width, lower, upper)
    highs.changeColsCost(case.width, columns, -profit / max(1, np.abs(profit).max() / 1e6))
    highs.changeColsIntegrality(case.width, columns, 1 - np.array(case.is_continuous, np.uint8))
    for terms, row_lower, row_upper in case.rows:
        values = np.array(list(terms.values()), dtype=float)
        highs.addRow(row_lower, row_upper, len(terms), np.array(list(terms), np.int32), values)
    highs.setOptionValue("time_limit", 0.1)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)  # Or a big M would leak.
    highs.run()
    return highs.getSolution().col_value
