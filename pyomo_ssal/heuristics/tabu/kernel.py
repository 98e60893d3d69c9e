"""The walk: ask for more profit than the best, and take the pair of moves that leaves least excess.

The idea is Vasquez and Hao's (2001). One first move is tried with a whole block of second moves
at once, in the lanes of a vector.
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
    Table,
    Walker,
)
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.jit.random_numbers import below
from pyomo_ssal.jit.simd import LANES, in_lane, least, load, plus, positive_part, spread

_TOLERANCE = 1e-9
#: An option that was left stays out for up to so many steps.
_TENURE = 4
#: Rows weigh about what the LP pays for them, so a shortfall in profit is all but forbidden.
_SHORTFALL_WEIGHT = 30.0
#: As an option, it stands for making no move.
_STAY = -1
_NEVER = np.float32(1e30)
#: After each so many rows, a block is dropped if none of its pairs can win.
_ROWS_PER_LOOK = 32


@kernel
def walk(
    table: Table, walker: Walker, moves: Moves, pool: Ints, width: int, gain: float, work: int
) -> bool:
    """Whether it met a feasible point with no shortfall. After each it asks for this gain, or ends.

    Each step draws about `width` moves from the options of the pool, which come by falling profit.
    """
    has_found, walker.counters[WORK] = False, 0
    while walker.counters[WORK] < work:
        walker.counters[STEPS] += 1
        blocks = _tabulate(table, walker, moves, _draw(table, walker, moves, pool, width))
        for option in _best_pair(table, walker, moves, blocks):
            if option != _STAY:
                _take(table, walker, option)
        if _is_met(walker):
            for choice in range(len(walker.chosen)):
                walker.best[choice] = walker.chosen[choice]
            walker.state[SHORTFALL], has_found = gain, True
            if not gain:
                break
    return has_found


@inlined
def _draw(table: Table, walker: Walker, moves: Moves, pool: Ints, width: int) -> int:
    """The cheaper for the LP, the likelier. The threshold adapts to give the number wanted."""
    noise = walker.noise[below(walker.random, len(walker.noise) - len(pool)) :]
    size, threshold, step = 0, walker.state[THRESHOLD], walker.counters[STEPS]
    for place in range(len(pool)):
        moves.option[size] = option = pool[place]
        present = walker.chosen[table.choice[option]]
        cost = max(table.cost[option] - table.cost[present], 0.0) + 1e-3
        is_allowed = (option != present) & (walker.tabu_until[option] < step)
        size = min(size + (is_allowed & (cost * noise[place] < threshold)), MOST_MOVES - 1)
    walker.state[THRESHOLD] = min(threshold * (1.1 if size < width else 1 / 1.1), 1e9)
    walker.counters[WORK] += 4 * len(pool)
    return size


@inlined
def _tabulate(table: Table, walker: Walker, moves: Moves, size: int) -> int:
    """Returns the number of blocks. After the moves comes one that stays, and then padding."""
    rows, blocks = len(walker.excess), size // LANES + 1
    for block in range(blocks):
        least_loss = least_strain = _NEVER
        for lane in range(LANES):
            move, option, present = block * LANES + lane, 0, 0
            if move < size:
                option = moves.option[move]
                moves.choice[move] = table.choice[option]
                present = walker.chosen[table.choice[option]]
            else:
                moves.option[move] = moves.choice[move] = _STAY
            new, old = table.weighted_load[option], table.weighted_load[present]
            for row in range(rows):
                moves.change[block, row, lane] = new[row] - old[row]
            loss = _SHORTFALL_WEIGHT * (table.profit[present] - table.profit[option])
            moves.loss[move] = loss if move <= size else _NEVER
            moves.strain[move] = table.strain[option] - table.strain[present]
            least_loss = min(least_loss, moves.loss[move])
            least_strain = min(least_strain, moves.strain[move])
        moves.least_loss[block], moves.least_strain[block] = least_loss, least_strain
    walker.counters[WORK] += blocks * LANES * (rows + 12)
    return blocks


@inlined
def _best_pair(table: Table, walker: Walker, moves: Moves, blocks: int) -> tuple[int, int]:
    """The two options that leave the least weighted excess, the shortfall included."""
    strain, shortfall = 0.0, max(_SHORTFALL_WEIGHT * walker.state[SHORTFALL], -1e20)
    for row in range(len(walker.excess)):
        moves.before[row] = walker.excess[row] * table.weight[row]
        strain += moves.before[row] * table.is_priced[row]
    lowest, pair = _NEVER / 4, (_STAY, _STAY)
    for first in range(blocks * LANES):
        short, strained = shortfall + moves.loss[first], strain + moves.strain[first]
        for block in range(first // LANES, blocks):
            # A sum of excesses is at least the excess of their sum.
            at_least = max(short + moves.least_loss[block], 0.0)
            if at_least + max(strained + moves.least_strain[block], 0.0) >= lowest:
                continue
            totals = _excesses(walker, moves, first, block, short, lowest)
            for lane in range(LANES if least(totals) < lowest else 0):
                second = block * LANES + lane
                if in_lane(totals, lane) < lowest and moves.choice[second] != moves.choice[first]:
                    lowest, pair = (
                        in_lane(totals, lane),
                        (moves.option[first], moves.option[second]),
                    )
    walker.counters[WORK] += 4 * blocks * blocks * LANES
    return pair


@inlined
def _excesses(
    walker: Walker, moves: Moves, first: int, block: int, short: float, enough: float
) -> object:
    """After the first move and each of the block. It stops adding once all have enough."""
    totals = positive_part(plus(spread(short), load(moves.loss, block * LANES)))
    for start in range(0, len(moves.before), _ROWS_PER_LOOK):
        before, seconds = moves.before[start:], moves.change[block, start:]
        firsts = moves.change[first // LANES, start:, first % LANES]
        rows = min(_ROWS_PER_LOOK, len(before))
        for row in range(rows):
            after = plus(spread(before[row] + firsts[row]), load(seconds, row * LANES))
            totals = plus(totals, positive_part(after))
        walker.counters[WORK] += rows + 16
        if least(totals) >= enough:
            break
    return totals


@inlined
def _take(table: Table, walker: Walker, option: int) -> None:
    choice = table.choice[option]
    left, walker.chosen[choice] = walker.chosen[choice], option
    for row in range(len(walker.excess)):
        walker.excess[row] += table.load[option, row] - table.load[left, row]
    walker.state[SHORTFALL] += table.profit[left] - table.profit[option]
    walker.tabu_until[left] = walker.counters[STEPS] + below(walker.random, _TENURE)


@inlined
def _is_met(walker: Walker) -> bool:
    worst = walker.state[SHORTFALL]
    for row in range(len(walker.excess)):
        worst = max(worst, walker.excess[row])
    return worst <= _TOLERANCE
