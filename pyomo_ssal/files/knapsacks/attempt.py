"""Reads a file's numbers in one layout, and rates how well that layout fits them.

A *run* is a stretch of numbers that belong together, and that a writer would end with a line break:
a header, the profits, one row of weights, and so on.
"""

from __future__ import annotations

import math
from enum import IntEnum
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.files.building import MOST_COEFFICIENTS
from pyomo_ssal.files.knapsacks.layouts import AXES, Layout
from pyomo_ssal.files.knapsacks.numbers import Numbers

#: The parts of one instance, by their names in AXES.
Instance = dict[str, Floats]
#: The axis whose size each word of a header gives.
_SIZES = {"items": "item", "rows": "row", "demands": "demand"}


class LineFit(IntEnum):
    """Rates how well the file's line breaks agree with the layout's runs. Higher is better."""

    #: A line stops early in the middle of a run.
    CONTRADICTED = 0
    #: The line breaks say nothing, as when lines end only where they are full.
    UNINFORMATIVE = 1
    #: Each run ends a line.
    ALIGNED = 2
    #: Each run ends a line, and long runs are all wrapped at one width.
    WRAPPED = 3
    #: Each run is one line.
    EXACT = 4


class Plausibility(IntEnum):
    """Rates how much the data look like a real instance. Higher is better.

    Real items fit alone but not all together. In a wrong layout other numbers are taken for the
    capacities, and that seldom holds.
    """

    #: At most half of the items fit alone.
    IMPLAUSIBLE = 0
    #: Many items do not fit alone, or all fit together.
    DOUBTFUL = 1
    #: Most items fit alone, but not all together.
    PLAUSIBLE = 2
    #: In addition, each capacity is the same share of its row's sum, as most generators make it.
    EVENLY_TIGHT = 3


class _Mismatch(Exception):
    """Says that the numbers do not have this layout. The message says what is wrong."""


class Attempt:
    """Holds the instances that one layout reads from the numbers, or the reason why it fails."""

    def __init__(self, layout: Layout, numbers: Numbers) -> None:
        self.layout = layout
        self.numbers = numbers
        self.instances: list[Instance] = []
        #: Why the numbers do not have this layout, or None if they were all read.
        self.mismatch: str | None = None
        #: Whether the first header is exactly one line, or has one line for each number.
        self.header_suits_lines = False
        self._position = 0
        #: For each call of `_take`, the positions at which its runs end.
        self._run_ends: list[range] = []
        try:
            self._read_file()
        except _Mismatch as mismatch:
            self.mismatch = str(mismatch)

    @cached_property
    def line_fit(self) -> LineFit:
        numbers = self.numbers
        if not numbers.has_informative_lines:
            return LineFit.UNINFORMATIVE
        ends_a_run = np.zeros_like(numbers.ends_a_line)
        for ends in self._run_ends:
            ends_a_run[ends.start : ends.stop : ends.step] = True
        if (ends_a_run & ~numbers.ends_a_line).any():
            is_uninformative = ends_a_run[numbers.early_line_ends].all()
            return LineFit.UNINFORMATIVE if is_uninformative else LineFit.CONTRADICTED
        # The counts of numbers on the lines that end inside a run.
        wrapped: Ints = numbers.line_counts[~ends_a_run[numbers.line_ends]]
        if not len(wrapped):
            return LineFit.EXACT
        return LineFit.WRAPPED if wrapped.min() == numbers.line_counts.max() else LineFit.ALIGNED

    @cached_property
    def plausibility(self) -> Plausibility:
        fits = []
        binds = False
        for instance in self.instances:
            weights, capacities = instance["weights"], instance["capacities"]
            alone = weights <= capacities[:, None]
            # A job must fit some agent, and a knapsack's item must fit in every row.
            fits.append(alone.any(axis=0) if "costs" in instance else alone.all(axis=0))
            binds |= bool((weights.sum(axis=1) > capacities).any())
        share = np.concatenate(fits).mean()
        if share <= 0.5:
            return Plausibility.IMPLAUSIBLE
        if share < 0.8 or not binds:
            return Plausibility.DOUBTFUL
        if _is_evenly_tight(self.instances[0]):
            return Plausibility.EVENLY_TIGHT
        return Plausibility.PLAUSIBLE

    @property
    def progress(self) -> int:
        """Return how many numbers were read before a run first ended in the middle of a line."""
        for ends in self._run_ends:
            if not self.numbers.ends_a_line[ends.start : ends.stop : ends.step].all():
                return ends.start - ends.step
        return self._position

    @property
    def _remaining(self) -> int:
        """Return how many numbers are still unread."""
        return len(self.numbers.values) - self._position

    def _read_file(self) -> None:
        count = self._take(1, 1, "header numbers").item() if self.layout.is_counted else 1.0
        if count < 1 or not count.is_integer():
            raise _Mismatch(f"its header gives {count:g} as the number of instances")
        for done in range(int(count)):
            if done and not self._remaining:
                raise _Mismatch(
                    f"it ends with {count - done:.0f} of its {count:.0f} instances missing"
                )
            self.instances.append(self._read_instance())
        if self._remaining:
            raise _Mismatch(f"it has {self._remaining} numbers more than its header announces")

    def _read_instance(self) -> Instance:
        """Read a header, the body, and the optional ending that uses up the file, if one does."""
        instance, sizes = self._read_header()
        for section in self.layout.body.split("; "):
            instance |= self._read_section(section, sizes)
        for ending in self.layout.endings:
            sections = ending.split("; ")
            if self._remaining == sum(_count(section.split()[0], sizes) for section in sections):
                for section in sections:
                    instance |= self._read_section(section, sizes)
        _check_parts(instance)
        return instance

    def _read_header(self) -> tuple[Instance, dict[str, int]]:
        """Read a header, and return the parts in it and the size of each axis."""
        words = self.layout.header.split()
        start = self._position
        # Some files give each number of the header a line.
        is_column = self.numbers.ends_a_line[start + 1 : start + len(words) + 1].all()
        lines = len(words) if is_column else 1
        header = dict(zip(words, self._take(lines, len(words) // lines, "header numbers").ravel()))
        if not self.instances:
            line_ends = self.numbers.ends_a_line[start + 1 : self._position + 1]
            self.header_suits_lines = line_ends[-1] and line_ends.sum() == lines
        sizes = {_SIZES[word]: header.pop(word) for word in words if word in _SIZES}
        if not all(size >= 1 and size.is_integer() for size in sizes.values()):
            given = " and ".join(f"{size:g}" for size in sizes.values())
            raise _Mismatch(f"its header gives {given} as sizes")
        if sizes["item"] * sizes.get("row", 1) > MOST_COEFFICIENTS:
            raise _Mismatch(
                f"its header announces {sizes['item']:.0f} x {sizes.get('row', 1):.0f} weights, "
                f"more than the limit of {MOST_COEFFICIENTS:,}"
            )
        parts = {name: np.array([value]) for name, value in header.items()}
        return parts, {"row": 1} | {axis: int(size) for axis, size in sizes.items()}

    def _read_section(self, section: str, sizes: dict[str, int]) -> Instance:
        """Read one section of `Layout.body`, and return its parts, shaped as AXES says."""
        listed, _, axis = section.partition(" per ")
        names = listed.split()
        lines = sizes.get(axis, 1)
        widths = [_count(name, sizes) // lines for name in names]
        table = self._take(lines, sum(widths), " and ".join(names))
        parts = {}
        start = 0
        for name, width in zip(names, widths):
            part = table[:, start : start + width]
            shape = [sizes[each] for each in AXES[name]] or [1]
            parts[name] = (part.T if axis == "item" else part).reshape(shape)
            start += width
        return parts

    def _take(self, runs: int, length: int, what: str) -> Floats:
        """Read `runs` runs of one length, as the rows of a table. `what` names them in an error."""
        start = self._position
        count = runs * length
        if count > self._remaining:
            where = f" of instance {len(self.instances)}" if self.instances else ""
            raise _Mismatch(
                f"it ends with {count - self._remaining} of the {count} {what}{where} missing"
            )
        self._position += count
        self._run_ends.append(range(start + length, self._position + 1, length))
        return self.numbers.values[start : self._position].reshape(runs, length)


def _count(part: str, sizes: dict[str, int]) -> int:
    """Return how many numbers a part has."""
    return math.prod(sizes[axis] for axis in AXES[part])


def _is_evenly_tight(instance: Instance) -> bool:
    """Whether each capacity is the same share of its row's sum, too closely for chance.

    A capacity may be off by 1, for rounding. So a row matches the first by chance with a
    probability of about 2 over its sum, and the product of those must be small.
    """
    sums, capacities = instance["weights"].sum(axis=1), instance["capacities"]
    if (sums <= 2).any() or np.log(2 / sums[1:]).sum() > math.log(1e-5):
        return False
    return bool(((capacities - 1) / sums).max() <= ((capacities + 1) / sums).min())


def _check_parts(instance: Instance) -> None:
    """Reject an instance whose agents, item numbers or stated solution make no sense."""
    if "costs" in instance and len(instance["costs"]) == 1:
        raise _Mismatch("it has only one agent")
    ids, solution = instance.get("ids"), instance.get("solution")
    if ids is not None and (ids[0] not in (0, 1) or (np.diff(ids) != 1).any()):
        raise _Mismatch("its items are not numbered in order")
    if solution is not None:
        if not np.isin(solution, (0, 1)).all():
            raise _Mismatch("its solution is not all 0 and 1")
        if (instance["weights"] @ solution > instance["capacities"] * (1 + 1e-9)).any():
            raise _Mismatch("the solution that it gives exceeds its capacity")
