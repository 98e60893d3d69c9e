"""Numbers as people type them: `1,234.50`, `1.234,50 €`, `CHF 40`, `20%`, `(75)`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

#: A workbook's numbers arrive as floats, and all else as text.
Cell = str | float
PERCENT = "%"


class Share(float):
    """A workbook's number that is shown as a percentage: 0.2 for 20%."""


_PLAIN_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c\uff05", "--.,%")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")
#: Letters are listed, so that `40k` and `2 MEUR` are not taken for 40 and 2.
_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR JPY KES KRW MXN "
    "MYR NGN NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_CURRENCY = (
    r"(?:(?:US|[ACRS]|[ANH][UZK]|NT|MX)?\$|[£-¥\u20a0-\u20bf]"
    rf"|(?<![^\W\d])(?:{'|'.join(_CODES.split())}|(?:[kK]r|Fr|Rs|Rp|Ft|zł|Kč)\.?)(?![^\W\d]))"
)
_UNIT = re.compile(rf"(?:^|(?<=^[-+(]))({_CURRENCY})\s*|\s*({_CURRENCY}|%)(?=[)-]?$)")
_THOUSANDS_OF_MONEY = re.compile(rf"[-+(]?{_CURRENCY}\s*-?\d+,\d{{3}}\)?")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'\u2019]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    whole = rf"(?:{in_threes}|{in_lakhs}|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def amount(cell: Cell, decimal: str) -> float | None:
    """The cell's value with that decimal mark, or None if it has none. `20%` is 20."""
    if isinstance(cell, float):
        return float(cell)
    if cell.isdecimal() and len(cell) < 300:  # A short cut for most cells.
        return float(cell)
    text = _UNIT.sub("", _tidied(cell))
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def readings(cell: Cell) -> set[float]:
    """Two of them differ by a factor of a thousand."""
    return {value for mark in _PATTERNS if (value := amount(cell, mark)) is not None}


def is_amount(cell: Cell) -> bool:
    return amount(cell, ".") is not None or amount(cell, ",") is not None


def unit_of(cell: Cell) -> str:
    """Its currency, or `PERCENT`, or nothing."""
    if isinstance(cell, float):
        return PERCENT * isinstance(cell, Share)
    found = None if cell.isdecimal() else _UNIT.search(_tidied(cell))
    return "" if found is None else found[1] or found[2]


def names_a_currency(cell: Cell) -> bool:
    return isinstance(cell, str) and re.search(_CURRENCY, cell) is not None


def evident_decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """`12,5` and `1.234.567` prove a decimal comma. `1,234` proves nothing.

    Where nothing else does, `$1,234` proves a point, since nobody writes tenths of a cent so.
    """
    marks, of_money = set(), set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            possible = [mark for mark in _PATTERNS if amount(cell, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
            elif _THOUSANDS_OF_MONEY.fullmatch(_tidied(cell)):
                of_money.add(".")
    return marks or of_money


def _tidied(text: str) -> str:
    return text.translate(_PLAIN_SIGNS).removeprefix("'")
