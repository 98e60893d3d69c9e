"""Runs the steps of tabu search: draw candidate moves, and take the best pair of them.

A pair is scored by the weighted violation that it leaves, in which the target profit counts as one
more row. One first move is scored with a block of second moves at once, in the lanes of a vector.
"""

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.heuristics.tabu.records import (
    MOST_MOVES,
    SHORTFALL,
    STEPS,
    THRESHOLD,
    WORK,
    Moves,
    OptionTable,
    TabuState,
)
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.jit.random_numbers import random_below
from pyomo_ssal.jit.simd import LANES, add, broadcast, extract, horizontal_min, load, positive_part

_TOLERANCE = 1e-9
#: An option that has been dropped is tabu for a random number of steps below this.
_TENURE = 4
#: Rows weigh about as much as their duals, so this all but forbids a shortfall in profit.
_SHORTFALL_WEIGHT = 30.0
#: Stands in the place of an option for the move that changes nothing.
_NO_MOVE = -1
_HUGE = np.float32(1e30)
#: Scoring a block checks at this interval of rows whether any of its pairs can still be the best.
_ROWS_PER_CHECK = 32


@kernel
def search(
    table: OptionTable,
    state: TabuState,
    moves: Moves,
    pool: Ints,
    candidates: int,
    improvement: float,
    work_limit: int,
) -> bool:
    """Take steps up to the work limit. Return whether a feasible solution reached the target.

    Each such solution goes to `state.best`, and the target is set `improvement` above it. If that
    is zero, the search ends instead. Each step draws about `candidates` moves from the options in
    `pool`, which are sorted by falling gain in profit.
    """
    has_found = False
    state.counters[WORK] = 0
    while state.counters[WORK] < work_limit:
        state.counters[STEPS] += 1
        size = _draw_moves(table, state, moves, pool, candidates)
        blocks = _fill_blocks(table, state, moves, size)
        for option in _best_pair(table, state, moves, blocks):
            if option != _NO_MOVE:
                _take(table, state, option)
        if _is_feasible_and_on_target(state):
            for choice in range(len(state.chosen)):
                state.best[choice] = state.chosen[choice]
            state.reals[SHORTFALL] = improvement
            has_found = True
            if not improvement:
                break
    return has_found


@inlined
def _draw_moves(
    table: OptionTable, state: TabuState, moves: Moves, pool: Ints, candidates: int
) -> int:
    """Put a random sample of the moves that are not tabu in `moves.option`, and return its size.

    A smaller reduced cost makes a move likelier. The threshold adapts to give the size wanted.
    """
    noise = state.noise[random_below(state.random, len(state.noise) - len(pool)) :]
    threshold = state.reals[THRESHOLD]
    step = state.counters[STEPS]
    size = 0
    for place in range(len(pool)):
        # Each option is written in any case and kept by counting it, which needs no branch.
        moves.option[size] = option = pool[place]
        current = state.chosen[table.choice[option]]
        cost = max(table.reduced_cost[option] - table.reduced_cost[current], 0.0) + 1e-3
        is_allowed = (option != current) & (state.tabu_until[option] < step)
        size = min(size + (is_allowed & (cost * noise[place] < threshold)), MOST_MOVES - 1)
    state.reals[THRESHOLD] = min(threshold * (1.1 if size < candidates else 1 / 1.1), 1e9)
    state.counters[WORK] += 4 * len(pool)
    return size


@inlined
def _fill_blocks(table: OptionTable, state: TabuState, moves: Moves, size: int) -> int:
    """Work out the effects of the first `size` moves, and return the number of blocks they fill.

    After them comes `_NO_MOVE`, so that a pair can be a single move. The rest of the last block is
    padding, with a loss that rules it out.
    """
    rows = len(state.excess)
    blocks = size // LANES + 1
    for block in range(blocks):
        least_loss = least_surrogate = _HUGE
        for lane in range(LANES):
            move = block * LANES + lane
            option = current = 0
            if move < size:
                option = moves.option[move]
                moves.choice[move] = table.choice[option]
                current = state.chosen[table.choice[option]]
            else:
                moves.option[move] = moves.choice[move] = _NO_MOVE
            new, old = table.weighted_load[option], table.weighted_load[current]
            for row in range(rows):
                moves.change[block, row, lane] = new[row] - old[row]
            loss = _SHORTFALL_WEIGHT * (table.profit[current] - table.profit[option])
            moves.loss[move] = loss if move <= size else _HUGE
            moves.surrogate[move] = table.surrogate[option] - table.surrogate[current]
            least_loss = min(least_loss, moves.loss[move])
            least_surrogate = min(least_surrogate, moves.surrogate[move])
        moves.least_loss[block] = least_loss
        moves.least_surrogate[block] = least_surrogate
    state.counters[WORK] += blocks * LANES * (rows + 12)
    return blocks


@inlined
def _best_pair(table: OptionTable, state: TabuState, moves: Moves, blocks: int) -> tuple[int, int]:
    """Return the two options, of different choices, that leave the least weighted violation."""
    shortfall_before = max(_SHORTFALL_WEIGHT * state.reals[SHORTFALL], -1e20)
    surrogate_before = 0.0
    for row in range(len(state.excess)):
        moves.before[row] = state.excess[row] * table.weight[row]
        surrogate_before += moves.before[row] * table.is_binding[row]
    best_score = _HUGE / 4
    best_pair = _NO_MOVE, _NO_MOVE
    for first in range(blocks * LANES):
        shortfall = shortfall_before + moves.loss[first]
        surrogate = surrogate_before + moves.surrogate[first]
        for block in range(first // LANES, blocks):
            # The rows' violations sum to at least the violation of their sum, the surrogate. So
            # no pair with this block scores less than these two terms.
            least_shortfall = max(shortfall + moves.least_loss[block], 0.0)
            least_violation = max(surrogate + moves.least_surrogate[block], 0.0)
            if least_shortfall + least_violation >= best_score:
                continue
            scores = _score_block(state, moves, first, block, shortfall, best_score)
            if horizontal_min(scores) < best_score:
                for lane in range(LANES):
                    second = block * LANES + lane
                    score = extract(scores, lane)
                    if score < best_score and moves.choice[second] != moves.choice[first]:
                        best_score = score
                        best_pair = moves.option[first], moves.option[second]
    state.counters[WORK] += 4 * blocks * blocks * LANES
    return best_pair


@inlined
def _score_block(
    state: TabuState, moves: Moves, first: int, block: int, shortfall: float, cutoff: float
) -> object:
    """Return a vector of the weighted violations after the first move and each move of the block.

    `shortfall` is that after the first move. The sums stop early once all have reached the cutoff.
    """
    scores = positive_part(add(broadcast(shortfall), load(moves.loss, block * LANES)))
    for start in range(0, len(moves.before), _ROWS_PER_CHECK):
        before = moves.before[start:]
        by_first = moves.change[first // LANES, start:, first % LANES]
        by_second = moves.change[block, start:]
        rows = min(_ROWS_PER_CHECK, len(before))
        for row in range(rows):
            after = add(broadcast(before[row] + by_first[row]), load(by_second, row * LANES))
            scores = add(scores, positive_part(after))
        state.counters[WORK] += rows + 16
        if horizontal_min(scores) >= cutoff:
            break
    return scores


@inlined
def _take(table: OptionTable, state: TabuState, option: int) -> None:
    """Make the option current, and make the one that it replaces tabu."""
    choice = table.choice[option]
    dropped = state.chosen[choice]
    state.chosen[choice] = option
    for row in range(len(state.excess)):
        state.excess[row] += table.load[option, row] - table.load[dropped, row]
    state.reals[SHORTFALL] += table.profit[dropped] - table.profit[option]
    state.tabu_until[dropped] = state.counters[STEPS] + random_below(state.random, _TENURE)


@inlined
def _is_feasible_and_on_target(state: TabuState) -> bool:
    worst = state.reals[SHORTFALL]
    for row in range(len(state.excess)):
        worst = max(worst, state.excess[row])
    return worst <= _TOLERANCE
