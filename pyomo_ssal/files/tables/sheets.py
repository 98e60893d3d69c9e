"""The cells of a CSV file or an Excel workbook, and the row that holds their headings."""

from __future__ import annotations

import csv
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import Cell, is_amount
from pyomo_ssal.files.text import LINE, MOST_BYTES, LineError

#: The number of a line, and its cells up to the last that is not empty.
Record = tuple[int, list[Cell]]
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

    def top(self) -> list[Record]:
        records = []
        try:
            for record in itertools.islice(self.records(), _TOP):
                records.append(record)
        except LineError:
            pass  # It is raised again if this sheet is the one to be read.
        return records

    def headings_with(self, columns: Sequence[str]) -> Record | None:
        wanted = set(map(plain, columns))
        return next((row for row in self.top() if wanted <= set(map(plain, row[1]))), None)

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


def sheets_of_workbook(path: Path) -> list[Sheet]:
    try:
        import openpyxl  # type: ignore[import-untyped]
    except ImportError:
        raise SSALError("Excel files need openpyxl. Run `pip install openpyxl`.") from None
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise SSALError(f"it holds more than the limit of {MOST_BYTES >> 20} MiB.")
        # openpyxl warns of each style and extension that it does not know.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = io.BytesIO(path.read_bytes())
            sheets = []
            for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some writers state them wrongly.
                records = list(_records(enumerate(sheet.iter_rows(values_only=True), start=1)))
                sheets.append(Sheet(sheet.title, None, records.__iter__))
            return sheets
    except (SSALError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in any of several parsers.
        cause = getattr(error, "strerror", None) or error
        raise SSALError(f"it cannot be opened as an Excel workbook: {cause}.") from None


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

    return _records(rows())


def _lines(text: str) -> Iterator[str]:
    for line in LINE.finditer(text):
        if line.end() - line.start() > _LONGEST_LINE:
            raise csv.Error(f"it is longer than {_LONGEST_LINE:,} characters")
        yield line[0]


def _records(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Record]:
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
        return float(value)
    return "" if value is None else str(value).strip()
