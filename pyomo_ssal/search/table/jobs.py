"""One planned walk of a tree and its table."""

from __future__ import annotations

import threading
import uuid
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.scheduler import Advance
from pyomo_ssal.search.table.records import LEVELS, Moves, Origin, Stack, Subtree

#: The most memory that a table's bit index may take.
INDEX_BYTES = 2**27
_MOST_ITEMS, _MOST_CELLS = 10_000, 500_000
_building = threading.Lock()


def most_slots(rows: int) -> int:
    return INDEX_BYTES * 8 // (LEVELS * max(rows, 8))


def fits_densely(knapsacks: Knapsacks) -> bool:
    """These searches hold the rows as a dense matrix."""
    return knapsacks.width <= _MOST_ITEMS and len(knapsacks) * knapsacks.width <= _MOST_CELLS


@dataclass(frozen=True, eq=False)
class TableJob(ABC):
    origin: Origin
    head: Moves
    tail: Moves
    #: The first argument of the kernel.
    rules: Any
    #: Estimates, for one thread.
    nodes: float
    seconds: float
    #: Copies that were sent to a worker share the table that it built for the first.
    token: uuid.UUID = field(default_factory=uuid.uuid4, kw_only=True)

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableJob) and self.token == other.token

    @property
    def whole(self) -> Subtree:
        return Subtree()

    def release(self) -> None:
        _table.cache_clear()

    @abstractmethod
    def build_table(self) -> Any: ...

    @abstractmethod
    def kernel(self) -> Any: ...

    def advance(self, subtree: Subtree, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.table.lookup import Query
        from pyomo_ssal.search.table.tally import Tally

        with _building:
            table = _table(self)
        stack = Stack.at(subtree, self.origin, self.head)
        query, tally = Query.for_rows(len(self.origin.room)), Tally.empty(known, self.origin)
        depth, nodes = self.kernel()(
            self.rules, self.head, table, stack, query, tally,
            len(subtree.path) - 1, subtree.kept, work,
        )  # fmt: skip
        return Advance(
            tally.optima(), self.seconds * nodes / self.nodes, stack.rest(depth, subtree.kept)
        )


@lru_cache(maxsize=2)
def _table(job: TableJob) -> Any:
    return job.build_table()
