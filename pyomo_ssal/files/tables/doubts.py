"""Words a doubt about any number of lines as one message, with one flag that settles them all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

_MOST_LISTED = 8


def as_flag(lines: Iterable[int]) -> str:
    """Return the lines as `--skip` and `--keep` take them, such as `2,9-14`."""
    spans: list[list[int]] = []
    for line in sorted(lines):
        if spans and spans[-1][1] == line - 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def doubt(lines: Sequence[int], cause: str) -> str:
    """Return a sentence that gives the cause for the first line, and counts them all."""
    if len(lines) == 1:
        return f"line {lines[0]} {cause}."
    listed = first_few(as_flag(lines).split(","))
    return f"line {lines[0]} {cause}. {len(lines):,} lines are like that: {listed}."


def as_short_flag(lines: Iterable[int]) -> str:
    """Return the lines for a warning, which a long list of them would drown."""
    flag = as_flag(lines)
    return flag if flag.count(",") < _MOST_LISTED else "LINES"


def first_few(texts: Sequence[str]) -> str:
    listed, more = ", ".join(texts[:_MOST_LISTED]), len(texts) - _MOST_LISTED
    return f"{listed} and {more:,} more" if more > 0 else listed
