"""The orders in which knapsack files list their numbers, and reading a file in a given one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.files.numbers import Numbers

#: The most weights, items times rows, that a header may announce.
MOST_WEIGHTS = 5_000_000


class Misfit(Exception):
    """The numbers do not have this layout. The message says what is wrong."""


@dataclass(frozen=True)
class Instance:
    profits: Floats
    weights: Floats
    capacities: Floats
    #: What the file says, which nothing relies on. Zero means that it says nothing.
    stated_optimum: float


@dataclass
class Attempt:
    """One layout tried on a file, with what the line breaks say about it."""

    layout: str
    numbers: Numbers
    instances: list[Instance] = field(default_factory=list)
    misfit: str | None = None
    header_ends_a_line: bool = False
    sections_end_lines: bool = True
    position: int = 0

    @property
    def left(self) -> int:
        return len(self.numbers.values) - self.position

    def take(self, count: int, what: str) -> Floats:
        if count > self.left:
            where = f" of instance {len(self.instances)}" if self.instances else ""
            raise Misfit(f"it ends with {count - self.left} of the {count} {what}{where} missing")
        self.position += count
        self.sections_end_lines &= self.position in self.numbers.breaks
        return self.numbers.values[self.position - count : self.position]

    def take_header(self, count: int) -> tuple[int, int, float]:
        """Its two sizes, and its third number if it has one."""
        first, second, *rest = self.take(count, "header numbers").tolist()
        if not self.instances:
            self.header_ends_a_line = self.sections_end_lines
        if not all(size >= 1 and size.is_integer() for size in (first, second)):
            raise Misfit(f"its header gives {first:g} and {second:g} as sizes")
        if first * second > MOST_WEIGHTS:
            raise Misfit(
                f"its header announces {first:.0f} x {second:.0f} weights, "
                f"more than the limit of {MOST_WEIGHTS:,}"
            )
        return int(first), int(second), sum(rest)


def _read_mknap1(attempt: Attempt) -> None:
    items, rows, optimum = attempt.take_header(3)
    profits = attempt.take(items, "profits")
    weights = attempt.take(rows * items, "weights").reshape(rows, items)
    attempt.instances.append(Instance(profits, weights, attempt.take(rows, "capacities"), optimum))


def _read_counted_mknap1(attempt: Attempt) -> None:
    count = float(attempt.take(1, "header numbers")[0])
    if count < 1 or not count.is_integer():
        raise Misfit(f"its header gives {count:g} as the number of instances")
    for done in range(int(count)):
        if done and not attempt.left:
            raise Misfit(f"it ends with {count - done:.0f} of its {count:.0f} instances missing")
        _read_mknap1(attempt)


def _read_mknap2(attempt: Attempt) -> None:
    rows, items, _ = attempt.take_header(2)
    profits = attempt.take(items, "profits")
    capacities = attempt.take(rows, "capacities")
    weights = attempt.take(rows * items, "weights").reshape(rows, items)
    optimum = attempt.take(1, "optima")[0] if attempt.left == 1 else 0
    attempt.instances.append(Instance(profits, weights, capacities, optimum))


def _read_item_per_line(attempt: Attempt) -> None:
    items, rows, optimum = attempt.take_header(3)
    capacities = attempt.take(rows, "capacities")
    start = attempt.position
    table = attempt.take(items * (rows + 1), "profits and weights").reshape(items, rows + 1)
    line_ends = {end for end in attempt.numbers.breaks if start <= end <= attempt.position}
    attempt.sections_end_lines &= line_ends == set(range(start, attempt.position + 1, rows + 1))
    attempt.instances.append(Instance(table[:, 0], table[:, 1:].T, capacities, optimum))


_READERS: list[tuple[str, Callable[[Attempt], None]]] = [
    ("mknap1", _read_counted_mknap1),
    ("mknap1", _read_mknap1),
    ("mknap2", _read_mknap2),
    ("item-per-line", _read_item_per_line),
]
LAYOUTS = tuple(dict(_READERS))


def try_layouts(numbers: Numbers, only: str | None) -> list[Attempt]:
    attempts = []
    for layout, read in _READERS:
        if only in (None, layout):
            attempts.append(attempt := Attempt(layout, numbers))
            try:
                read(attempt)
                if attempt.left:
                    raise Misfit(f"it has {attempt.left} numbers more than its header announces")
            except Misfit as misfit:
                attempt.misfit = str(misfit)
    return attempts


def share_of_items_that_fit(attempt: Attempt) -> float:
    """Near 1 for real data. In a wrong layout, capacities are single weights or profits."""
    fits = [np.all(i.weights <= i.capacities[:, None], axis=0) for i in attempt.instances]
    return float(np.concatenate(fits).mean())
