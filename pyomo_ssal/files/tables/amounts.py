"""Reads numbers as people type them: `1,234.50`, `1.234,50 €`, `20%`, `(75)`, `1.2M`, `3 FTE`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

#: A workbook's numbers arrive as floats, and all else as text.
Cell = str | float
PERCENT = "%"


class Percentage(float):
    """A workbook's number that is shown as a percentage: 0.2 for 20%."""


class Money(float):
    """A workbook's number that is shown with a currency."""

    currency: str


_PLAIN_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c\uff05", "--.,%")
#: Most cells are like this, and take a short cut. It has too few digits to overflow.
_PLAIN_NUMBER = re.compile(r"\d{1,300}(\.\d+)?")
_ACCOUNTING_MINUS = re.compile(r"\((.+)\)|(.+)-")
_DASHES = ("-", "\u2013", "\u2014")
#: The codes are listed, since a currency may be written in only one cell and another unit may not.
_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR JPY KES KRW MXN "
    "MYR NGN NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_CURRENCY = (
    r"(?:(?:US|[ACRS]|[ANH][UZK]|NT|MX)?\$|[£-¥\u20a0-\u20bf]"
    rf"|(?<![^\W\d])(?:{'|'.join(_CODES.split())}|(?:[kK]r|Fr|Rs|Rp|Ft|zł|Kč)\.?)(?![^\W\d]))"
)
_SIGN_OF_UNIT = re.compile(rf"(?:^|(?<=^[-+(]))({_CURRENCY})\s*|\s*({_CURRENCY}|%)(?=[)-]?$)")
#: Letters after the digits, such as `k`, `FTE`, `m²` or `person-days`.
_SUFFIX = re.compile(r"(?<=\d)\s*([^\W\d_]+(?:[ /-][^\W\d_]+)?\.?)(?=[)-]?$)")
#: The power of ten that a suffix stands for. Without a currency, `m` may be metres.
_EXPONENTS = {"k": 3, "K": 3, "M": 6}
_EXPONENTS_OF_MONEY = _EXPONENTS | {"m": 6, "bn": 9}
_THOUSANDS_OF_MONEY = re.compile(rf"[-+(]?{_CURRENCY}\s*-?\d+,\d{{3}}\)?")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'\u2019]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    integer = rf"(?:{in_threes}|{in_lakhs}|\d+)"
    return re.compile(rf"[+-]?(?:{integer}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?")


#: The spellings of a number, for each decimal mark.
_PATTERNS = {".": _number_pattern(r"\.", ","), ",": _number_pattern(",", r"\.")}


class Parts(NamedTuple):
    """Holds a cell's text, taken apart. Whether `digits` spells a number is not yet known."""

    digits: str
    #: A currency, `PERCENT`, a word such as `FTE`, or nothing.
    unit: str = ""
    is_unit_a_word: bool = False
    #: 3 for `k`, and 6 for `M`.
    exponent: int = 0


def parts_of(cell: Cell) -> Parts:
    if isinstance(cell, float):
        return Parts("", PERCENT if isinstance(cell, Percentage) else "")
    if _PLAIN_NUMBER.fullmatch(cell):
        return Parts(cell)
    return _parts_of_text(cell)


@lru_cache(maxsize=4096)
def _parts_of_text(cell: str) -> Parts:
    text, unit = _tidied(cell), ""
    if sign := _SIGN_OF_UNIT.search(text):
        text, unit = _SIGN_OF_UNIT.sub("", text), sign[1] or sign[2]
    exponent, is_word = 0, False
    if unit != PERCENT and (suffix := _SUFFIX.search(text)):
        exponent = (_EXPONENTS_OF_MONEY if unit else _EXPONENTS).get(suffix[1], 0)
        if not exponent and not unit:
            unit, is_word = suffix[1], True
        if exponent or is_word:
            text = _SUFFIX.sub("", text)
    if negative := _ACCOUNTING_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return Parts(text, unit, is_word, exponent)


def amount(cell: Cell, decimal: str) -> float | None:
    """Return the cell's number with that decimal mark, or None if it has none. `20%` is 20."""
    if isinstance(cell, float):
        return float(cell)
    if _PLAIN_NUMBER.fullmatch(cell) and (decimal == "." or "." not in cell):
        return float(cell)
    digits, _, _, exponent = parts_of(cell)
    if not _PATTERNS[decimal].fullmatch(digits):
        return None
    value = float(re.sub(rf"[^\deE+\-{decimal}]", "", digits).replace(",", "."))
    if exponent:  # In floats, 1.1 times a million is not 1,100,000.
        value = float(Decimal(repr(value)).scaleb(exponent))
    return value if math.isfinite(value) else None


def readings(cell: Cell) -> set[float]:
    """Return the cell's number under each decimal mark. Two readings differ a thousandfold."""
    return {value for mark in _PATTERNS if (value := amount(cell, mark)) is not None}


def has_number(cell: Cell) -> bool:
    """Whether the cell is a number, with any unit. This is the test for a column of numbers."""
    return amount(cell, ".") is not None or amount(cell, ",") is not None


def is_amount(cell: Cell) -> bool:
    """Whether the cell is a number wherever it stands. `3 vans` is not, as it may be a name."""
    return has_number(cell) and not parts_of(cell).is_unit_a_word


def is_dash(cell: Cell) -> bool:
    """Whether the cell is the dash that accounting formats show for zero, such as `$ -`."""
    return parts_of(cell).digits in _DASHES


def currency_in(text: Cell) -> str:
    """Return the first currency that the text names, or nothing."""
    found = re.search(_CURRENCY, text) if isinstance(text, str) else None
    return "" if found is None else found[0]


def evident_decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the decimal marks that the cells prove.

    `12,5` and `1.234.567` prove a decimal comma, and `1,234` proves nothing. Where nothing else
    does, `$1,234` proves a point, since nobody writes tenths of a cent so.
    """
    marks, of_money = set(), set()
    for cell in cells:
        if has_mark(cell):
            possible = [mark for mark in _PATTERNS if amount(cell, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
            elif _THOUSANDS_OF_MONEY.fullmatch(_tidied(str(cell))):
                of_money.add(".")
    return marks or of_money


def has_mark(cell: Cell) -> bool:
    """Whether the cell is text with a point or a comma."""
    return isinstance(cell, str) and ("." in cell or "," in cell)


def _tidied(text: str) -> str:
    return text.translate(_PLAIN_SIGNS).removeprefix("'")
