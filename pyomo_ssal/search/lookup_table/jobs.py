"""Wraps the search of a tree and its table as a job, and caches the tables of running jobs."""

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

#: The most memory that a table's bitmap index may take.
INDEX_BYTES = 2**27
#: The most columns, and the most cells, of a matrix that is held densely.
_MOST_ITEMS = 10_000
_MOST_CELLS = 500_000


def most_slots(rows: int) -> int:
    """Return the most slots for which the index of these rows fits into `INDEX_BYTES`."""
    return INDEX_BYTES * 8 // (LEVELS * max(rows, 8))


def fits_densely(knapsacks: Knapsacks) -> bool:
    """Whether the rows fit into a dense matrix, which is how these searches hold them."""
    return knapsacks.width <= _MOST_ITEMS and len(knapsacks) * knapsacks.width <= _MOST_CELLS


@dataclass(frozen=True, eq=False)
class TableJob(ABC):
    """Searches the sets of head moves from an origin, and completes each from the tail's table."""

    origin: Origin
    head: Moves
    tail: Moves
    #: The record by which the subclass's kernel prunes. It is the kernel's first argument.
    pruning: Any
    #: The estimated number of nodes, and the estimated time on one thread.
    nodes: float
    seconds: float
    #: What the job counts for in the progress of a proof, if that is not `seconds`.
    progress_seconds: float | None = field(default=None, kw_only=True)
    #: Identifies the job in its pickled copies, so that a remote worker builds its table only once.
    token: uuid.UUID = field(default_factory=uuid.uuid4, kw_only=True)

    @property
    def region(self) -> Subtree:
        return Subtree()

    def release(self) -> None:
        _tables.forget(self)

    @abstractmethod
    def build_table(self) -> Any:
        """Return the `Table` of the tail moves."""

    @abstractmethod
    def kernel(self) -> Any:
        """Return the compiled search. It is imported only now, since numba loads slowly."""

    def advance(self, subtree: Subtree, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.lookup_table.lookup import Query
        from pyomo_ssal.search.tally import Tally

        table = _tables.of(self)
        stack = Stack.at(subtree, self.origin, self.head)
        query = Query.for_rows(len(self.origin.slack))
        tally = Tally.empty(known, len(stack.origin))
        depth, nodes = self.kernel()(
            self.pruning, self.head, table, stack, query, tally,
            len(subtree.path) - 1, subtree.root_depth, work,
        )  # fmt: skip
        seconds = (self.progress_seconds or self.seconds) * nodes / self.nodes
        return Advance(tally.optima(), seconds, stack.rest(depth, subtree.root_depth))


class _TableCache:
    """Caches the tables of the jobs under way.

    A remote worker is not told when a job ends, so the least recently used tables are dropped.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        #: By token: the lock for building a job's table, and a list that then holds the table.
        self._built: OrderedDict[uuid.UUID, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def of(self, job: TableJob) -> Any:
        """Return the job's table. The first thread to ask builds it, while the others wait."""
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


_tables = _TableCache()
