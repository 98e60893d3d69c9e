"""From a layout to the kernels' model: the top block, the links, and their first multipliers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.switches import least_total_load
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.linked.blocks import Layout, complemented
from pyomo_ssal.search.linked.covers import covers_that_need_only_one
from pyomo_ssal.search.linked.records import Blocks, Links, Model

#: How much faster the multipliers move along their trend than across it.
_TREND = 8


@dataclass(frozen=True)
class Structure:
    model: Model
    multipliers: Floats
    #: For each of the model's variables: the part's column, and whether it is its complement.
    column: Ints
    is_flipped: Mask
    #: The part's profit where all the model's variables are zero.
    constant: int

    def to_part(self, values: Ints | Mask, flips: bool = True) -> Ints:
        point = np.zeros(len(values), np.int64)
        point[self.column] = values ^ (self.is_flipped & flips)
        return point

    def from_part(self, point: Ints | Mask, flips: bool = True) -> Ints:
        return (point[self.column] ^ (self.is_flipped & flips)).astype(np.int8)


def build_structure(part: Part, layout: Layout) -> Structure:
    knapsacks, found = layout.knapsacks, layout.blocks
    top, has_switch = len(found.capacity), found.switch >= 0
    profit = np.where(layout.flipped, -part.profit, part.profit)
    duals = part.new_lp(knapsacks.as_system()).maximise(profit.astype(float)).duals
    weight = found.loads.column_sums(found.loads.value)
    top_weight, top_capacity = _row_over_switches(layout, weight, profit, duals)
    turned = top_weight < 0
    flipped = layout.flipped ^ turned

    block_of = np.full(knapsacks.width, top)
    block_of[found.loads.column] = found.loads.row
    rank = np.where(block_of < top, block_of, 2 * top)
    rank[found.switch[has_switch]] = top + np.flatnonzero(has_switch)
    column = np.argsort(rank, kind="stable")
    blocks = Blocks(
        np.concatenate(([0], np.cumsum(np.bincount(block_of, minlength=top + 1)))),
        (weight + np.abs(top_weight))[column].astype(np.int64),
        np.append(found.capacity, top_capacity - top_weight[turned].sum()).astype(np.int64),
        np.append(np.where(has_switch, np.argsort(column)[found.switch], -1), -1),
        np.append(found.closed_at ^ turned[found.switch], 0),
    )
    profit = np.where(flipped, -part.profit, part.profit)
    rows, lower, upper, multipliers = _ranged(
        complemented(knapsacks, turned), layout.implied, duals
    )
    if not part.is_capped:
        is_switch = np.isin(np.arange(len(profit)), found.switch)
        covers = covers_that_need_only_one(rows, lower, upper, profit, is_switch, part.margin)
        upper = np.where(covers, 1.0, upper)
    top_weighs = np.abs(top_weight).max() > 1
    links = _links(rows, lower, upper, block_of, weight * top_weighs, column)
    constant = int(part.profit[flipped].sum())
    model = Model(profit[column], float(np.abs(profit).sum()), blocks, links)
    return Structure(model, multipliers, column, flipped[column], constant)


def _row_over_switches(
    layout: Layout, weight: Floats, profit: Ints, duals: Floats
) -> tuple[Floats, float]:
    """The model's dearest such row. Failing that, if opening is free, a row that limits it;
    and if not, that the open blocks must hold all the demand.
    """
    knapsacks, found = layout.knapsacks, layout.blocks
    weights, switched = knapsacks.weights, found.switch >= 0
    opening = np.zeros(knapsacks.width)
    opening[found.switch[switched]] = 1 - 2 * found.closed_at[switched]
    is_over = (weights.row_sums(opening[weights.column] == 0) == 0) & (weights.lengths > 2)
    worth = is_over * duals * weights.row_sums(np.abs(weights.value))
    if np.all(opening * profit >= 0):
        worth = is_over * weights.row_sums(weights.value * opening[weights.column] > 0)
    if worth.max() > 0:
        row = np.array([worth.argmax()])
        return weights.take_rows(row).dense()[0], knapsacks.capacity[row[0]]
    row_weights = np.zeros(knapsacks.width)
    if not switched.any() or found.capacity.sum() > 2**52:
        return row_weights, 0.0
    opens_at_one = switched & (found.closed_at == 0)
    row_weights[found.switch[switched]] = (
        np.where(opens_at_one, -1, 1)[switched] * found.capacity[switched]
    )
    demand = math.ceil(least_total_load(knapsacks.as_system(), weight)[0])
    return row_weights, found.capacity[~opens_at_one].sum() - demand


def _ranged(
    knapsacks: Knapsacks, implied: Mask, duals: Floats
) -> tuple[Matrix, Floats, Floats, Floats]:
    """The links, their sides and their duals. An equation is one link, and a demand is positive."""
    mirror = np.where(implied[knapsacks.mirrors], -1, knapsacks.mirrors)
    kept = np.flatnonzero(~implied & (mirror < np.arange(len(mirror))))
    rows, upper, is_equation = (
        knapsacks.weights.take_rows(kept),
        knapsacks.capacity[kept],
        mirror[kept] >= 0,
    )
    lower = np.where(is_equation, upper, -np.inf)
    sign = np.where(rows.row_sums(rows.value > 0) > 0, 1.0, -1.0)
    return (
        rows.with_values(rows.value * sign[rows.row]),
        np.where(sign > 0, lower, -upper),
        np.where(sign > 0, upper, -lower),
        sign * (duals[kept] - is_equation * duals[mirror[kept]]),
    )


def _links(
    rows: Matrix, lower: Floats, upper: Floats, block_of: Ints, weight: Floats, column: Ints
) -> Links:
    meetings = np.unique(
        np.column_stack((rows.row, block_of[rows.column])) @ [len(block_of) + 1, 1]
    )
    blocks_met = np.bincount(meetings // (len(block_of) + 1), minlength=rows.height)
    is_choice = (rows.row_sums(rows.value != 1) == 0) & (upper == 1) & (blocks_met == rows.lengths)
    lightest = np.full(rows.height, np.inf)
    np.minimum.at(lightest, rows.row, weight[rows.column])
    trend = np.where(is_choice, lightest, 0.0)
    by_variable = rows.transposed().take_rows(column)
    return Links(
        by_variable.start.astype(np.uint64),
        by_variable.column.astype(np.uint32),
        by_variable.value.astype(np.int64),
        lower,
        upper,
        2 * rows.row_sums(np.abs(rows.value)),
        1 / np.maximum(rows.row_maxima(np.abs(rows.value)), 1) ** 2,
        is_choice.astype(np.int64),
        _TREND * trend / max(float(np.linalg.norm(trend)), 1.0),
    )
