"""Decides from words and layout which rows are projects. Any other is left out with a reason."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import check_size
from pyomo_ssal.files.tables.amounts import Cell, currency_in, has_number, is_amount, is_dash
from pyomo_ssal.files.tables.doubts import as_short_flag, first_few
from pyomo_ssal.files.tables.rectangle import Rectangle
from pyomo_ssal.files.tables.request import Range, Request
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Record, as_text, plain
from pyomo_ssal.files.text import LineError

_HIDDEN, _STRUCK, _COMMENTED = "hidden", "struck out", "commented out"
_NO_NUMBERS, _REPEATED_HEADINGS, _BELOW = "no numbers", "repeated headings", "below the table"
#: `#7` is no comment, but the number of a project.
_COMMENT = re.compile(r"#(?! ?\d)|//")
#: A cell of a row of units, such as `EUR`, `FTE` or `$000`.
_UNIT = re.compile(r"[^\d#]*(000\D*)?")
_UNITS_LABEL = re.compile(r"\W*(units?|einheit|unités?|unidad(es)?)?\W*")
BUDGET_LABEL = re.compile(
    r"((total|max(imum)?\.?) )?(budgets?|limits?|capacity|available|presupuesto|kapazität):?"
)


class LeftOut(NamedTuple):
    """Holds the words of a row that is no project, and why it is none."""

    label: str
    reason: str
    has_numbers: bool


class Rows:
    """Sorts the rows below the headings into `projects` and `left_out`."""

    def __init__(self, rectangle: Rectangle, request: Request) -> None:
        self.rectangle = rectangle
        #: The lines that the user calls projects.
        self.keep = request.keep
        self.projects: list[Record] = []
        self.left_out: dict[int, LeftOut] = {}
        self._range = request.range
        # If every row looks like a comment, they are names such as hashtags.
        self._has_comments = not all(map(self._looks_commented, rectangle.records))

        for record in rectangle.records:
            if self._range is not None and record.line > self._range.bottom:
                self._note_below_range(record)
            elif record.line in request.skip:
                self._note(record, "skipped")
            elif record.line not in self.keep and (reason := self._why_no_project(record)):
                self._note(record, reason)
            else:
                self.projects.append(record)
        if self._range is None:
            self.leave_out(self._lines_below_the_table(), _BELOW)
        self.check_not_empty()
        check_size(len(self.projects), len(self.projects) * (len(rectangle.numeric_places) - 1))
        self._refuse_a_second_table()

    @property
    def extent(self) -> Range:
        """The cells from the headings to the last project, or the range that the user gave."""
        headings, places = self.rectangle.headings, self.rectangle.places
        found = Range(headings.first_line, self.projects[-1].line, places[0], places[-1])
        return self._range or found

    def label(self, record: Record) -> str:
        """Return the row's words: its cells in the table that are neither summed nor numbers."""
        places, numeric = self.rectangle.places, self.rectangle.numeric_places
        cells = enumerate(record.cells[places.start : places.stop], places.start)
        return " ".join(
            as_text(cell)
            for place, cell in cells
            if place not in numeric and cell not in ("", UNCALCULATED) and not is_amount(cell)
        )

    def leave_out(self, lines: Collection[int], reason: str) -> None:
        """Move these lines from the projects to the rows that are left out."""
        unwanted = set(lines)
        for record in self.projects:
            if record.line in unwanted:
                self._note(record, reason)
        self.projects = [record for record in self.projects if record.line not in unwanted]

    def check_not_empty(self) -> None:
        if not self.projects:
            others = f", only {self.listed(self.left_out)}" if self.left_out else ""
            raise SSALError(f"it has no project below its headings{others}.")

    def listed(self, lines: Collection[int]) -> str:
        """Describe the first few of these lines, which were left out."""
        texts = []
        for line in sorted(lines):
            label, reason, _ = self.left_out[line]
            texts.append(
                f"line {line} ({label[:30]!r}, {reason})" if label else f"line {line} ({reason})"
            )
        return first_few(texts)

    def warnings(self) -> Iterator[str]:
        """Yield a warning of the rows that were left out although they may be projects."""
        lines = [
            line
            for line, (_, reason, has_numbers) in self.left_out.items()
            if reason in (_HIDDEN, _STRUCK, _COMMENTED) or (reason == _BELOW and has_numbers)
        ]
        inside = [line for line in lines if self._range is None or line <= self._range.bottom]
        if inside:
            remedy = f"If such a row is a project, give --keep {as_short_flag(inside)}."
            yield f"left out {self.listed(inside)}. {remedy}"
        if below := set(lines) - set(inside):
            yield f"there are numbers below the range {self._range}: {self.listed(below)}."

    def _numbers(self, record: Record) -> list[Cell]:
        """Return the cells that should hold numbers, with the profit first."""
        return [record.at(place) for place in self.rectangle.numeric_places]

    def _note(self, record: Record, reason: str) -> None:
        has_numbers = any(map(has_number, self._numbers(record)))
        self.left_out[record.line] = LeftOut(self.label(record), reason, has_numbers)

    def _note_below_range(self, record: Record) -> None:
        if record.line in self.keep:
            raise LineError(record.line, f"is to be kept, but is outside the range {self._range}")
        if any(map(has_number, self._numbers(record))):
            self._note(record, _BELOW)

    def _why_no_project(self, record: Record) -> str | None:
        numbers = self._numbers(record)
        if record.line in self.rectangle.sheet.hidden_lines:
            return _HIDDEN
        if self._is_struck_out(record):
            return _STRUCK
        if self._repeats_headings(record):
            return _REPEATED_HEADINGS
        if self._has_comments and self._looks_commented(record):
            return _COMMENTED
        if all(cell == "" or is_dash(cell) for cell in numbers):
            return _NO_NUMBERS
        if not has_number(numbers[0]) and BUDGET_LABEL.fullmatch(plain(self.label(record))):
            return "budgets"
        if not self.projects and all(map(_may_be_a_unit, numbers)):
            is_unnamed = _UNITS_LABEL.fullmatch(plain(self.label(record)))
            if is_unnamed or any(map(currency_in, numbers)):
                return "units"
        return None

    def _is_struck_out(self, record: Record) -> bool:
        """Whether the row's first cell is struck out, or all its numbers are."""
        struck = self.rectangle.sheet.struck_cells
        if not struck:
            return False
        first = next(place for place in self.rectangle.places if record.at(place) != "")
        numeric = self.rectangle.numeric_places
        return (record.line, first) in struck or all((record.line, at) in struck for at in numeric)

    def _repeats_headings(self, record: Record) -> bool:
        texts = self.rectangle.headings.texts
        places = (place for place in self.rectangle.places if place < len(texts))
        return all(as_text(record.at(place)) == texts[place] for place in places)

    def _looks_commented(self, record: Record) -> bool:
        return _COMMENT.match(str(record.at(self.rectangle.places.start))) is not None

    def _lines_below_the_table(self) -> list[int]:
        """Return the lines of the notes and blocks that stand apart below the table.

        A blank line may also part groups of projects. So it ends the table only if other headings
        follow it, or if no later row has a profit and another number.
        """
        after_blank = {
            lower.line
            for upper, lower in pairwise(self.rectangle.records)
            if lower.line > upper.last_line + 1
        }
        # The index of the first project of each group but the first.
        lines = [record.line for record in self.projects]
        starts = sorted({bisect(lines, line - 1) for line in after_blank} - {0, len(lines)})
        end = next((at for at in starts if self._is_other_headings(self.projects[at])), len(lines))
        last = next((at for at in reversed(range(end)) if self._is_like_a_project(at)), end)
        end = min([end, *(at for at in starts if at > last)])
        return [line for line in lines[end:] if line not in self.keep]

    def _is_other_headings(self, record: Record) -> bool:
        """Whether the row has a different word in each column of numbers, unlike `TBD, TBD`."""
        cells = self._numbers(record)
        are_words = all(cell != "" and not is_dash(cell) and not has_number(cell) for cell in cells)
        return are_words and len(set(cells)) == len(cells) > 1

    def _is_like_a_project(self, index: int) -> bool:
        cells = self._numbers(self.projects[index])
        profit, *others = (has_number(c) or is_dash(c) or c == UNCALCULATED for c in cells)
        return profit and (any(others) or not others)

    def _refuse_a_second_table(self) -> None:
        """Refuse repeated headings that stand under a title, or over names that came before.

        Other repeated headings are those of a new page of the same table.
        """
        reasons = {line: row.reason for line, row in self.left_out.items()}
        repeats = sorted(line for line, reason in reasons.items() if reason == _REPEATED_HEADINGS)
        if not repeats:
            return
        first_page: dict[str, int] = {}
        for record in self.projects:
            page, name = bisect(repeats, record.line), self.label(record)
            is_repeated = name and first_page.setdefault(name, page) < page
            start = repeats[page - 1]
            has_title = reasons.get(start - 1) == _NO_NUMBERS
            if page and self.projects[0].line < start and (is_repeated or has_title):
                last = self.projects[-1].line
                remedy = f"--skip {start}-{last} leaves it out, and --skip {start} joins them"
                raise LineError(start, f"starts a second table. {remedy}")


def _may_be_a_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != UNCALCULATED and bool(_UNIT.fullmatch(cell))
