"""Blocks in standard form: the examples in `blocks`, and the map from the part to the model."""

import numpy as np
import pytest
from listing import part_of
from support import all_points

from pyomo_ssal.search.lagrangian.blocks import find_layout
from pyomo_ssal.search.lagrangian.structure import build_model

X_AT_MOST_Y = [[1, 0, 0, -1, 0], [0, 1, 0, -1, 0], [0, 0, 1, -1, 0]]
#: The rows over a, b, d and y with their limits; the complemented items; where y closes the block.
EXAMPLES = {
    "own indicator": ([[5, 4, 3, -6, 0]], [], 0),
    "unusable capacity": ([[5, 4, 3, -5, 1]], [], 0),
    "closed at 1": ([[5, 4, 3, 6, 6]], [], 1),
    "implied indicator": ([[5, 4, 3, 0, 6], *X_AT_MOST_Y], [], 0),
    "complemented items": ([[5, -4, -3, 0, -1]], [1, 2], None),
    "complemented item and indicator": ([[5, -4, 3, -6, -4]], [1], 0),
}


def three_blocks(rows):
    """Return a part with three copies of the rows, and a demand for two of the three a's."""
    rows = np.array(rows)
    weights = np.vstack((np.kron(np.eye(3), rows[:, :4]), np.tile([-1, 0, 0, 0], 3)))
    return part_of(weights, [*np.tile(rows[:, 4], 3), -2], np.arange(12) % 5 - 2, margin=9)


@pytest.mark.parametrize(("rows", "complemented", "closed_at"), EXAMPLES.values(), ids=EXAMPLES)
def test_each_example_gives_its_block(rows, complemented, closed_at):
    layout = find_layout(three_blocks(rows).knapsacks)
    blocks = layout.blocks
    assert blocks.loads.dense()[0, :4].tolist() == [5, 4, 3, 0]
    assert blocks.capacity.tolist() == [6, 6, 6]
    assert np.flatnonzero(layout.is_complemented_item[:4]).tolist() == complemented
    assert np.flatnonzero(layout.is_linking).tolist() == [3 * len(rows)]
    if closed_at is None:
        assert not blocks.has_indicator.any()
    else:
        assert blocks.indicator.tolist() == [3, 7, 11]
        assert blocks.closed_at.tolist() == [closed_at] * 3


def is_feasible(model, points):
    blocks, linking = model.blocks, model.linking
    matrix = np.zeros((points.shape[1], len(linking.lower)))
    matrix[model.variable_of_entry(), linking.row] = linking.value
    activity = points @ matrix
    holds = np.all((linking.lower <= activity) & (activity <= linking.upper), axis=1)
    for block, indicator in enumerate(blocks.indicator):
        items = slice(*blocks.start[block : block + 2])
        is_closed = (indicator >= 0) & (points[:, indicator] == blocks.closed_at[block])
        load = points[:, items] @ blocks.weight[items]
        holds &= load <= np.where(is_closed, 0, blocks.capacity[block])
    return holds


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_model_has_the_feasible_points_and_profits_of_the_part(example):
    part, points = three_blocks(EXAMPLES[example][0]), all_points(12).astype(np.int64)
    model, _ = build_model(part, find_layout(part.knapsacks))
    mapped = np.array([model.from_part(point) for point in points], np.int64)
    expected = np.all(points @ part.knapsacks.weights.dense().T <= part.knapsacks.capacity, axis=1)
    assert expected.any() and np.array_equal(is_feasible(model, mapped), expected)
    assert np.array_equal(model.constant + mapped @ model.profit, points @ part.profit)
