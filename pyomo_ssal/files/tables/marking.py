"""Writes the user's own table again, with a column that marks the chosen rows."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any

from pyomo_ssal.files.tables.amounts import PERCENT, Cell, Percentage, is_amount, is_dash, parts_of
from pyomo_ssal.files.tables.projects import Table
from pyomo_ssal.files.tables.rules import is_chosen
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Record, as_text, plain
from pyomo_ssal.files.tables.workbooks import copy_worksheet, import_openpyxl, set_value
from pyomo_ssal.files.writing import never_a_formula, written_atomically

#: The cells of a new column, by line.
NewColumn = Mapping[int, Cell]


def write_marked_table(
    table: Table, path: Path, more_columns: Mapping[str, NewColumn] | None = None
) -> None:
    """Write the table's sheet with the column `Chosen` on its right, and then `more_columns`.

    `more_columns` has the new columns by heading. Each row keeps its line, and rows that were
    left out get no mark.
    """
    marks = {project.line: float(is_chosen(project.variable)) for project in table.projects}
    records = list(table.rows.rectangle.sheet.records())
    heading_row = table.rows.rectangle.headings.record
    taken = {*map(plain, heading_row.cells), *map(plain, table.rows.rectangle.headings.texts)}
    new_columns: list[NewColumn] = []
    for heading, cells in {"Chosen": marks, **(more_columns or {})}.items():
        while plain(heading) in taken:
            heading += " now"
        new_columns.append({heading_row.line: heading, **cells})
    write = _write_workbook if path.suffix.lower() == ".xlsx" else _write_csv
    with written_atomically(path) as draft:
        write(table, records, new_columns, draft)


def _write_csv(table: Table, records: list[Record], new: list[NewColumn], path: Path) -> None:
    separator = table.rows.rectangle.sheet.separator
    width = max(len(record.cells) for record in records)
    decimal = table.notation.decimal if separator and table.notation.decimal else "."
    # The byte-order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer, last_line = csv.writer(file, delimiter=separator or ","), 0
        for record in records:
            writer.writerows([] for _ in range(last_line + 1, record.line))
            cells = [record.at(place) for place in range(width)]
            if separator is None:  # A workbook's date is read with a time of day.
                cells = [c.removesuffix(" 00:00:00") if isinstance(c, str) else c for c in cells]
            cells += [column.get(record.line, "") for column in new]
            writer.writerow(_csv_text(cell, decimal) for cell in cells)
            last_line = record.last_line


def _csv_text(cell: Cell, decimal: str) -> str:
    if isinstance(cell, Percentage):
        return as_text(100 * cell) + PERCENT
    if isinstance(cell, float):
        return as_text(cell).replace(".", decimal)
    if cell == UNCALCULATED:
        return ""
    return cell if is_amount(cell) or is_dash(cell) else never_a_formula(cell)


def _write_workbook(table: Table, records: list[Record], new: list[NewColumn], path: Path) -> None:
    """Write a workbook with a copy of the table's sheet, and the new columns to its right."""
    source, heading_line = table.rows.rectangle.sheet, table.rows.rectangle.headings.record.line
    book = import_openpyxl().Workbook()
    target = book.active
    target.title = source.name or "Projects"
    if source.worksheet is None:
        _fill_from_text(target, table, records)
    else:
        copy_worksheet(source.worksheet, target)

    # A merged cell would hide a mark beneath it.
    ends = [
        merged.max_col for merged in target.merged_cells.ranges if merged.max_row >= heading_line
    ]
    width = max(*(len(record.cells) for record in records), *ends)
    last_heading = target.cell(heading_line, table.rows.rectangle.numeric_places[-1] + 1)
    for number, column in enumerate(new, start=width + 1):
        for line, cell in column.items():
            written = target.cell(line, number)
            set_value(written, cell)
            written.number_format = "General"  # An empty cell may have had any format.
        target.cell(heading_line, number).font = copy(last_heading.font)
    # After a failed write to a file, openpyxl would leave it open.
    book.save(content := io.BytesIO())
    path.write_bytes(content.getvalue())


def _fill_from_text(target: Any, table: Table, records: list[Record]) -> None:
    """Fill a sheet from a CSV file, whose cells are all text.

    The summed columns become numbers. Another column does only if every number in it would be
    shown as it was typed, so that codes such as `007`, `1.10` and `12E3` stay text.
    """
    rectangle = table.rows.rectangle
    body = [record for record in records if record.line > rectangle.headings.record.line]
    text_places = {table.place_of_names} | {
        place
        for record in body
        for place, cell in enumerate(record.cells)
        if place not in rectangle.numeric_places and is_amount(cell) and not _is_plain(cell, table)
    }
    for record in records:
        for place, cell in enumerate(record.cells):
            if cell == "":
                continue
            written = target.cell(record.line, place + 1)
            is_numeric = place in rectangle.numeric_places or is_amount(cell)
            is_text = record.line < body[0].line or place in text_places or not is_numeric
            value = None if is_text else table.notation.value(cell)
            if value is None:
                set_value(written, cell)
            else:
                written.value = value / 100 if parts_of(cell).unit == PERCENT else value
                written.number_format = _number_format(cell, value)


def _is_plain(cell: Cell, table: Table) -> bool:
    """Whether a spreadsheet would show the cell's number with the same digits."""
    value, parts = table.notation.value(cell), parts_of(cell)
    if value is None or parts.exponent:
        return False
    return bool(parts.unit) or as_text(value) == str(cell).replace(",", ".")


def _number_format(cell: Cell, value: float) -> str:
    """Return a format that shows the number with the unit that was typed."""
    parts = parts_of(cell)
    decimals = "" if value.is_integer() else ".00####"
    if parts.unit == PERCENT:
        return "0%" if value.is_integer() else "0.0####%"
    if not parts.unit:
        return "General"
    if parts.is_unit_a_word:
        return f'General" {parts.unit}"'
    if str(cell).endswith(parts.unit):
        return f'#,##0{decimals}" {parts.unit}"'
    return f'"{parts.unit}"#,##0{decimals}'
