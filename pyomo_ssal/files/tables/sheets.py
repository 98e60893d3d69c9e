"""The cells of a sheet or of a CSV file, and the row that holds their headings."""

from __future__ import annotations

import csv
import itertools
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import Cell, is_amount
from pyomo_ssal.files.text import LINE, LineError

#: The number of a line, and its cells up to the last that is not empty.
Record = tuple[int, list[Cell]]
#: Stands for a formula whose value the workbook does not hold. No text has this character.
UNCALCULATED = "\0"
#: Headings are looked for in so many rows.
_TOP = 50
_MOST_CELLS = 5_000_000
#: No line of a table is longer, and splitting one that is could exhaust the memory.
_LONGEST_LINE = 1_000_000


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text as one separator splits it."""

    name: str | None
    separator: str | None
    records: Callable[[], Iterator[Record]]
    hidden: frozenset[int] = frozenset()

    def top(self) -> list[Record]:
        records = []
        try:
            for record in itertools.islice(self.records(), _TOP):
                records.append(record)
        except LineError:
            pass  # It is raised again if this sheet is the one to be read.
        return records

    def headings_with(self, columns: Sequence[str]) -> Record | None:
        """Failing one row, two: a heading may be merged over others, or over both rows."""
        wanted, rows = set(map(plain, columns)), self.top()
        stacked = (
            (line, [low or high for high, low in itertools.zip_longest(upper, lower, fillvalue="")])
            for (above, upper), (line, lower) in itertools.pairwise(rows)
            if line == above + 1 and lower[0] == ""
        )
        candidates = itertools.chain(rows, stacked)
        return next((row for row in candidates if wanted <= set(map(plain, row[1]))), None)

    def evident_headings(self) -> list[str]:
        """A row of words, above rows that hold numbers and are no wider."""
        rows = [cells for _, cells in self.top()]
        for place, cells in enumerate(rows):
            words = [str(cell) for cell in cells if cell != ""]
            below = [row for row in rows[place + 1 : place + 6] if any(map(is_amount, row))]
            is_worded = len(words) > 1 and not is_amount(words[0])
            if is_worded and below and all(1 < len(row) <= len(cells) for row in below):
                return words
        return []


def plain(heading: Cell) -> str:
    """Case, spacing and the way that an accent is stored make no difference."""
    text = f"{heading:.15g}" if isinstance(heading, float) else heading
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def sheets_of_text(text: str) -> list[Sheet]:
    return [Sheet(None, mark, partial(_split, text, mark)) for mark in ("\t", ";", ",", "|")]


def _split(text: str, separator: str) -> Iterator[Record]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)

    def rows() -> Iterator[tuple[int, list[str]]]:
        line = 1
        try:
            for row in reader:
                if any("\n" in cell and cell.count(separator) >= len(row) for cell in row):
                    raise LineError(line, "opens a quotation that runs over later rows")
                yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise LineError(line, f"is not valid CSV: {error}") from None

    return as_records(rows())


def _lines(text: str) -> Iterator[str]:
    for line in LINE.finditer(text):
        if line.end() - line.start() > _LONGEST_LINE:
            raise csv.Error(f"it is longer than {_LONGEST_LINE:,} characters")
        yield line[0]


def as_records(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Record]:
    count = 0
    for line, row in rows:
        cells = list(map(_cell, row))
        while cells and cells[-1] == "":
            cells.pop()
        if (count := count + len(cells)) > _MOST_CELLS:
            raise SSALError(f"it has more cells than the limit of {_MOST_CELLS:,}.")
        if cells:
            yield line, cells


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if isinstance(value, float) else float(value)
    return "" if value is None else str(value).strip()
