"""One planned walk, which any thread or machine can advance a subtree at a time."""

from __future__ import annotations

import threading
import uuid
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.records import LEVELS, Moves, Origin, Stack, Subtree

#: The most memory that a table's bit index may take.
INDEX_BYTES = 2**27
_building = threading.Lock()


def most_slots(rows: int) -> int:
    return INDEX_BYTES * 8 // (LEVELS * max(rows, 8))


class Advance(NamedTuple):
    optima: Optima
    nodes: int
    #: What is still to be searched, or None.
    rest: Subtree | None


@dataclass(frozen=True, eq=False)
class Job(ABC):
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
        return isinstance(other, Job) and self.token == other.token

    @abstractmethod
    def build_table(self) -> Any: ...

    @abstractmethod
    def kernel(self) -> Any: ...

    def advance(self, subtree: Subtree, known: Optima, work: int) -> Advance:
        from pyomo_ssal.kernels.lookup import Query
        from pyomo_ssal.kernels.tally import Tally

        with _building:
            table = _table(self)
        stack = Stack.at(subtree, self.origin, self.head)
        query, tally = Query.for_rows(len(self.origin.room)), Tally.empty(known, self.origin)
        depth, nodes = self.kernel()(
            self.rules, self.head, table, stack, query, tally,
            len(subtree.path) - 1, subtree.kept, work,
        )  # fmt: skip
        return Advance(tally.optima(), nodes, stack.rest(depth, subtree.kept))


@lru_cache(maxsize=2)
def _table(job: Job) -> Any:
    return job.build_table()


def forget_tables() -> None:
    _table.cache_clear()
