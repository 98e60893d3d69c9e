"""The user's own table again, with a column that marks the chosen rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from pyomo_ssal.files.tables.amounts import PERCENT, Cell, Share, is_amount, unit_of
from pyomo_ssal.files.tables.names import as_text
from pyomo_ssal.files.tables.projects import Table
from pyomo_ssal.files.tables.sheets import UNCALCULATED, plain
from pyomo_ssal.files.tables.workbooks import import_openpyxl
from pyomo_ssal.files.writing import never_a_formula, written_atomically


def write_marked_table(table: Table, path: Path) -> None:
    """Values only. Each row keeps its line, and rows that were left out get no mark."""
    write = _as_workbook if path.suffix.lower() == ".xlsx" else _as_csv
    with written_atomically(path) as draft:
        write(table, draft)


def _marked_rows(table: Table) -> Iterator[tuple[int, list[Cell]]]:
    records, heading = list(table.sheet.records()), "Chosen"
    while plain(heading) in map(plain, table.rows.headings):
        heading += " now"
    marks: dict[int, Cell] = {line: 1.0 * is_chosen for line, is_chosen in table.choices().items()}
    marks[table.heading_line] = heading
    width = max(len(cells) for _, cells in records)
    for line, cells in records:
        cells = ["" if cell == UNCALCULATED else cell for cell in cells]
        yield line, [*cells, *[""] * (width - len(cells)), marks.get(line, "")]


def _as_csv(table: Table, path: Path) -> None:
    def text(cell: Cell) -> str:
        if isinstance(cell, Share):
            return as_text(100 * cell) + PERCENT
        return (
            as_text(cell)
            if isinstance(cell, float)
            else cell
            if is_amount(cell)
            else never_a_formula(cell)
        )

    # The byte-order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer, last = csv.writer(file, delimiter=table.sheet.separator or ","), 0
        for line, cells in _marked_rows(table):
            writer.writerows([[]] * (line - last - 1) + [list(map(text, cells))])
            last = line + sum(str(cell).count("\n") for cell in cells) * bool(table.sheet.separator)


def _as_workbook(table: Table, path: Path) -> None:
    openpyxl = import_openpyxl()
    sheet = (book := openpyxl.Workbook()).active
    sheet.title = table.sheet.name or "Projects"
    for line, cells in _marked_rows(table):
        for place, cell in enumerate(cells):
            is_text = place == table.place_of_names or line <= table.heading_line
            value = cell if is_text else _as_number(cell, table)
            if isinstance(value, float):
                written = sheet.cell(line, place + 1, float(value))
                written.number_format = "0.##%" if isinstance(value, Share) else "General"
            elif value:
                legal = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value)
                sheet.cell(line, place + 1, legal).data_type = "s"  # Never a formula.
    book.save(content := io.BytesIO())
    path.write_bytes(content.getvalue())


def _as_number(cell: Cell, table: Table) -> Cell:
    """A code such as 007 stays text."""
    is_code = isinstance(cell, float) or re.match(r"0\d|\d{16}", cell)
    if is_code or (value := table.notation.value(cell)) is None:
        return cell
    return Share(value / 100) if unit_of(cell) == PERCENT else value
