"""Which rows are projects, by their words. Any other is left out with a reason, or refused."""

from __future__ import annotations

import math
import re
from bisect import bisect
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import pairwise

from pyomo_ssal.files.building import check_size
from pyomo_ssal.files.tables.amounts import Cell, is_amount, names_a_currency
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Record, Sheet, plain
from pyomo_ssal.files.text import LineError

HIDDEN, COMMENTED = "hidden", "commented out"
NO_NUMBERS, REPEATED_HEADINGS = "no numbers", "repeated headings"
#: `#7` is rather the number of a project.
_COMMENT = re.compile(r"#(?! ?\d)|//")
#: Such as `EUR`, `FTE` or `$000`.
_UNIT = re.compile(r"[^\d#]*(000\D*)?")
_UNITS_LABEL = re.compile(r"\W*(units?|einheit|unités?|unidad(es)?)?\W*")
_BUDGET = re.compile(
    r"((total|max(imum)?\.?) )?(budgets?|limits?|capacity|available|presupuesto|kapazität):?"
)


def _may_be_a_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != UNCALCULATED and bool(_UNIT.fullmatch(cell))


@dataclass
class Rows:
    """The rows below the headings."""

    headings: list[Cell]
    #: The places of the profit and of the columns with limits.
    used: list[int]
    #: The lines that the user calls projects.
    keep: Container[int]
    #: Each is as wide as the headings.
    projects: list[Record] = field(default_factory=list)
    #: For each other line: its words, and why.
    left_out: dict[int, tuple[str, str]] = field(default_factory=dict)
    #: Not if every row looks like one, as hashtags do.
    _has_comments: bool = True

    def read(self, sheet: Sheet, heading_line: int, skip: Container[int]) -> None:
        records = [(line, cells) for line, cells in sheet.records() if line > heading_line]
        self._has_comments = not all(_COMMENT.match(str(cells[0])) for _, cells in records)
        for line, cells in records:
            padded = cells + [""] * (len(self.headings) - len(cells))
            reason = "skipped" if line in skip else None
            if reason is None and line not in self.keep:
                reason = HIDDEN if line in sheet.hidden else self._why_no_project(padded)
            if reason is not None:
                self.left_out[line] = self.label(padded), reason
            elif len(cells) > len(self.headings) and sheet.separator:
                counts = f"has {len(cells)} cells under {len(self.headings)} headings"
                raise LineError(
                    line, f"{counts}. Put quotes around a cell that holds {sheet.separator!r}"
                )
            else:
                self.projects.append((line, padded[: len(self.headings)]))
                check_size(len(self.projects), len(self.projects) * (len(self.used) - 1))
        if self.projects:
            self._leave_out_what_stands_apart()
            self._refuse_a_second_table()

    def label(self, cells: list[Cell]) -> str:
        """Its cells that are neither used nor numbers."""
        others = (cell for place, cell in enumerate(cells) if place not in self.used)
        return " ".join(
            " ".join(str(c).split())
            for c in others
            if c not in ("", UNCALCULATED) and not is_amount(c)
        )

    def leave_out_last(self, reason: str) -> None:
        line, cells = self.projects.pop()
        self.left_out[line] = self.label(cells), reason

    def _why_no_project(self, cells: list[Cell]) -> str | None:
        used = [cells[place] for place in self.used]
        if cells == self.headings:
            return REPEATED_HEADINGS
        if self._has_comments and _COMMENT.match(str(cells[0])):
            return COMMENTED
        if all(cell == "" for cell in used):
            return NO_NUMBERS
        if not is_amount(used[0]) and _BUDGET.fullmatch(plain(self.label(cells))):
            return "budgets"
        if not self.projects and all(map(_may_be_a_unit, used)):
            is_unnamed = _UNITS_LABEL.fullmatch(plain(self.label(cells)))
            is_money = any(map(names_a_currency, used))
            return "units" if is_unnamed or is_money else None
        return None

    def _leave_out_what_stands_apart(self) -> None:
        """Below the last whole row and a blank line, a row with an empty cell is a note."""
        end = len(self.projects)
        while end and any(self.projects[end - 1][1][place] == "" for place in self.used):
            end -= 1
        lines = [line for line, _ in self.projects[end - 1 :]] if end else []
        gaps = ((line, range(above + 1, line)) for above, line in pairwise(lines))
        apart = next((line for line, gap in gaps if set(gap) - set(self.left_out)), math.inf)
        while self.projects[-1][0] >= apart and self.projects[-1][0] not in self.keep:
            self.leave_out_last("below the table")

    def _refuse_a_second_table(self) -> None:
        """Headings may be repeated, as on each page. Not under a title, nor over the same names."""
        repeats = [line for line, (_, why) in self.left_out.items() if why == REPEATED_HEADINGS]
        first_page: dict[str, int] = {}
        for line, cells in self.projects if repeats else ():
            page, name = bisect(repeats, line), self.label(cells)
            is_repeated = name and first_page.setdefault(name, page) < page
            start = repeats[page - 1]
            has_title = self.left_out.get(start - 1, ("", ""))[1] == NO_NUMBERS
            if page and self.projects[0][0] < start and (is_repeated or has_title):
                last = self.projects[-1][0]
                remedy = f"--skip {start}-{last} leaves it out, and --skip {start} joins them"
                raise LineError(start, f"starts a second table. {remedy}")
