"""What the user says about a table, and the checks of it that need no file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

from pyomo_ssal.errors import SSALError

DECIMAL_MARKS = (".", ",")
MISSING_CHOICES = ("zero", "skip")

#: A number of rows: exactly so many, or (at least, at most) with None for an open end.
CountArgument = int | tuple[int | None, int | None]
#: A column, for each of its values, or (column, value) for one of them.
GroupArgument = str | tuple[str, str | float]


class Range(NamedTuple):
    """A rectangle of cells. All four edges belong to it."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def parse(cls, text: object) -> Range:
        corner = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"
        found = re.fullmatch(f"{corner}:{corner}", str(text).strip().upper())
        if found is None:
            hint = " Name the sheet with --instance." if "!" in str(text) else ""
            raise SSALError(f"the range must be like A3:F20, not {text!r}.{hint}")
        top, bottom = sorted([int(found[2]), int(found[4])])
        left, right = sorted([_place_of_letters(found[1]), _place_of_letters(found[3])])
        return cls(top, bottom, left, right)

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


# openpyxl has these two conversions, but a CSV file must be read without it.
def column_letters(place: int) -> str:
    """Return a spreadsheet's name of a column: A for 0, and AA for 26."""
    higher, last = divmod(place, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def _place_of_letters(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class CountBounds(NamedTuple):
    """The bounds on a number of chosen rows. None leaves an end open."""

    at_least: int | None
    at_most: int | None

    @classmethod
    def parse(cls, given: Any) -> CountBounds:
        ends = list(given) if isinstance(given, tuple | list) else [given, given]
        stated = [end for end in ends if end is not None]
        if len(ends) != 2 or not stated or not all(map(_is_count, stated)):
            raise SSALError(f"a count must be like 15, (11, 15) or (None, 15), not {given!r}.")
        if stated[0] > stated[-1]:
            raise SSALError(f"no count is at least {stated[0]} and at most {stated[-1]}.")
        return cls(*(None if end is None else int(end) for end in ends))

    def __str__(self) -> str:
        if self.at_least == self.at_most:
            return f"exactly {self.at_most}"
        if self.at_least is None:
            return f"at most {self.at_most}"
        if self.at_most is None:
            return f"at least {self.at_least}"
        return f"{self.at_least} to {self.at_most}"


def _is_count(number: Any) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= 0


@dataclass(frozen=True)
class Request:
    """Holds the arguments of `read_model` that concern a table, after their checks."""

    profit: str | None = None
    limits: Mapping[str, float | str] = field(default_factory=dict)
    minimums: Mapping[str, float | str] = field(default_factory=dict)
    count: CountBounds | None = None
    #: The key is a column and a value. The value None stands for each value of the column.
    count_per: Mapping[tuple[str, Any], CountBounds] = field(default_factory=dict)
    range: Range | None = None
    names: str | None = None
    decimal: str | None = None
    missing: str | None = None
    skip: frozenset[int] = frozenset()
    keep: frozenset[int] = frozenset()

    @classmethod
    def parse(cls, **given: Any) -> Request:
        """Check the arguments, which have the names of the fields, and convert them."""
        check_choice("decimal", given["decimal"], DECIMAL_MARKS)
        check_choice("missing", given["missing"], MISSING_CHOICES)
        counts = _mapping("count_per", given["count_per"], "{'Club': (None, 3)}")
        request = cls(
            profit=None if given["profit"] is None else str(given["profit"]),
            limits=_amounts("limits", given["limits"]),
            minimums=_amounts("minimums", given["minimums"]),
            count=None if given["count"] is None else CountBounds.parse(given["count"]),
            count_per={_group(key): CountBounds.parse(count) for key, count in counts.items()},
            range=None if given["range"] is None else Range.parse(given["range"]),
            names=None if given["names"] is None else str(given["names"]),
            decimal=given["decimal"],
            missing=given["missing"],
            skip=_lines(given["skip"]),
            keep=_lines(given["keep"]),
        )
        if both := request.skip & request.keep:
            raise SSALError(f"line {min(both)} is both to be skipped and to be kept.")
        return request

    @property
    def has_rules(self) -> bool:
        return bool(self.limits or self.minimums or self.count or self.count_per)

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that must hold numbers, with the profit first."""
        profit = [] if self.profit is None else [self.profit]
        return [*profit, *self.limits, *self.minimums]

    @property
    def columns(self) -> list[str]:
        """Every column that the user names."""
        names = [] if self.names is None else [self.names]
        return [*self.numeric_columns, *(column for column, _ in self.count_per), *names]


def check_choice(name: str, value: str | None, choices: tuple[str, str]) -> None:
    if value not in (None, *choices):
        raise SSALError(f"`{name}` must be {choices[0]!r} or {choices[1]!r}, not {value!r}.")


def _mapping(name: str, given: object, example: str) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping | None):
        raise SSALError(f"`{name}` must be like {example}, not {given!r}.")
    return given or {}


def _amounts(name: str, given: object) -> dict[str, float | str]:
    amounts = _mapping(name, given, "{'Cost': 70}")
    return {str(column): amount for column, amount in amounts.items()}


def _group(key: object) -> tuple[str, Any]:
    if not isinstance(key, tuple):
        return str(key), None
    if len(key) != 2 or key[1] is None:
        example = "'Club' or ('Position', 'Keeper')"
        raise SSALError(f"a key of `count_per` must be like {example}, not {key!r}.")
    return str(key[0]), key[1]


def _lines(given: object) -> frozenset[int]:
    lines: list[Any] = list(given) if isinstance(given, Iterable) else [None]
    if not all(isinstance(line, Integral) for line in lines):
        raise SSALError(f"`skip` and `keep` must be like [7, 9], not {given!r}.")
    return frozenset(lines)
