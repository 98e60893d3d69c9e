"""Working out the layout of a file of bare numbers. A count alone cannot tell layouts apart."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.knapsacks.attempt import Attempt, Credibility, Instance, Shape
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
_WEIGHT_FIRST = re.compile(r"\b(weight|size|w)s?(_?i)?[^\w\n]+(profit|value|p|v)s?(_?i)?\b", re.I)


@dataclass(frozen=True)
class Found:
    name: str | None
    layout: str
    instance: Instance


def find_instances(text: str, layout: str | None) -> list[Found]:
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
    complete = [attempt for attempt in attempts if attempt.misfit is None]
    if is_named and complete:
        return max(complete, key=_rank)
    readings = [attempt for attempt in complete if _suits_lines(attempt)]
    if not readings:
        raise SSALError(_why_no_reading(attempts))

    best = max(readings, key=_rank)
    for rival in readings:
        is_close = _rank(rival)[0] == _rank(best)[0] and rival.credibility > Credibility.ABSURD
        if rival is not best and (is_close or _rank(rival) == _rank(best)):
            names = f"{best.layout.name} and as {rival.layout.name}"
            raise SSALError(f"it reads as {names}. {_NAME_A_LAYOUT}")
    unknown = _best_unknown_order(best.numbers)
    if unknown and _rank(unknown) > _rank(best):
        raise SSALError(_unknown_order(unknown, best))
    if best.shape is Shape.SILENT and best.credibility < Credibility.CREDIBLE:
        raise SSALError(
            "its layout is unclear: in each that has the right count, many items exceed a "
            f"capacity by themselves, or all fit together. If nothing is missing: {_NAME_A_LAYOUT}"
        )
    return best


def _rank(attempt: Attempt) -> tuple[Shape, Credibility]:
    """The lines count first, but absurd data outweigh lines that may agree by chance."""
    by_chance = attempt.credibility is Credibility.ABSURD and attempt.shape < Shape.EXACT
    return Shape.CONTRADICTED if by_chance else attempt.shape, attempt.credibility


def _suits_lines(attempt: Attempt) -> bool:
    """With one row, only the lines can tell profits from weights."""
    return attempt.shape >= (Shape.ALIGNED if attempt.layout.has_one_row else Shape.SILENT)


def _best_unknown_order(numbers: Numbers) -> Attempt | None:
    return max(filter(_suits_lines, _unknown_orders(numbers)), key=_rank, default=None)


def _unknown_orders(numbers: Numbers) -> Iterator[Attempt]:
    for header, is_counted in itertools.product(UNKNOWN_HEADERS, (False, True)):
        for body in UNKNOWN_BODIES:
            attempt = Attempt(Layout(None, header, body, ("optimum",), is_counted), numbers)
            if attempt.misfit:
                break  # The other bodies have the same count.
            yield attempt


def _unknown_order(attempt: Attempt, known: Attempt | None = None) -> str:
    order = f"{attempt.layout.header}; {attempt.layout.body}"
    override = f" If it is {known.layout.name}, say so with --layout." if known else ""
    return (
        f"its lines and numbers suggest `{order}` or the like, which is no known layout. "
        f"Save it as a table with headings, and give --profit and --limit.{override}"
    )


def _why_no_reading(attempts: list[Attempt]) -> str:
    numbers = attempts[0].numbers
    complete = next((attempt for attempt in attempts if attempt.misfit is None), None)
    unknown = _best_unknown_order(numbers)
    if unknown and _rank(unknown) >= (Shape.WRAPPED, Credibility.CREDIBLE):
        return _unknown_order(unknown, complete)
    if complete:
        name = complete.layout.name
        return f"it has the count of the {name} layout, but not its lines. --layout overrides that."

    likely = [attempt for attempt in attempts if attempt.header_suits_lines] or attempts
    misfits: dict[str | None, str | None] = {}
    for attempt in sorted(likely, key=lambda attempt: -attempt.progress):
        misfits.setdefault(attempt.layout.name, attempt.misfit)
    told = "; ".join(f"read as {name}, {misfit}" for name, misfit in [*misfits.items()][:2])
    if len(numbers.line_ends) > 3 and (numbers.line_counts == 2).all():
        told = f"it has two numbers a line, and perhaps no capacity; {told}"
    return f"it is truncated or has no known layout: {told}."
