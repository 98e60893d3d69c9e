"""Finding the table entries that fit into the room a node leaves.

The index never hides an entry that fits: a weight's level does not fall as the weight grows,
even in floating point, so weight <= room implies level(weight) <= level(room). What the index
lets through is then checked exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.lines import WORDS_PER_LINE, live_words
from pyomo_ssal.search.lookup_table.records import LEVELS

#: A line of slots meets this many rows at once; only survivors meet the others.
_SCREENING_ROWS = 16
#: Work is counted in rough nanoseconds, but depends on the data alone.
_WORK_PER_NODE = 30


class Query(NamedTuple):
    """Scratch space for one walk."""

    level: Ints
    rows_below: Ints
    #: Where the bits of each row's level start.
    offsets: Ints
    #: The room left after the entry that was last checked.
    left: Floats
    work: Ints

    @classmethod
    def for_rows(cls, rows: int) -> Query:
        return cls(
            np.zeros(rows, np.int32),
            np.zeros(LEVELS + 1, np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows),
            np.zeros(1, np.int64),
        )


@inlined
def aim(query: Query, table: Table, band: int, room: Floats) -> bool:
    """Point the query at the levels of `room`. False if no entry of the band can fit."""
    lightest, scale, level = table.lightest[band], table.scale[band], query.level
    rows = len(lightest)
    query.work[0] += _WORK_PER_NODE + 2 * rows
    short = False
    for row in range(rows):
        spare = room[row] - lightest[row]
        short |= spare < 0
        level[row] = np.int32(min(max(spare, 0.0) * scale[row], LEVELS - 1.0))
    if short:
        return False
    if rows <= _SCREENING_ROWS:
        for row in range(rows):
            query.offsets[row] = (row * LEVELS + level[row]) * table.words
    else:
        _aim_tightest_first(query, rows, table.words)
    return True


@inlined
def _aim_tightest_first(query: Query, rows: int, words: int) -> None:
    """A counting sort of the rows by level."""
    place = query.rows_below
    for level in range(LEVELS + 1):
        place[level] = 0
    for row in range(rows):
        place[np.uint32(query.level[row] + 1)] += 1
    for level in range(LEVELS):
        place[level + 1] += place[level]
    for row in range(rows):
        own = np.uint32(query.level[row])
        query.offsets[np.uint64(place[own])] = (row * LEVELS + own) * words
        place[own] += 1


@inlined
def slot_before(table: Table, section: int, profit: int) -> int:
    """No earlier slot of the section is worth `profit` or more."""
    bucket = (profit - table.least_profit[section]) >> table.shift[section]
    return table.first_slot[section * table.buckets + min(max(bucket, 0), table.buckets)]


@inlined
def slot_after(table: Table, section: int, profit: int) -> int:
    """From this slot on, the section's entries are worth more than `profit`."""
    return slot_before(table, section, profit + (1 << table.shift[section]))


@inlined
def next_fit(query: Query, table: Table, room: Floats, start: int, stop: int) -> int:
    """The first slot in start..stop whose entry fits the indexed rows, or else `stop`."""
    rows = table.lightest.shape[1]
    screening = min(rows, _SCREENING_ROWS)
    for line in range(start >> 9, (stop + 511) >> 9):
        query.work[0] += 2 + 2 * screening
        word = line * WORDS_PER_LINE
        live = live_words(table.bits, query.offsets, screening, word)
        while live:
            if live & 1 and start >> 6 <= word:
                alive, slot = _survivors(query, table, rows, word), word << 6
                while alive and slot < stop:
                    if alive & np.uint64(1) and slot >= start and _fits(query, table, room, slot):
                        return slot
                    alive, slot = alive >> np.uint64(1), slot + 1
            live, word = live >> 1, word + 1
    return stop


@inlined
def _survivors(query: Query, table: Table, rows: int, word: int) -> np.uint64:
    query.work[0] += 40
    alive = ~np.uint64(0)
    for row in range(rows):
        alive &= table.bits[np.uint64(query.offsets[row] + word)]
        if not alive:
            break
    return alive


@inlined
def _fits(query: Query, table: Table, room: Floats, slot: int) -> bool:
    query.work[0] += 100 + 3 * len(room)
    left = query.left
    for row in range(len(room)):
        left[row] = room[row]
    entry = table.entry_in_slot[slot]
    while entry:
        weight = table.moves.weight[table.move[entry]]
        for row in range(len(room)):
            left[row] -= weight[row]
        entry = table.parent[entry]
    return none_negative(left[: table.lightest.shape[1]])


@inlined
def none_negative(values: Floats) -> bool:
    """Without a branch in the loop, so that it is vectorised."""
    negative = False
    for position in range(len(values)):
        negative |= values[position] < 0
    return not negative
