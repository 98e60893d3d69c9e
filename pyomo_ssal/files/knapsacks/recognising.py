"""Works out the layout of a file of bare numbers.

Several layouts can need the same count of numbers, so the line breaks and the data decide.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.knapsacks.attempt import Attempt, Instance, LineFit, Plausibility
from pyomo_ssal.files.knapsacks.layouts import (
    KNOWN,
    LAYOUTS,
    ON_REQUEST,
    UNKNOWN_BODIES,
    UNKNOWN_HEADERS,
    Layout,
)
from pyomo_ssal.files.knapsacks.numbers import Numbers, read_numbers, split_into_problems

_NAME_A_LAYOUT = f"Name the layout with --layout ({', '.join(LAYOUTS)})."
#: Matches a heading such as `weight value`.
_WEIGHT_FIRST = re.compile(r"\b(weight|size|w)s?(_?i)?[^\w\n]+(profit|value|p|v)s?(_?i)?\b", re.I)


@dataclass(frozen=True)
class Found:
    """Holds one instance of a file, with its name if it has one, and the name of its layout."""

    name: str | None
    layout: str
    instance: Instance


def find_instances(text: str, layout: str | None) -> list[Found]:
    """Return all instances in the text, read in the named layout or else in the one that fits."""
    if layout not in (None, *LAYOUTS):
        raise SSALError(f"there is no layout {layout!r}. {_NAME_A_LAYOUT}")
    layouts = [each for each in KNOWN + ON_REQUEST if each.name == layout] or KNOWN
    found = []
    for name, lines in split_into_problems(text):
        try:
            numbers = read_numbers(lines)
            attempt = _choose([Attempt(each, numbers) for each in layouts], layout is not None)
        except SSALError as error:
            raise SSALError(f"in problem {name!r}, {error}" if name else error) from None
        found += [Found(name, str(attempt.layout.name), each) for each in attempt.instances]
    if not layout and attempt.layout.has_one_row and (words := _WEIGHT_FIRST.search(text[:1000])):
        raise SSALError(f"it says {words[0]!r}, so weights may come first. {_NAME_A_LAYOUT}")
    return found


def _choose(attempts: list[Attempt], is_named: bool) -> Attempt:
    """Return the attempt that fits best, or raise an error if the choice is in doubt.

    If the user named the layout, any attempt that reads all the numbers will do.
    """
    complete = [attempt for attempt in attempts if attempt.mismatch is None]
    if is_named and complete:
        return max(complete, key=_rank)
    candidates = [attempt for attempt in complete if _suits_lines(attempt)]
    if not candidates:
        raise SSALError(_no_layout_message(attempts))

    best = max(candidates, key=_rank)
    for other in candidates:
        # Another layout that fits the lines as well, with data that could be real, leaves a doubt.
        fits_as_well = _rank(other)[0] == _rank(best)[0]
        is_close = fits_as_well and other.plausibility > Plausibility.IMPLAUSIBLE
        if other is not best and (is_close or _rank(other) == _rank(best)):
            names = f"{best.layout.name} and as {other.layout.name}"
            raise SSALError(f"it reads as {names}. {_NAME_A_LAYOUT}")
    unknown = _best_unknown_order(best.numbers)
    if unknown and _rank(unknown) > _rank(best):
        raise SSALError(_unknown_order_message(unknown, best))
    if best.line_fit is LineFit.UNINFORMATIVE and best.plausibility < Plausibility.PLAUSIBLE:
        raise SSALError(
            "its layout is unclear: in each layout that has the right count of numbers, many items "
            "exceed a capacity by themselves, or all fit together. "
            f"If nothing is missing: {_NAME_A_LAYOUT}"
        )
    return best


def _rank(attempt: Attempt) -> tuple[LineFit, Plausibility]:
    """Return the key by which attempts are compared. Higher is better.

    The line breaks count first, but implausible data outweigh lines that may agree by chance.
    """
    if attempt.plausibility is Plausibility.IMPLAUSIBLE and attempt.line_fit < LineFit.EXACT:
        return LineFit.CONTRADICTED, attempt.plausibility
    return attempt.line_fit, attempt.plausibility


def _suits_lines(attempt: Attempt) -> bool:
    """Whether the line breaks agree well enough with the layout for it to be accepted.

    A layout with one row needs more, since only the lines can tell its profits from its weights.
    """
    needed = LineFit.ALIGNED if attempt.layout.has_one_row else LineFit.UNINFORMATIVE
    return attempt.line_fit >= needed


def _best_unknown_order(numbers: Numbers) -> Attempt | None:
    return max(filter(_suits_lines, _unknown_orders(numbers)), key=_rank, default=None)


def _unknown_orders(numbers: Numbers) -> Iterator[Attempt]:
    """Yield the attempts that read all the numbers in an order that we do not support."""
    for header, is_counted in itertools.product(UNKNOWN_HEADERS, (False, True)):
        for body in UNKNOWN_BODIES:
            attempt = Attempt(Layout(None, header, body, ("optimum",), is_counted), numbers)
            if attempt.mismatch:
                break  # The other bodies need the same count of numbers, so they fail too.
            yield attempt


def _unknown_order_message(attempt: Attempt, known: Attempt | None = None) -> str:
    """Return the error message for a file that an unsupported order fits best."""
    order = f"{attempt.layout.header}; {attempt.layout.body}"
    override = f" If it is {known.layout.name}, say so with --layout." if known else ""
    return (
        f"its lines and numbers suggest `{order}` or the like, which is no known layout. "
        f"Save it as a table with headings, and give --profit and --limit.{override}"
    )


def _no_layout_message(attempts: list[Attempt]) -> str:
    """Return the error message for a file that no known layout fits."""
    numbers = attempts[0].numbers
    complete = next((attempt for attempt in attempts if attempt.mismatch is None), None)
    unknown = _best_unknown_order(numbers)
    if unknown and _rank(unknown) >= (LineFit.WRAPPED, Plausibility.PLAUSIBLE):
        return _unknown_order_message(unknown, complete)
    if complete:
        name = complete.layout.name
        return (
            f"it has as many numbers as the {name} layout needs, but not its lines. "
            f"To read it so anyway, give --layout {name}."
        )

    # Describe the failures of the two layouts that got furthest.
    likely = [attempt for attempt in attempts if attempt.header_suits_lines] or attempts
    mismatches: dict[str | None, str | None] = {}
    for attempt in sorted(likely, key=lambda attempt: -attempt.progress):
        mismatches.setdefault(attempt.layout.name, attempt.mismatch)
    reasons = "; ".join(
        f"read as {name}, {mismatch}" for name, mismatch in [*mismatches.items()][:2]
    )
    if len(numbers.line_ends) > 3 and (numbers.line_counts == 2).all():
        reasons = f"it has two numbers a line, and perhaps no capacity; {reasons}"
    return f"it is truncated or has no known layout: {reasons}."
