"""Finds the sheet and the line whose headings are the columns that the user names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import is_amount
from pyomo_ssal.files.tables.request import Range
from pyomo_ssal.files.tables.sheets import Record, Sheet, as_text, plain

_NOUNS = (
    "project|item|player|product|proposal|investment|initiative|candidate|task|"
    "projekt|projet|proyecto|progetto|projeto"
)
NAME_HEADING = re.compile(rf"({_NOUNS})s?|(({_NOUNS})[ _]?)?(name|title)|nom|nombre|nome|naam")
CODE_HEADING = re.compile(rf"(({_NOUNS})[ _]?)?(id|code|ref|key|no|number|sku|wbs|ticker|#)\.?")
REMARK_HEADING = re.compile(r"notes?|comments?|remarks?|bemerkung(en)?")


@dataclass(frozen=True)
class Headings:
    """Holds the headings of a sheet's columns. Those outside the user's range are empty."""

    #: The row that holds them, or the lower of two.
    record: Record
    first_line: int
    texts: list[str]
    #: Each heading after the one that stands over it, such as `Cost 2027`.
    long_texts: list[str]

    def places_of(self, column: str) -> list[int]:
        """Return the places of the columns that have this heading."""
        wanted = plain(column)
        for texts in self.texts, self.long_texts:
            if places := [place for place, text in enumerate(texts) if plain(text) == wanted]:
                return places
        return []

    def matches(self, place: int, pattern: re.Pattern[str]) -> bool:
        return pattern.fullmatch(plain(self.text_at(place))) is not None

    def text_at(self, place: int) -> str:
        """Return a column's heading, in its long form if another column has the short one."""
        if place >= len(self.texts):
            return ""
        is_shared = self.texts.count(self.texts[place]) > 1
        return (self.long_texts if is_shared else self.texts)[place]


def find_headings(
    sheets: Sequence[Sheet], columns: list[str], within: Range | None
) -> tuple[Sheet, Headings]:
    found = [(sheet, row) for sheet in sheets if (row := _headings_with(sheet, columns, within))]
    if not found:
        raise SSALError(_why_not_found(sheets, columns, within))
    if len(found) > 1 and found[0][0].name is not None:
        names = " and ".join(repr(sheet.name) for sheet, _ in found)
        raise SSALError(f"the sheets {names} have those columns. Choose one with --instance.")
    return found[0]


def _headings_with(sheet: Sheet, columns: list[str], within: Range | None) -> Headings | None:
    candidates = _candidates(_top(sheet, within))
    return next((each for each in candidates if all(map(each.places_of, columns))), None)


def _top(sheet: Sheet, within: Range | None) -> list[Record]:
    if within is None:
        return sheet.top()
    return [
        row._replace(cells=[""] * within.left + row.cells[within.left : within.right + 1])
        for row in sheet.top(within.top)
        if row.line <= within.bottom
    ]


def _candidates(rows: list[Record]) -> Iterator[Headings]:
    """Yield each row as headings, and then each two rows, one directly above the other.

    A heading of the upper row may be merged over several columns, or over both rows.
    """
    for row in rows:
        texts = [as_text(cell) for cell in row.cells]
        yield Headings(row, row.line, texts, texts)
    for upper, lower in pairwise(rows):
        if lower.line != upper.last_line + 1:
            continue
        texts, long_texts, over = [], [], ""
        for high, low in zip_longest(upper.cells, lower.cells, fillvalue=""):
            if high != "" or low == "":
                over = as_text(high)
            # A lower row that starts with a word has all its headings, or else is a project.
            texts.append(as_text(high if low == "" and lower.cells[0] == "" else low))
            long_texts.append(f"{over} {as_text(low)}".strip() if texts[-1] else "")
        yield Headings(lower, upper.line, texts, long_texts)


def _why_not_found(sheets: Sequence[Sheet], columns: list[str], within: Range | None) -> str:
    if any(_runs_across(sheet, columns) for sheet in sheets):
        return (
            "its headings run down a column, and its projects across. "
            "Transpose it, so that each project is a row."
        )
    absent = [
        column
        for column in columns
        if not any(_headings_with(sheet, [column], within) for sheet in sheets)
    ]
    cause = f"it has no column {absent[0]!r}" if absent else "no row has all those headings"
    if within is not None:
        return f"{cause} in the range {within}, which must include the headings."
    listed = list_columns(sheets)
    return f"{cause}. Its columns are {listed}." if listed else f"{cause}."


def _runs_across(sheet: Sheet, columns: list[str]) -> bool:
    """Whether each of the headings begins a row of several numbers."""
    rows = ([cell for cell in row.cells if cell != ""] for row in sheet.top())
    starts = {plain(cells[0]) for cells in rows if sum(map(is_amount, cells[1:])) > 1}
    return len(columns) > 1 and len(starts & set(map(plain, columns))) > 1


def list_columns(sheets: Sequence[Sheet]) -> str:
    """List the headings of each sheet that evidently has some. The text is empty if none has."""
    found = {sheet.name: words for sheet in sheets if (words := _evident_headings(sheet))}
    return "; ".join(
        ", ".join(map(repr, words)) + (f" in the sheet {name!r}" if len(found) > 1 else "")
        for name, words in found.items()
    )


def _evident_headings(sheet: Sheet) -> list[str]:
    """Return the first row of words that is above rows that hold numbers and are no wider."""
    rows = [row.cells for row in sheet.top()]
    for index, cells in enumerate(rows):
        words = [as_text(cell) for cell in cells if cell != ""]
        below = [row for row in rows[index + 1 : index + 6] if any(map(is_amount, row))]
        is_worded = len(words) > 1 and not is_amount(words[0])
        if is_worded and below and all(1 < len(row) <= len(cells) for row in below):
            return words
    return []
