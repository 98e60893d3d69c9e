"""The best pattern of a block with any rows: a tree, bounded by a programme on one implied row.

The programme rounds what each value uses down to whole cells. Whatever fits the row then fits the
cells, so its table can only be too high.
"""

from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.column_generation.records import IMPOSSIBLE, Block, Question, Scratch


@kernel
def tabulate(block: Block, question: Question, scratch: Scratch) -> int:
    """Returns a bound on the worth of any pattern."""
    table, places = scratch.table, len(question.variable)
    table[places, :] = 0
    for place in range(places - 1, -1, -1):
        table[place, :] = IMPOSSIBLE
        for value in range(question.most[place] + 1):
            cells = _space_used(block, question, place, value) // block.cell
            rest, best = table[place + 1], table[place, min(cells, table.shape[1]) :]
            worth = value * question.price[place]
            for cell in range(len(best)):
                best[cell] = max(best[cell], rest[cell] + worth)
    return table[0, block.space // block.cell]


@kernel
def search(
    block: Block, question: Question, scratch: Scratch, to_beat: int, nodes: int
) -> tuple[int, bool]:
    """The best worth above `to_beat`, or else that; and whether it met all within these nodes."""
    table, room, value, least, best = scratch
    for row in range(len(room)):
        room[row] = block.room[row]
    place, worth, space, places = 0, 0, block.space, len(question.variable)
    for _ in range(nodes):
        is_open = worth + table[place, space // block.cell] > to_beat
        if is_open and place == places:
            to_beat, is_open = worth, False
            for each in range(places):
                best[each] = value[each]
        if is_open:
            least[place], value[place] = _values_that_fit(block, question, scratch, place)
            is_open = least[place] <= value[place]
        while not is_open:
            place -= 1
            if place < 0:
                return to_beat, True
            _use_room(block, question, scratch, place, -1)
            space += _space_used(block, question, place, value[place])
            worth -= value[place] * question.price[place]
            value[place] -= 1
            is_open = least[place] <= value[place]
        _use_room(block, question, scratch, place, 1)
        space -= _space_used(block, question, place, value[place])
        worth += value[place] * question.price[place]
        place += 1
    return to_beat, False


@inlined
def _values_that_fit(
    block: Block, question: Question, scratch: Scratch, place: int
) -> tuple[int, int]:
    variable, least, most = question.variable[place], 0, question.most[place]
    for entry in range(block.start[variable], block.start[variable + 1]):
        weight, room = block.weight[entry], scratch.room[block.row[entry]]
        if weight * most > room:
            most = room // weight if weight <= room else 0
        elif -weight * (question.most[place] - least) > room:
            least = question.most[place] - room // -weight
        if not most and not block.gives_room[variable]:
            break
    return least, most


@inlined
def _use_room(block: Block, question: Question, scratch: Scratch, place: int, times: int) -> None:
    variable, value = question.variable[place], scratch.value[place]
    if value or block.gives_room[variable]:
        for entry in range(block.start[variable], block.start[variable + 1]):
            weight = block.weight[entry]
            used = weight * (value if weight > 0 else value - question.most[place])
            scratch.room[block.row[entry]] -= times * used


@inlined
def _space_used(block: Block, question: Question, place: int, value: int) -> int:
    variable = question.variable[place]
    return block.size[variable] * value + block.relief[variable] * (question.most[place] - value)
