"""Reads the sheets of an Excel workbook, with the formatting that bears on their meaning."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import Any

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import PERCENT, Cell, Money, Percentage, currency_in
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Record, Sheet, trimmed
from pyomo_ssal.files.text import MOST_BYTES

_STYLE_PARTS = ("number_format", "font", "fill", "border", "alignment")


def import_openpyxl() -> Any:
    try:
        import openpyxl  # type: ignore[import-untyped]
    except ImportError:
        raise SSALError("Excel files need openpyxl. Run `pip install openpyxl`.") from None
    return openpyxl


def sheets_of_workbook(path: Path) -> list[Sheet]:
    openpyxl = import_openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise SSALError(f"it holds more than the limit of {MOST_BYTES >> 20} MiB.")
        # openpyxl warns of each style and extension that it does not know.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Given the path, openpyxl would keep the file open, which locks it on Windows.
            content = io.BytesIO(path.read_bytes())
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            return [_as_sheet(worksheet) for worksheet in book.worksheets]
    except (SSALError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in any of several parsers.
        cause = getattr(error, "strerror", None) or error
        raise SSALError(f"it cannot be opened as an Excel workbook: {cause}.") from None


class _StoredCells:
    """Iterates over the cells that a sheet's file holds, row by row, with openpyxl's parser.

    openpyxl's `iter_rows` pads each row up to its last formatted cell, which may be the 16,384th.
    It also tells of hidden rows and of formulas without a value only if it holds every cell.
    """

    def __init__(self, worksheet: Any) -> None:
        from openpyxl.worksheet._reader import WorkSheetParser  # type: ignore[import-untyped]

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                cell = super().parse_cell(element)
                has_value = cell["value"] is not None or element.get("t") in ("str", "inlineStr")
                if not has_value and element.find("{*}f") is not None:
                    cell["value"] = UNCALCULATED
                return cell

        book = worksheet.parent
        self._worksheet = worksheet
        #: After the iteration it also holds the merged cells, and the rows' and columns' settings.
        self.parser = Parser(
            worksheet._get_source(),
            worksheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        from openpyxl.cell.read_only import ReadOnlyCell  # type: ignore[import-untyped]

        with self.parser.source:
            for line, cells in self.parser.parse():
                yield line, [ReadOnlyCell(self._worksheet, **cell) for cell in cells]

    def hidden_lines(self) -> frozenset[int]:
        rows = self.parser.row_dimensions.items()
        return frozenset(int(line) for line, row in rows if row.get("hidden") in ("1", "true"))


def _as_sheet(worksheet: Any) -> Sheet:
    stored, struck = _StoredCells(worksheet), set()

    def records() -> Iterator[Record]:
        for line, cells in stored:
            filled = {cell.column - 1: cell for cell in cells if cell.value is not None}
            values: list[Cell] = [""] * (max(filled, default=-1) + 1)
            for place, cell in filled.items():
                values[place] = _value(cell)
                if cell.has_style and cell.font.strike:
                    struck.add((line, place))
            yield Record(line, values, line, len(values))

    rows = list(trimmed(records()))
    hidden = stored.hidden_lines()
    return Sheet(worksheet.title, None, rows.__iter__, hidden, frozenset(struck), worksheet)


def _value(cell: Any) -> Cell:
    if not isinstance(cell.value, int | float) or isinstance(cell.value, bool):
        return str(cell.value).strip()
    unit = _unit_of_format(cell.number_format)
    if not unit:
        return float(cell.value)
    if unit == PERCENT:
        return Percentage(cell.value)
    money = Money(cell.value)
    money.currency = unit
    return money


@lru_cache
def _unit_of_format(number_format: str) -> str:
    """Return `PERCENT`, the currency that a number format shows, or nothing."""
    # A % in quotes, or after a backslash, is only shown and does not scale.
    unquoted = number_format.replace("\\%", "").split('"')[::2]
    if "%" in "".join(unquoted):
        return PERCENT
    # In `[$€-407]` the dollar sign is syntax, and the number is a locale. `_€` is a space.
    shown = re.sub(r"\[\$([^]-]*)[^]]*\]", r" \1 ", number_format)
    return currency_in(re.sub(r"_.|\\", "", shown))


def copy_worksheet(source: Any, target: Any) -> None:
    """Copy a sheet's values and formatting to a new workbook's sheet.

    A formula becomes its value: openpyxl cannot store both, and only a spreadsheet could read a
    formula that has none.
    """
    stored, styles = _StoredCells(source), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for cell in (cell for _, cells in stored for cell in cells):
            copied = target.cell(cell.row, cell.column)
            if cell.value != UNCALCULATED:
                set_value(copied, cell.value)
            if cell.data_type == "e":
                copied.data_type = "e"
            if not cell.has_style:
                continue
            if cell._style_id not in styles:  # Setting a style part by part is slow.
                for part in _STYLE_PARTS:
                    setattr(copied, part, copy(getattr(cell, part)))
                styles[cell._style_id] = copied._style
            copied._style = copy(styles[cell._style_id])
    for line in stored.hidden_lines():
        target.row_dimensions[line].hidden = True
    for letters, settings in stored.parser.column_dimensions.items():
        column = target.column_dimensions[letters]
        column.min, column.max = int(settings["min"]), int(settings["max"])
        column.width = float(settings.get("width", column.width))
    if stored.parser.merged_cells is not None:
        for merged in stored.parser.merged_cells.mergeCell:
            target.merged_cells.add(merged.ref)


def set_value(cell: Any, value: object) -> None:
    """Set a cell of a workbook. Text stays text, even if it looks like a formula."""
    if isinstance(value, str):
        cell.value = import_openpyxl().cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value)
        cell.data_type = "s"
    else:
        cell.value = value
