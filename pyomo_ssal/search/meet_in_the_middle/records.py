"""The meet-in-the-middle kernels prune by this record."""

from typing import NamedTuple

from pyomo_ssal.core.arrays import Floats, Ints


class Pruning(NamedTuple):
    """Holds limits on what the later items can change."""

    #: By position and row: the most capacity that the items from that position on can free.
    freeable: Floats
    #: By position: the most profit that the items from that position on can add.
    gain: Ints
    #: The most that one tail item adds to a profit. It counts as infinite if an indexed row has a
    #: negative weight, since a subset of an entry that fits may then not fit.
    largest_profit: int
    #: The table's index covers this many rows, from the first on.
    indexed_rows: int
