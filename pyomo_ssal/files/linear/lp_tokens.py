"""Splits an LP file into tokens, leaving out its title and comments."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.text import LineError, numbered_lines

_SENSE = r"(?im)^[^\S\n]*(max|min)(imi[sz]e|imum)?"
#: Patterns for the start of the objective, surest first, since a title can start with "Maximum".
_OPENINGS = [rf"{_SENSE}[^\S\n]*($|\\)", rf"{_SENSE}\s+\S+\s*:", rf"{_SENSE}\b"]

#: Any character that can stand anywhere in a name.
_LETTER = r"[^\s+\-<>=:*^/\[\],;]"
_INDEX = r"\[(?:[^\s\[\]]|\[[^\s\[\]]*\])*\]"
#: A comma or a semicolon counts only inside a name, and `x/2` is no name.
_NAME = rf"(?![\d.]){_LETTER}+(?:{_INDEX}|(?:[,;]+|/(?![\d.]+\b))?{_LETTER})*"
#: Gurobi puts spaces around every operator, and lets names such as `north-east` hold them.
_GUROBI_MARK = "LP format - for model browsing"
_GUROBI_NAME = rf"(?![\d.]){_LETTER}[^\s<>=]*"
#: The pattern of a token, with `{}` in place of the pattern of a name.
_TOKEN = (
    r"(?P<label>(?<!\S)[^\s:<>=]+\s*:(?![^\s\[]*\]))|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    r"|(?P<name>{})|(?P<arrow><?->)|(?P<sign>[+-])|(?P<relation>[<>]=?|=[<>=]?)|(?P<other>\S)"
)
#: A name may start with `#`. It is then followed by a colon, an operator or nothing.
_HASH_NAME = re.compile(rf"\s*(#+\s*:|#+(?!#){_LETTER}+\s*($|[:+\-<>=\[,]))")


class Token(NamedTuple):
    #: The name of a group of _TOKEN, or 'nothing' past the end of the file.
    kind: str
    text: str
    line: int


def tokens(text: str, variables: Container[str]) -> Iterator[Token]:
    """Yield the tokens from the objective's sense onwards, and then 'nothing' tokens for ever.

    `variables` holds the names that the reader has met so far, which help to tell a name that
    starts with `#` from a comment.
    """
    pattern = re.compile(_TOKEN.format(_GUROBI_NAME if _GUROBI_MARK in text[:1000] else _NAME))
    first = _first_line(text)
    number = 0
    for number, full_line in numbered_lines(text):
        line = full_line.partition("\\")[0]
        if _is_comment(line, variables):
            continue
        if number >= first:
            for match in pattern.finditer(line):
                yield Token(match.lastgroup or "", match[0], number)
        elif "<=" in line or ">=" in line:
            raise LineError(number, "has a constraint above the objective")
    while True:
        yield Token("nothing", "", number)


def _first_line(text: str) -> int:
    """Return the number of the line on which the objective starts."""
    for opening in _OPENINGS:
        if match := re.search(opening, text):
            return text.count("\n", 0, match.start()) + 1
    raise SSALError("it is not an LP file: no line starts with Minimize or Maximize.")


def _is_comment(line: str, variables: Container[str]) -> bool:
    """Whether the line is a `#`, `//` or `/* */` comment. LP has none, but people write them."""
    start = line.lstrip()
    if start.startswith("#"):
        first, *rest = start.split(maxsplit=1000)
        among_names = first.strip("#") and any(word in variables for word in rest)
        return not (_HASH_NAME.match(line) or first in variables or among_names)
    return start.startswith("//") or (start.startswith("/*") and start.rstrip().endswith("*/"))
