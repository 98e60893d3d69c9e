"""The cells of a sheet, and how the text of a CSV file is split into them."""

from __future__ import annotations

import csv
import itertools
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import Cell
from pyomo_ssal.files.text import LINE, LineError

#: Stands for a formula whose value the workbook does not hold. No text has this character.
UNCALCULATED = "\0"
#: The number of rows at the top of a sheet in which headings are looked for.
_TOP_ROWS = 50
_MOST_CELLS = 5_000_000
#: No line of a table is longer, and splitting one that is could exhaust the memory.
_LONGEST_LINE = 1_000_000


class Record(NamedTuple):
    """Holds a row of a sheet that is not blank."""

    line: int
    cells: list[Cell]
    #: Later than `line` if a quoted cell of a CSV file holds a line break.
    last_line: int
    #: The number of cells as written, with the empty ones at the end, which `cells` lacks.
    width: int

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """Holds a sheet of a workbook, or a text as one separator splits it."""

    name: str | None
    separator: str | None
    records: Callable[[], Iterator[Record]]
    hidden_lines: frozenset[int] = frozenset()
    #: The line and the place of each cell whose text is struck out.
    struck_cells: frozenset[tuple[int, int]] = frozenset()
    #: openpyxl's sheet, from which a marked table takes its formatting.
    worksheet: Any = None

    def top(self, first_line: int = 1) -> list[Record]:
        """Return the rows among which the headings are looked for."""
        records = []
        later = (record for record in self.records() if record.line >= first_line)
        # The error is raised again if this sheet is the one to be read.
        with suppress(LineError):
            for record in itertools.islice(later, _TOP_ROWS):
                records.append(record)
        return records


def as_text(cell: Cell) -> str:
    """Return the cell as text on one line."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def plain(cell: Cell) -> str:
    """Return the cell's text in a form that ignores case, spacing and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split())


def sheets_of_text(text: str) -> list[Sheet]:
    """Return a sheet for each separator that the text may have. The headings decide among them."""
    return [Sheet(None, mark, partial(_split, text, mark)) for mark in ("\t", ";", ",", "|")]


def _split(text: str, separator: str) -> Iterator[Record]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)

    def records() -> Iterator[Record]:
        line = 1
        try:
            for row in reader:
                if any("\n" in cell and cell.count(separator) >= len(row) for cell in row):
                    raise LineError(line, "opens a quotation that runs over later rows")
                yield Record(line, [cell.strip() for cell in row], reader.line_num, len(row))
                line = reader.line_num + 1
        except csv.Error as error:
            raise LineError(line, f"is not valid CSV: {error}") from None

    return trimmed(records())


def _lines(text: str) -> Iterator[str]:
    for line in LINE.finditer(text):
        if line.end() - line.start() > _LONGEST_LINE:
            raise csv.Error(f"it is longer than {_LONGEST_LINE:,} characters")
        yield line[0]


def trimmed(records: Iterable[Record]) -> Iterator[Record]:
    """Drop blank rows and the empty cells at the end of others, and refuse too large a sheet."""
    count = 0
    for record in records:
        while record.cells and record.cells[-1] == "":
            record.cells.pop()
        count += len(record.cells)
        if count > _MOST_CELLS:
            raise SSALError(f"it has more cells than the limit of {_MOST_CELLS:,}.")
        if record.cells:
            yield record
