"""Reads the numbers of a table's columns, and the amounts that the user sets on their sums."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import (
    PERCENT,
    Cell,
    Money,
    Percentage,
    amount,
    evident_decimal_marks,
    has_mark,
    has_number,
    is_dash,
    parts_of,
    readings,
)
from pyomo_ssal.files.tables.doubts import as_flag, doubt
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import UNCALCULATED
from pyomo_ssal.files.text import LineError

_SAY_THE_MARK = "Say which mark is decimal: --decimal . for a point, or --decimal , for a comma"
_SAME_CURRENCY = {"US$": "$", "USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
#: If the numbers with `k` or `M` are over this many times the others, those may lack their suffix.
_LARGEST_JUMP = 100


@dataclass(frozen=True)
class Notation:
    """Holds what settles a number such as `1,200`, which could be a thousand times another."""

    #: The decimal mark, or None if neither the user nor any cell says which it is.
    decimal: str | None
    #: Whether some cells prove one mark, and some the other.
    is_mixed: bool
    #: Whether a point is likely to be decimal. Whoever separates cells by commas does not write
    #: decimals with them.
    expects_points: bool

    @classmethod
    def of(cls, rows: Rows, decimal: str | None) -> Notation:
        columns = [_cells_at(rows, place) for place in rows.rectangle.numeric_places]
        evident = set(decimal or evident_decimal_marks(c for cells in columns for c in cells))
        has_commas = rows.rectangle.sheet.separator == ","
        if len(evident) == 1:
            return cls(min(evident), is_mixed=False, expects_points=has_commas)
        expects_points = has_commas and not any(map(_may_have_thousands_points, columns))
        return cls(None, is_mixed=len(evident) > 1, expects_points=expects_points)

    def value(self, cell: Cell) -> float | None:
        """Return the cell's number, or None if it has none or its mark is in doubt."""
        if self.decimal is not None:
            return amount(cell, self.decimal)
        if not has_mark(cell):
            return min(readings(cell), default=None)
        if self.is_mixed:
            return None
        if len(values := readings(cell)) < 2:
            return min(values, default=None)
        parts = parts_of(cell)
        is_money = parts.unit not in ("", PERCENT) and not parts.is_unit_a_word
        if self.expects_points and "." in parts.digits and not is_money:
            return amount(cell, ".")
        return None


def _may_have_thousands_points(cells: list[Cell]) -> bool:
    """Whether the column is like `6.400` and `950`, which is not how decimals are written.

    A fixed number of decimals would give each number a point, and a free one no zero at the end.
    """
    digits = [parts.digits for parts in map(parts_of, cells) if not parts.exponent]
    pointed = [text for text in digits if "." in text and len(readings(text)) == 2]
    integers = [text.lstrip("0") for text in digits if text.isdecimal() and text.strip("0")]
    ends_in_zero = any(text.endswith("0") for text in pointed)
    return bool(pointed and integers) and (ends_in_zero or any(len(n) == 3 for n in integers))


def _cells_at(rows: Rows, place: int) -> list[Cell]:
    return [record.at(place) for record in rows.projects]


def read_values(rows: Rows, notation: Notation) -> Floats:
    """Return the numbers, indexed by column and then by project. NaN marks a missing one."""
    return np.array([_values_at(rows, at, notation) for at in rows.rectangle.numeric_places])


def _values_at(rows: Rows, place: int, notation: Notation) -> list[float]:
    cells, heading = _cells_at(rows, place), rows.rectangle.headings.text_at(place)
    # A word after the digits is a unit only if most numbers have one. Else it is a remark.
    has_word = [parts_of(cell).is_unit_a_word and has_number(cell) for cell in cells]
    words_are_units = any(has_word) and 2 * sum(has_word) > sum(map(_is_not_zero, cells))
    values = []
    for record, cell, is_worded in zip(rows.projects, cells, has_word):
        if cell == UNCALCULATED:
            cause = f"has a formula under {heading!r} that has no value yet"
            raise LineError(
                record.line, f"{cause}. Open the workbook in a spreadsheet, and save it"
            )
        if is_worded and not words_are_units:
            values.append(math.nan)
        elif (value := notation.value(cell)) is not None:
            values.append(value)
        elif has_number(cell):  # `--missing` must not take this for a missing number.
            remedy = _SAY_THE_MARK
            if notation.decimal is not None:
                remedy = f"Its decimal mark should be {notation.decimal!r}"
            raise LineError(record.line, f"has {cell!r} under {heading!r}. {remedy}")
        else:
            values.append(0.0 if is_dash(cell) else math.nan)
    return values


def _is_not_zero(cell: Cell) -> bool:
    return any(readings(cell))


def settle_missing(rows: Rows, values: Floats, missing: str | None) -> Floats:
    """Return the values without NaN, after doing what `missing` says. Else refuse the table."""
    places = rows.rectangle.numeric_places
    is_empty = np.array([[cell == "" for cell in _cells_at(rows, place)] for place in places])
    if missing == "zero":
        values = np.where(is_empty, 0.0, values)
    lacking = np.flatnonzero(np.isnan(values).any(axis=0))
    lines = [rows.projects[index].line for index in lacking]
    if not lines:
        return values
    if missing == "skip" and not rows.keep.intersection(lines):
        rows.leave_out(lines, "a number is missing")
        rows.check_not_empty()
        return np.delete(values, lacking, axis=1)

    place = places[np.isnan(values[:, lacking[0]]).argmax()]
    cell, heading = rows.projects[lacking[0]].at(place), rows.rectangle.headings.text_at(place)
    cause = f"has {repr(cell) if cell else 'nothing'} under {heading!r}, where a number should be"
    flag = "--missing skip" if missing is None and len(lines) > 1 else f"--skip {as_flag(lines)}"
    remedy = f"{flag} to leave out {'those rows' if len(lines) > 1 else 'that row'}"
    if missing != "zero" and is_empty.any():
        remedy = f"--missing zero to read empty cells as 0, or {remedy}"
    raise SSALError(f"{doubt(lines, cause)} Fill in the numbers, or give {remedy}.")


@dataclass(frozen=True)
class Column:
    """Holds a column of numbers, with one for each project."""

    heading: str
    values: Floats
    #: The unit that is typed in its cells, or `PERCENT` for a workbook's percentages.
    unit: str
    #: What a value of 1 is shown as: 100 for a workbook's percentages.
    shown_as: float

    @classmethod
    def of(cls, rows: Rows, place: int, values: Floats) -> Column:
        """Return the column at that place, after checking that its numbers have one unit."""
        heading = rows.rectangle.headings.text_at(place)
        # Zero is zero in any unit.
        cells = {row.line: row.at(place) for row, value in zip(rows.projects, values) if value}
        _check_formats(heading, cells)
        _check_suffixes(heading, cells, values[values != 0])
        has_percentages = any(isinstance(cell, Percentage) for cell in cells.values())
        unit = _shared_unit(heading, cells, has_percentages)
        return cls(heading, values, unit, 100.0 if has_percentages else 1.0)

    def right_hand_side(self, given: float | str, kind: str, notation: Notation) -> float:
        """Return the user's limit or minimum, as `kind` calls it, in the unit of the values.

        A workbook holds 20% as 0.2. An amount without a % sign is like that too, unless it would
        then exceed the sum of the column.
        """
        value = _given_value(given, f"the {kind} of {self.heading!r}", notation)
        parts = parts_of(given.strip() if isinstance(given, str) else "")
        needs_same_unit = self.unit or parts.unit == PERCENT or parts.is_unit_a_word
        if parts.unit and needs_same_unit and not _is_same_unit(parts.unit, self.unit):
            signs = "% signs" if parts.unit == PERCENT else "unit"
            units = f"is in {self.unit}" if self.unit else f"has no {signs}"
            raise SSALError(f"the column {self.heading!r} {units}, but its {kind} is {given!r}.")
        is_percent = parts.unit == PERCENT or value > max(1.0, self.values.clip(0).sum())
        return value / self.shown_as if is_percent else value

    def shown(self, value: float) -> str:
        text = f"{round(value * self.shown_as, 9) + 0.0:.12g}"  # Adding 0.0 turns -0.0 into 0.0.
        return text + PERCENT if self.unit == PERCENT else text


def _is_same_unit(one: str, other: str) -> bool:
    """Whether the units are the same, such as `€` and `EUR`, or `day` and `Days`."""
    first, second = (_SAME_CURRENCY.get(unit, unit).casefold().rstrip(".") for unit in (one, other))
    shorter, longer = sorted([first, second], key=len)
    return shorter == longer or (len(shorter) > 1 and longer == f"{shorter}s")


def _shared_unit(heading: str, cells: dict[int, Cell], has_percentages: bool) -> str:
    """Return the unit of the cells. A currency may be written in only some, and no other unit."""
    units = {line: parts_of(cell).unit for line, cell in cells.items()}
    first = next((line for line, unit in units.items() if unit), None)
    if first is None:
        return ""
    shared = units[first]
    is_currency = shared != PERCENT and not parts_of(cells[first]).is_unit_a_word
    if has_percentages:
        odd = [line for line, cell in cells.items() if not isinstance(cell, float)]
    else:
        allowed = {unit for unit in set(units.values()) if _is_same_unit(unit, shared)}
        if is_currency:
            allowed.add("")
        odd = [line for line, unit in units.items() if unit not in allowed]
    if odd:
        cause = f"has {cells[odd[0]]!r} under {heading!r}, but line {first} is in {shared}"
        raise SSALError(f"{doubt(odd, cause)} Use one unit.")
    return shared


def _check_formats(heading: str, cells: dict[int, Cell]) -> None:
    """Refuse a workbook's column whose number formats show different currencies."""
    shown = {line: cell.currency for line, cell in cells.items() if isinstance(cell, Money)}
    first = min(shown, default=0)
    if odd := [line for line, unit in shown.items() if not _is_same_unit(unit, shown[first])]:
        cause = f"is in {shown[odd[0]]} under {heading!r}, but line {first} is in {shown[first]}"
        raise SSALError(f"{doubt(odd, cause)} Use one currency.")


def _check_suffixes(heading: str, cells: dict[int, Cell], values: Floats) -> None:
    """Refuse `40k` among numbers such as 90, which may be in thousands too."""
    has_suffix = np.array([parts_of(cell).exponent > 0 for cell in cells.values()], dtype=bool)
    if has_suffix.all() or not has_suffix.any():
        return
    if np.abs(values[has_suffix]).min() > _LARGEST_JUMP * np.abs(values[~has_suffix]).max():
        lines = list(cells)
        line, other = lines[has_suffix.argmax()], lines[has_suffix.argmin()]
        cause = f"has {cells[line]!r} under {heading!r}, but line {other} has only {cells[other]!r}"
        raise LineError(line, f"{cause}. Write k or M on every number of the column, or on none")


def _given_value(given: float | str, subject: str, notation: Notation) -> float:
    if isinstance(given, Real) and math.isfinite(given):
        return float(given)
    text = given.strip() if isinstance(given, str) else ""
    values = readings(text)
    if not values:
        raise SSALError(f"{subject} must be a finite number, not {given!r}.")
    if len(values) == 1:
        return values.pop()
    mark = notation.decimal
    if mark is None and (notation.expects_points or evident_decimal_marks([text])):
        mark = "."
    if mark is None or (value := amount(text, mark)) is None:
        either = " or ".join(f"{value:.12g}" for value in sorted(values))
        raise SSALError(f"{subject} could be {either}. {_SAY_THE_MARK}.")
    return value
