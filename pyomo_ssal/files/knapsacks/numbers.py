"""Extracts the numbers of a knapsack file and its line breaks, without titles and comments."""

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

#: The limit on the numbers of all the instances that are read together.
MOST_NUMBERS = 20_000_000
_COMMENT = re.compile(r"#|//|^\s*[%!*]")
_WORD = re.compile(r"[^\s,;]+")
_NOT_A_NUMBER = re.compile(
    r"(?<![^\s,;])(?![+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![^\s,;]))[^\s,;]{1,40}"
)
#: A line that only separates, such as `-----`.
_SEPARATOR = re.compile(r"\s*(\+{3,}|={3,}|-{3,})[\s,;]*")
_PROBLEM = re.compile(r"^[^\S\n]*problem[^\S\n]+([^\s,;]+)[ \t,;]*(?:(?:#|//).*)?$", re.I | re.M)
#: A name, and then lines `n ITEMS`, `c CAPACITY`, `z OPTIMUM` and `time SECONDS`.
_PISINGER_HEADER = re.compile(
    r"""^[^\S\n]* ([^\s,;]+) ([\s,;]+)
    n [ \t,;]+ (\d+ [\s,;]+)  c [ \t,;]+ (\d+ [\s,;]+)  z [ \t,;]+ (\d+ [\s,;]+)  time\b.*""",
    re.MULTILINE | re.VERBOSE,
)

#: A line's number in the file, and its text.
Line = tuple[int, str]


@dataclass(frozen=True)
class Numbers:
    """Holds a file's numbers in order, and where its lines end."""

    values: Floats
    #: For each line, the position in `values` at which it ends, and its length in characters.
    line_ends: Ints
    line_lengths: Ints

    @property
    def has_informative_lines(self) -> bool:
        """Whether the numbers are neither all on one line nor each on a line of its own."""
        return 1 < len(self.line_ends) < len(self.values)

    @cached_property
    def line_counts(self) -> Ints:
        """Return how many numbers each line has."""
        return np.diff(self.line_ends, prepend=0)

    @cached_property
    def ends_a_line(self) -> Mask:
        """Return whether a line ends after k numbers, for each k from 0 to their count."""
        mask = np.zeros(len(self.values) + 1, bool)
        mask[self.line_ends] = True
        return mask

    @cached_property
    def early_line_ends(self) -> Ints:
        """Return the ends of the lines that were ended on purpose, and not for being full."""
        is_short = self.line_lengths < 0.8 * self.line_lengths.max()
        return self.line_ends[is_short & (self.line_counts < self.line_counts.max())]


def split_into_problems(text: str) -> Iterator[tuple[str | None, Iterator[Line]]]:
    """Yield the name and the lines of each problem in the text.

    A problem starts at a `problem NAME` line or at one of Pisinger's headers. A text with neither
    is one problem without a name.
    """
    # Pisinger's header becomes a `problem` line and three bare numbers, on the same lines.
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
    """Return the numbers in these lines.

    Words may stand above the first line of numbers and below the last, but not among them.
    """
    values, ends, lengths = array("d"), array("i"), array("i")
    # Words after numbers are a footer if no more numbers follow, and otherwise this error.
    stray_word: LineError | None = None
    for number, full_line in lines:
        line = _COMMENT.split(full_line, maxsplit=1)[0]
        if _SEPARATOR.fullmatch(line) or not _WORD.search(line):
            continue
        if word := _NOT_A_NUMBER.search(line):
            if values:
                stray_word = stray_word or LineError(
                    number, f"has {word[0]!r} where a number should be"
                )
                if re.match(r"[\s,;]*[+-]?\d", line):
                    raise stray_word
            continue
        if stray_word:
            raise stray_word
        values.extend(float(word[0]) for word in _WORD.finditer(line))
        ends.append(len(values))
        lengths.append(len(line))
        if len(values) > MOST_NUMBERS:
            raise SSALError(f"it has more numbers than the limit of {MOST_NUMBERS:,}.")
    if not values:
        raise SSALError("it has no line of numbers. Is it a knapsack, MPS, LP or Pyomo file?")
    if not np.isfinite(values).all():
        raise SSALError("it has a number that is too large for a float.")
    return Numbers(np.asarray(values), np.asarray(ends), np.asarray(lengths))
