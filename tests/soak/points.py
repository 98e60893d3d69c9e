"""Feasible points of a case: all of them, or else a sample with the planted point and HiGHS's."""

import highspy
import numpy as np

_MOST_POINTS = 2500
#: A variable with more values than this is tried only at the ends of what its rows allow.
_MOST_VALUES = 40


def feasible_points(case, random):
    points, is_complete = _enumerated(case, random)
    others = [case.planted]
    if not is_complete:
        others += [_by_highs(case, fixed) for fixed in ({}, case.fixed)[: 1 + bool(case.fixed)]]
    others = np.array(others, dtype=float)
    return np.vstack((points, others[holds(case, others)]))


def holds(case, points, tolerance=0.0):
    matrix, lower, upper = case.dense()
    loads = points @ matrix.T
    slack = tolerance * (np.abs(matrix) @ case.is_continuous)
    in_rows = np.all((lower - slack <= loads) & (loads <= upper + slack), axis=1)
    in_range = (case.lower <= points + tolerance) & (points - tolerance <= case.upper)
    is_whole = (points == np.round(points)) | case.is_continuous
    return in_rows & np.all(in_range & is_whole, axis=1)


def _enumerated(case, random):
    """A variable at a time, keeping the values with which each row can still hold."""
    matrix, lower, upper = case.dense()
    ends = matrix * np.array([case.lower, case.upper], dtype=float)[:, None]
    least, most = ends.min(axis=0), ends.max(axis=0)
    # How far each row's load may still rise above its least, and fall below its most.
    may_rise, may_fall = (upper - least.sum(axis=1))[None], (most.sum(axis=1) - lower)[None]
    points, is_complete = np.zeros((1, case.width)), True
    for column in _order(case):
        rows = np.flatnonzero(matrix[:, column])
        weight = matrix[rows, column]
        rise, fall = may_rise[:, rows] / np.abs(weight), may_fall[:, rows] / np.abs(weight)
        span = case.upper[column] - case.lower[column]
        highest = np.floor(np.where(weight > 0, rise, fall).min(axis=1, initial=span))
        lowest = span - np.floor(np.where(weight > 0, fall, rise).min(axis=1, initial=span))
        tried = np.arange(span + 1) if span < _MOST_VALUES else np.column_stack((lowest, highest))
        parent, which = np.nonzero((lowest[:, None] <= tried) & (tried <= highest[:, None]))
        if len(parent) > _MOST_POINTS:
            kept = random.choice(len(parent), _MOST_POINTS, replace=False)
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
    lower, upper = np.array([case.lower, case.upper], dtype=float)
    lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
    profit = np.array(case.profit, dtype=float)
    highs.addVars(case.width, lower, upper)
    highs.changeColsCost(case.width, columns, -profit / max(1, np.abs(profit).max() / 1e6))
    highs.changeColsIntegrality(case.width, columns, np.ones(case.width, np.uint8))
    for terms, row_lower, row_upper in case.rows:
        values = np.array(list(terms.values()), dtype=float)
        highs.addRow(row_lower, row_upper, len(terms), np.array(list(terms), np.int32), values)
    highs.setOptionValue("time_limit", 0.1)
    highs.run()
    return np.round(highs.getSolution().col_value)
