"""The numbers of a knapsack file, without its titles and comments."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError

_COMMENT = re.compile(r"#|//|^\s*[%!*]")
_SEPARATOR = re.compile(r"[\s,;]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_RULE = re.compile(r"\s*([+=-])\1{2,}\s*")
_PROBLEM = re.compile(r"\s*problem\s+(\S+)\s*", re.IGNORECASE)

Line = tuple[int, str]


@dataclass(frozen=True)
class Numbers:
    values: Floats
    #: The positions at which a line ends.
    breaks: frozenset[int]

    @property
    def lines_are_telling(self) -> bool:
        return 1 < len(self.breaks) < len(self.values)


def split_into_problems(text: str) -> list[tuple[str | None, list[Line]]]:
    """The blocks under mknap2's `problem NAME` lines, or else the whole text without a name."""
    blocks: list[tuple[str | None, list[Line]]] = [(None, [])]
    for number, raw in enumerate(text.split("\n"), start=1):
        line = _COMMENT.split(raw, maxsplit=1)[0]
        if heading := _PROBLEM.fullmatch(line):
            blocks.append((heading[1], []))
        elif line.strip() and not _RULE.fullmatch(line):
            blocks[-1][1].append((number, line))
    return blocks[1:] or blocks


def read_numbers(lines: list[Line]) -> Numbers:
    """Words may stand above the first line of numbers and below the last, but not among them."""
    rows = [(number, [word for word in _SEPARATOR.split(line) if word]) for number, line in lines]
    words = [next((word for word in row if not _NUMBER.fullmatch(word)), None) for _, row in rows]
    numeric = [place for place, word in enumerate(words) if word is None and rows[place][1]]
    if not numeric:
        raise SSALError("it has no line of numbers. Is it a knapsack, MPS, LP or Pyomo file?")
    for place in range(numeric[0], len(rows)):
        line_number, row = rows[place]
        is_footer = place > numeric[-1] and not any(re.match(r"[+-]?\d", word) for word in row[:1])
        if words[place] is not None and not is_footer:
            raise SSALError(f"line {line_number} has {words[place]!r} where a number should be.")
    body = [rows[place][1] for place in numeric]
    values = np.array([word for row in body for word in row], dtype=np.float64)
    if not np.isfinite(values).all():
        raise SSALError("it has a number too large to hold.")
    return Numbers(values, frozenset(np.cumsum(list(map(len, body))).tolist()))
