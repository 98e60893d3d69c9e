"""The numbers of a knapsack file and the shape of its lines, without titles and comments."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.text import LineError, numbered_lines

#: In all the instances of a file.
MOST_NUMBERS = 20_000_000
_COMMENT = re.compile(r"#|//|^\s*[%!*]")
_WORD = re.compile(r"[^\s,;]+")
_NOT_A_NUMBER = re.compile(
    r"(?<![^\s,;])(?![+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![^\s,;]))[^\s,;]{1,40}"
)
_RULE = re.compile(r"\s*(\+{3,}|={3,}|-{3,})[\s,;]*")
_PROBLEM = re.compile(r"^[^\S\n]*problem[^\S\n]+([^\s,;]+)[ \t,;]*(?:(?:#|//).*)?$", re.I | re.M)
_PISINGER_HEADER = re.compile(
    r"""^[^\S\n]* ([^\s,;]+) ([\s,;]+)
    n [ \t,;]+ (\d+ [\s,;]+)  c [ \t,;]+ (\d+ [\s,;]+)  z [ \t,;]+ (\d+ [\s,;]+)  time\b.*""",
    re.MULTILINE | re.VERBOSE,
)

Line = tuple[int, str]


@dataclass(frozen=True)
class Numbers:
    values: Floats
    #: For each line, the position in `values` at which it ends, and its length in characters.
    line_ends: Ints
    line_lengths: Ints

    @property
    def lines_are_telling(self) -> bool:
        return 1 < len(self.line_ends) < len(self.values)

    @cached_property
    def line_counts(self) -> Ints:
        return np.diff(self.line_ends, prepend=0)

    @cached_property
    def ends_a_line(self) -> Mask:
        """By position, from 0 to the count of numbers."""
        mask = np.zeros(len(self.values) + 1, bool)
        mask[self.line_ends] = True
        return mask

    @cached_property
    def early_line_ends(self) -> Ints:
        """Of the lines that were ended on purpose, and not because they were full."""
        is_short = self.line_lengths < 0.8 * self.line_lengths.max()
        return self.line_ends[is_short & (self.line_counts < self.line_counts.max())]


def split_into_problems(text: str) -> Iterator[tuple[str | None, Iterator[Line]]]:
    """The blocks under `problem NAME` lines or Pisinger's headers, or else the whole text."""
    text = _PISINGER_HEADER.sub(r"problem \1\2\3\4\5", text.replace('"', ""))
    headings = itertools.chain(_PROBLEM.finditer(text), [None])
    heading = next(headings)
    if heading is None:
        yield None, numbered_lines(text)
    lines_above = counted_to = 0
    for following in headings:
        assert heading is not None
        lines_above += text.count("\n", counted_to, heading.end())
        counted_to = heading.end()
        block = text[counted_to : following.start() if following else None]
        yield heading[1], numbered_lines(block, first=lines_above + 1)
        heading = following


def read_numbers(lines: Iterable[Line]) -> Numbers:
    """Words may stand above the first line of numbers and below the last, but not among them."""
    values, ends, lengths = array("d"), array("i"), array("i")
    footer: LineError | None = None
    for number, whole in lines:
        line = _COMMENT.split(whole, maxsplit=1)[0]
        if _RULE.fullmatch(line) or not _WORD.search(line):
            continue
        if word := _NOT_A_NUMBER.search(line):
            if values:
                footer = footer or LineError(number, f"has {word[0]!r} where a number should be")
                if re.match(r"[\s,;]*[+-]?\d", line):
                    raise footer
            continue
        if footer:
            raise footer
        values.extend(float(word[0]) for word in _WORD.finditer(line))
        ends.append(len(values))
        lengths.append(len(line))
        if len(values) > MOST_NUMBERS:
            raise SSALError(f"it has more numbers than the limit of {MOST_NUMBERS:,}.")
    if not values:
        raise SSALError("it has no line of numbers. Is it a knapsack, MPS, LP or Pyomo file?")
    if not np.isfinite(values).all():
        raise SSALError("it has a number too large to hold.")
    return Numbers(np.asarray(values), np.asarray(ends), np.asarray(lengths))
