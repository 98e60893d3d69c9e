"""One planned walk of a tree and its table."""

from __future__ import annotations

import threading
import uuid
from abc import ABC, abstractmethod
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.lookup_table.records import LEVELS, Moves, Origin, Stack, Subtree
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.runner import Advance

#: The most memory that a table's bit index may take.
INDEX_BYTES = 2**27
_MOST_ITEMS, _MOST_CELLS = 10_000, 500_000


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
    #: Its part in the progress of a proof, if that is not its own estimate.
    counts_as: float | None = field(default=None, kw_only=True)
    #: Copies that were sent to a worker share the table that it built for the first.
    token: uuid.UUID = field(default_factory=uuid.uuid4, kw_only=True)

    @property
    def whole(self) -> Subtree:
        return Subtree()

    def release(self) -> None:
        _tables.forget(self)

    @abstractmethod
    def build_table(self) -> Any: ...

    @abstractmethod
    def kernel(self) -> Any: ...

    def advance(self, subtree: Subtree, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.lookup_table.lookup import Query
        from pyomo_ssal.search.tally import Tally

        table = _tables.of(self)
        stack = Stack.at(subtree, self.origin, self.head)
        query, tally = Query.for_rows(len(self.origin.room)), Tally.empty(known, len(stack.origin))
        depth, nodes = self.kernel()(
            self.rules, self.head, table, stack, query, tally,
            len(subtree.path) - 1, subtree.kept, work,
        )  # fmt: skip
        seconds = (self.counts_as or self.seconds) * nodes / self.nodes
        return Advance(tally.optima(), seconds, stack.rest(depth, subtree.kept))


class _Tables:
    """Those of the jobs under way. A remote worker is not told when one ends, so few are kept."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._built: OrderedDict[uuid.UUID, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def of(self, job: TableJob) -> Any:
        with self._lock:
            building, table = self._built.setdefault(job.token, (threading.Lock(), []))
            self._built.move_to_end(job.token)
            while len(self._built) > 2 and self._bytes() > 2 * INDEX_BYTES:
                self._built.popitem(last=False)
        with building:
            if not table:
                table.append(job.build_table())
        return table[0]

    def forget(self, job: TableJob) -> None:
        with self._lock:
            self._built.pop(job.token, None)

    def _bytes(self) -> int:
        tables = (table for _, built in self._built.values() for table in built)
        return sum(getattr(field, "nbytes", 0) for table in tables for field in table)


_tables = _Tables()
