"""One layout tried on a file's numbers, and how well the lines and the data bear it out."""

from __future__ import annotations

import math
from enum import IntEnum
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.files.building import MOST_COEFFICIENTS
from pyomo_ssal.files.knapsacks.layouts import AXES, Layout
from pyomo_ssal.files.knapsacks.numbers import Numbers

#: The parts of one problem, by their names in AXES.
Instance = dict[str, Floats]
_SIZES = {"items": "item", "rows": "row", "demands": "demand"}


class Shape(IntEnum):
    """How the lines lie against the runs: a header, the profits, one row of weights, and so on."""

    #: A line stops early in the middle of a run.
    CONTRADICTED = 0
    #: Lines end only where they are full.
    SILENT = 1
    #: Each run ends a line.
    ALIGNED = 2
    #: And long runs are all wrapped at one width.
    WRAPPED = 3
    #: Each run is one line.
    EXACT = 4


class Credibility(IntEnum):
    """Real items fit alone but not together. In a wrong layout, capacities are other numbers."""

    ABSURD = 0
    DOUBTFUL = 1
    CREDIBLE = 2
    #: Each capacity is the same share of its row's sum, as most generators make it.
    TELLTALE = 3


class _Misfit(Exception):
    """The numbers do not have this layout. The message says what is wrong."""


class Attempt:
    def __init__(self, layout: Layout, numbers: Numbers) -> None:
        self.layout, self.numbers = layout, numbers
        self.instances: list[Instance] = []
        self.misfit: str | None = None
        #: Whether the first header is a line, or a line a number.
        self.header_suits_lines = False
        self._position = 0
        self._run_ends: list[range] = []
        try:
            self._read_file()
        except _Misfit as misfit:
            self.misfit = str(misfit)

    @cached_property
    def shape(self) -> Shape:
        numbers = self.numbers
        if not numbers.lines_are_telling:
            return Shape.SILENT
        ends_a_run = np.zeros_like(numbers.ends_a_line)
        for ends in self._run_ends:
            ends_a_run[ends.start : ends.stop : ends.step] = True
        if (ends_a_run & ~numbers.ends_a_line).any():
            is_silent = ends_a_run[numbers.early_line_ends].all()
            return Shape.SILENT if is_silent else Shape.CONTRADICTED
        wrapped: Ints = numbers.line_counts[~ends_a_run[numbers.line_ends]]
        if not len(wrapped):
            return Shape.EXACT
        return Shape.WRAPPED if wrapped.min() == numbers.line_counts.max() else Shape.ALIGNED

    @cached_property
    def credibility(self) -> Credibility:
        fits, binds = [], False
        for instance in self.instances:
            weights, capacities = instance["weights"], instance["capacities"]
            alone = weights <= capacities[:, None]
            fits.append(alone.any(axis=0) if "costs" in instance else alone.all(axis=0))
            binds |= bool((weights.sum(axis=1) > capacities).any())
        share = np.concatenate(fits).mean()
        if share <= 0.5:
            return Credibility.ABSURD
        if share < 0.8 or not binds:
            return Credibility.DOUBTFUL
        return Credibility.TELLTALE if _is_evenly_tight(self.instances[0]) else Credibility.CREDIBLE

    @property
    def progress(self) -> int:
        """How many numbers were read before a run first ended in the middle of a line."""
        for ends in self._run_ends:
            if not self.numbers.ends_a_line[ends.start : ends.stop : ends.step].all():
                return ends.start - ends.step
        return self._position

    @property
    def _left(self) -> int:
        return len(self.numbers.values) - self._position

    def _read_file(self) -> None:
        count = self._take(1, 1, "header numbers").item() if self.layout.is_counted else 1.0
        if count < 1 or not count.is_integer():
            raise _Misfit(f"its header gives {count:g} as the number of instances")
        for done in range(int(count)):
            if done and not self._left:
                raise _Misfit(
                    f"it ends with {count - done:.0f} of its {count:.0f} instances missing"
                )
            self.instances.append(self._read_instance())
        if self._left:
            raise _Misfit(f"it has {self._left} numbers more than its header announces")

    def _read_instance(self) -> Instance:
        instance, sizes = self._read_header()
        for section in self.layout.body.split("; "):
            instance |= self._read_section(section, sizes)
        for ending in self.layout.endings:
            sections = ending.split("; ")
            if self._left == sum(_count(section.split()[0], sizes) for section in sections):
                for section in sections:
                    instance |= self._read_section(section, sizes)
        _check_parts(instance)
        return instance

    def _read_header(self) -> tuple[Instance, dict[str, int]]:
        words, start = self.layout.header.split(), self._position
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
            raise _Misfit(f"its header gives {given} as sizes")
        if sizes["item"] * sizes.get("row", 1) > MOST_COEFFICIENTS:
            raise _Misfit(
                f"its header announces {sizes['item']:.0f} x {sizes.get('row', 1):.0f} weights, "
                f"more than the limit of {MOST_COEFFICIENTS:,}"
            )
        parts = {name: np.array([value]) for name, value in header.items()}
        return parts, {"row": 1} | {axis: int(size) for axis, size in sizes.items()}

    def _read_section(self, section: str, sizes: dict[str, int]) -> Instance:
        listed, _, axis = section.partition(" per ")
        names, lines = listed.split(), sizes.get(axis, 1)
        widths = [_count(name, sizes) // lines for name in names]
        table = self._take(lines, sum(widths), " and ".join(names))
        parts, start = {}, 0
        for name, width in zip(names, widths):
            part = table[:, start : start + width]
            shape = [sizes[each] for each in AXES[name]] or [1]
            parts[name] = (part.T if axis == "item" else part).reshape(shape)
            start += width
        return parts

    def _take(self, runs: int, length: int, what: str) -> Floats:
        start, count = self._position, runs * length
        if count > self._left:
            where = f" of instance {len(self.instances)}" if self.instances else ""
            raise _Misfit(f"it ends with {count - self._left} of the {count} {what}{where} missing")
        self._position += count
        self._run_ends.append(range(start + length, self._position + 1, length))
        return self.numbers.values[start : self._position].reshape(runs, length)


def _count(part: str, sizes: dict[str, int]) -> int:
    return math.prod(sizes[axis] for axis in AXES[part])


def _is_evenly_tight(instance: Instance) -> bool:
    """Up to the rounding of the capacities, and too closely for chance."""
    sums, capacities = instance["weights"].sum(axis=1), instance["capacities"]
    if (sums <= 2).any() or np.log(2 / sums[1:]).sum() > math.log(1e-5):
        return False
    return bool(((capacities - 1) / sums).max() <= ((capacities + 1) / sums).min())


def _check_parts(instance: Instance) -> None:
    if "costs" in instance and len(instance["costs"]) == 1:
        raise _Misfit("it has only one agent")
    ids, solution = instance.get("ids"), instance.get("solution")
    if ids is not None and (ids[0] not in (0, 1) or (np.diff(ids) != 1).any()):
        raise _Misfit("its items are not numbered in order")
    if solution is not None:
        if not np.isin(solution, (0, 1)).all():
            raise _Misfit("its solution is not all 0 and 1")
        if (instance["weights"] @ solution > instance["capacities"] * (1 + 1e-9)).any():
            raise _Misfit("the solution that it gives exceeds its capacity")
