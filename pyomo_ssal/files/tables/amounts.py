"""Numbers as a spreadsheet shows them: `1,234.50`, `1.234,50 €`, `(75)`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

#: A workbook's numbers arrive as floats, and all else as text.
Cell = str | float

_PLAIN_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")
_DECORATION = re.compile(r"^'|^[$€£¥₹]\s*|(?<=[-+(])[$€£¥₹]\s*|\s*[$€£¥₹](?=\)?$)")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'\u2019]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    whole = rf"(?:{in_threes}|{in_lakhs}|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def amount(cell: Cell, decimal: str) -> float | None:
    """The cell's value with that decimal mark, or None if it has none."""
    if isinstance(cell, float):
        return cell
    if cell.isdecimal() and len(cell) < 300:  # A short cut for most cells.
        return float(cell)
    text = _DECORATION.sub("", cell.translate(_PLAIN_SIGNS))
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def is_amount(cell: Cell) -> bool:
    return amount(cell, ".") is not None or amount(cell, ",") is not None


def evident_decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """`12,5` and `1.234.567` prove a decimal comma. `1,234` proves nothing."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            possible = [mark for mark in _PATTERNS if amount(cell, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks
