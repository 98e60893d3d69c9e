"""The numbers of a table's columns, and the limits on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import (
    PERCENT,
    Cell,
    Share,
    amount,
    evident_decimal_marks,
    readings,
    unit_of,
)
from pyomo_ssal.files.tables.sheets import UNCALCULATED, Record
from pyomo_ssal.files.text import LineError

_SAY_THE_MARK = "Say which mark is decimal: --decimal . or --decimal ,"


@dataclass(frozen=True)
class Notation:
    """A number that could be a thousand times another is read only if this settles it."""

    #: None if neither the user nor any cell says.
    decimal: str | None
    is_mixed: bool
    #: Whoever separates cells by commas does not write decimals with them.
    has_commas_between: bool

    @classmethod
    def of(cls, cells: Sequence[Cell], decimal: str | None, separator: str | None) -> Notation:
        evident = set(decimal or evident_decimal_marks(cells))
        return cls(min(evident) if len(evident) == 1 else None, len(evident) > 1, separator == ",")

    def value(self, cell: Cell) -> float | None:
        if self.decimal is not None:
            return amount(cell, self.decimal)
        if self.is_mixed and isinstance(cell, str) and ("." in cell or "," in cell):
            return None
        if len(values := readings(cell)) < 2:
            return min(values, default=None)
        is_plain_point = "." in str(cell) and unit_of(cell) in ("", PERCENT)
        return amount(cell, ".") if self.has_commas_between and is_plain_point else None


@dataclass(frozen=True)
class Column:
    heading: str
    values: Floats
    unit: str
    #: What a value of 1 is shown as: 100 for a workbook's percentages.
    shown_as: float

    @classmethod
    def read(cls, heading: str, cells: list[tuple[int, Cell]], notation: Notation) -> Column:
        values = np.array([_value(line, cell, heading, notation) for line, cell in cells])
        # Zero is zero in any unit, and a currency may be written only once.
        written = [(line, cell, unit_of(cell)) for (line, cell), x in zip(cells, values) if x]
        unit = next((unit for _, _, unit in written if unit), "")
        has_shares = any(isinstance(cell, Share) for _, cell, _ in written)
        for line, cell, own in written:
            if has_shares:
                is_odd = not isinstance(cell, float)
            else:
                is_odd = own != unit and bool(own or unit == PERCENT)
            if is_odd:
                other = next(f"line {at} is in {unit}" for at, _, own in written if own == unit)
                raise LineError(line, f"has {cell!r} under {heading!r}, but {other}. Use one unit")
        return cls(heading, values, unit, 100.0 if has_shares else 1.0)

    def limit(self, given: float | str, notation: Notation) -> float:
        """In the units of the values.

        A workbook holds 20% as 0.2. A limit without a sign is like that too, unless it would then
        exceed the whole column.
        """
        value, unit = _limit_value(given, self.heading, notation), unit_of(str(given))
        if unit and unit != self.unit and (self.unit or unit == PERCENT):
            units = f"is in {self.unit}" if self.unit else "has no % signs"
            raise SSALError(f"the column {self.heading!r} {units}, but its limit is {given!r}.")
        is_percent = unit == PERCENT or value > max(1.0, self.values.clip(0).sum())
        return value / self.shown_as if is_percent else value

    def shown(self, value: float) -> str:
        text = f"{round(value * self.shown_as, 9) + 0.0:.12g}"
        return text + PERCENT * (self.unit == PERCENT)


def _value(line: int, cell: Cell, heading: str, notation: Notation) -> float:
    if (value := notation.value(cell)) is not None:
        return value
    if cell == UNCALCULATED:
        remedy = "Open the workbook in a spreadsheet, and save it"
        raise LineError(line, f"has a formula under {heading!r} that has no value yet. {remedy}")
    found = f"has {'nothing' if cell == '' else repr(cell)} under {heading!r}"
    if notation.decimal is None and readings(cell):
        raise LineError(line, f"{found}. {_SAY_THE_MARK}")
    raise LineError(line, f"{found}, where a number should be. Fill it in, or give --skip {line}")


def _limit_value(given: float | str, heading: str, notation: Notation) -> float:
    if isinstance(given, Real) and math.isfinite(given):
        return float(given)
    values = readings(given.strip()) if isinstance(given, str) else set()
    if not values:
        raise SSALError(f"the limit of {heading!r} must be a finite number, not {given!r}.")
    if len(values) == 1:
        return values.pop()
    marks = notation.decimal or "." * notation.has_commas_between or evident_decimal_marks([given])
    if not marks or (value := amount(str(given).strip(), min(marks))) is None:
        either = " or ".join(f"{value:.12g}" for value in sorted(values))
        raise SSALError(f"the limit of {heading!r} could be {either}. {_SAY_THE_MARK}.")
    return value


def cells_at(records: list[Record], place: int) -> list[tuple[int, Cell]]:
    return [(line, cells[place]) for line, cells in records]
