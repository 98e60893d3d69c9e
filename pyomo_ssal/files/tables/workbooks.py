"""The sheets of an Excel workbook: their values, percentages and hidden rows."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import Share
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Sheet, as_records
from pyomo_ssal.files.text import MOST_BYTES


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
            book = openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=True
            )
            return list(map(_as_sheet, book.worksheets))
    except (SSALError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in any of several parsers.
        cause = getattr(error, "strerror", None) or error
        raise SSALError(f"it cannot be opened as an Excel workbook: {cause}.") from None


def _as_sheet(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    hidden, uncalculated = _what_values_do_not_show(sheet)

    def rows() -> Iterator[tuple[int, list[object]]]:
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            yield (
                line,
                [
                    UNCALCULATED if (line, place) in uncalculated else _value(cell)
                    for place, cell in enumerate(cells)
                ],
            )

    return Sheet(sheet.title, None, list(as_records(rows())).__iter__, frozenset(hidden))


def _value(cell: Any) -> object:
    """A % in quotes, or after a backslash, is only shown and does not scale."""
    is_number = isinstance(cell.value, int | float) and not isinstance(cell.value, bool)
    unquoted = cell.number_format.replace("\\%", "").split('"')[::2] if is_number else []
    return Share(cell.value) if "%" in "".join(unquoted) else cell.value


def _what_values_do_not_show(sheet: Any) -> tuple[set[int], set[tuple[int, int]]]:
    """The hidden lines, and the line and place of each formula that has no value.

    openpyxl tells these only if it holds every cell in memory, so they come from the sheet's XML.
    """
    from openpyxl.utils import coordinate_to_tuple  # type: ignore[import-untyped]
    from openpyxl.xml.functions import iterparse  # type: ignore[import-untyped]

    hidden, uncalculated, line = set(), set(), 0
    with sheet._get_source() as source:
        for _, row in iterparse(source):
            if not row.tag.endswith("}row"):
                continue
            line, place = int(float(row.get("r", line + 1))), -1
            if row.get("hidden") in ("1", "true"):
                hidden.add(line)
            for cell in row:
                place = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else place + 1
                has_value = cell.findtext("{*}v") or cell.get("t") in ("str", "inlineStr")
                if cell.find("{*}f") is not None and not has_value:
                    uncalculated.add((line, place))
            row.clear()
    return hidden, uncalculated
