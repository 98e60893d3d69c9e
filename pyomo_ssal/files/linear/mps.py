"""Reads MPS files, free or fixed. What solvers would read in different ways is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.linear.program import Column, LinearProgram, Row
from pyomo_ssal.files.text import LineError, numbered_lines

#: The sections that come before ROWS, and that may have their value on the heading's line.
_PREAMBLE = ("NAME", "OBJSENSE", "OBJNAME")
#: What each section that is beyond a linear model holds.
_NOT_LINEAR = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "a quadratic part"),
    **dict.fromkeys(["SOS", "SETS"], "a special ordered set"),
    "INDICATORS": "an indicator constraint",
    "GENCONS": "a general constraint",
}
_SENSE = re.compile(r"(max|min)(imi[sz]e|imum)?", re.IGNORECASE)
#: PuLP states the objective's sense only in a comment of this form.
_SENSE_COMMENT = re.compile(rf"\*\s*SENSE\s*:\s*({_SENSE.pattern})", re.IGNORECASE)
_LOOSE_COMMENT = re.compile(r"#|\s*([#*$](\s|$)|//)")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  \s*(\S*)(?: +(\S.{0,7}?) +(\S+))? *")
#: The bounds that each type in BOUNDS sets. None stands for the number on the line.
_BOUNDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}


def read_mps(text: str) -> LinearProgram:
    """Read the text as free MPS, or as fixed MPS if that fails.

    Only a fixed file can have spaces in a name, or omit a name, and it then fails as a free one. If
    both fail, the error is that of the one which got further.
    """
    errors = []
    for is_fixed in False, True:
        try:
            return _Reader(is_fixed).read(text)
        except LineError as error:
            errors.append((error.line, error.cause))
    raise LineError(*max(errors, key=lambda error: error[0]))


class _Reader:
    """Reads a file line by line, in either the free or the fixed format."""

    def __init__(self, is_fixed: bool) -> None:
        self.is_fixed = is_fixed
        self.program = LinearProgram()
        self.line_number = 0
        self.section = ""
        self.rows: dict[str, Row] = {}
        #: The type of each row: N, L, G or E.
        self.relations: dict[str, str] = {}
        #: The name of the objective's row.
        self.objective: str | None = None
        self.in_integer_block = False
        #: The rows in which the current column has had an entry.
        self.rows_of_column: set[str] = set()
        #: The name of the set of numbers in RHS, RANGES and BOUNDS, by section.
        self.set_names: dict[str, str] = {}
        #: The numbers of the RHS, RANGES and BOUNDS sections, by the name of a row or column.
        self.given: dict[str, dict[str, float]] = {
            kind: {} for kind in ("right-hand side", "range", "lower", "upper")
        }
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_row,
            "LAZYCONS": self._read_row,
            "COLUMNS": self._read_entries,
            "RHS": lambda fields: self._read_sides(fields, "right-hand side"),
            "RANGES": lambda fields: self._read_sides(fields, "range"),
            "BOUNDS": self._read_bound,
        }

    def read(self, text: str) -> LinearProgram:
        for self.line_number, line in numbered_lines(text):
            if sense := _SENSE_COMMENT.match(line):
                self._read_sense([sense[1]])
            elif not self._is_comment(line):
                self._read_line(line)
        if not self.section:
            raise SSALError("it is not an MPS file: no line starts with NAME or ROWS.")
        if self.section != "ENDATA":
            raise SSALError("it is truncated: the closing ENDATA line is missing.")
        if self.objective is not None and self.relations.get(self.objective) != "N":
            raise SSALError(f"its OBJNAME, {self.objective!r}, is not a row of type N.")
        self._set_row_bounds()
        self._set_column_bounds()
        return self.program

    def _is_comment(self, line: str) -> bool:
        """Whether the line is a comment. People also start those with `#`, `$` or `//`."""
        if not _LOOSE_COMMENT.match(line):
            return line.startswith("*")
        words = line.split()
        is_entry = len(words) in (3, 5) and words[1] in self.rows and _NUMBER.fullmatch(words[2])
        if is_entry and not line[0].isspace():
            raise self._error("may be a comment or an entry. Start it with * or with a space")
        return not is_entry

    def _read_line(self, line: str) -> None:
        words = self._words(line)
        if self._opens_section(words, is_indented=line[0].isspace()):
            if self.section == "ENDATA":
                raise self._error(f"has the section {words[0]} after ENDATA")
            self.section = words[0].upper()
            if self.section in ("OBJSENSE", "OBJNAME") and words[1:]:
                self.readers[self.section](
                    [line.split(maxsplit=1)[1]] if self.is_fixed else words[1:]
                )
        elif self.section in _NOT_LINEAR:
            raise self._error(f"has {_NOT_LINEAR[self.section]}. Only linear files are read")
        elif self.section in ("", "ENDATA"):
            return  # A title or a footer.
        elif self.section == "NAME" or (len(words) == 1 and not self.section.startswith("OBJ")):
            raise self._error(f"has {words[0]!r}, which is not a supported section")
        elif self.section == "COLUMNS" and "'MARKER'" in words:
            self._read_marker(words[-1])
        else:
            self.readers[self.section](self._fixed_fields(line) if self.is_fixed else words)

    def _opens_section(self, words: list[str], is_indented: bool) -> bool:
        """Whether the line is the heading of a section.

        Rows and columns, too, may be called NAME or RHS, but then more stands on their line.
        """
        first = words[0].upper()
        if len(words) == 1:
            return first in self.readers or first in _NOT_LINEAR or first in ("NAME", "ENDATA")
        if not self.rows:
            return first in _PREAMBLE
        return len(words) == 2 and not is_indented and first in ("OBJSENSE", *_NOT_LINEAR)

    def _words(self, line: str) -> list[str]:
        """Return the line's words, up to a comment. A `$` starts one, unless it starts a name."""
        words = line.split(maxsplit=20)
        if "$" in line:
            first = 2 if self.section in ("ROWS", "LAZYCONS") and len(words[0]) == 1 else 1
            for place, word in enumerate(words[first:], start=first):
                if word[0] == "$" and word not in self.rows and word not in self.program.columns:
                    return words[:place]
        return words

    def _fixed_fields(self, line: str) -> list[str]:
        """Split the line at the fixed positions. A blank column name repeats the previous one."""
        line = line[:13] + line[13:].partition(" $")[0]
        if self.section.startswith("OBJ"):
            return [line.strip()]
        fields = _FIXED_FIELDS.fullmatch(line.ljust(24))
        if fields is None:
            raise self._error("does not keep to the columns that names with spaces need")
        words = [field.strip() for field in fields.groups("") if field.strip()]
        continues = self.section == "COLUMNS" and not fields[2].strip() and self.program.columns
        return [next(reversed(self.program.columns)), *words] if continues else words

    def _read_sense(self, fields: list[str]) -> None:
        sense = _SENSE.fullmatch(" ".join(fields).strip())
        if sense is None:
            raise self._error(f"has {' '.join(fields)!r} where MAX or MIN should be")
        if self.program.sense not in (None, sense[1].lower()):
            raise self._error("contradicts the sense that is stated above it")
        self.program.sense = sense[1].lower()

    def _read_objective_name(self, fields: list[str]) -> None:
        self._expect(fields, (1,), "the name of a row")
        if self.objective not in (None, fields[0].strip()):
            raise self._error("names a second objective")
        self.objective = fields[0].strip()

    def _read_row(self, fields: list[str]) -> None:
        self._expect(fields, (2,), "a type and a name")
        relation, name = fields[0].upper(), fields[1]
        if relation not in ("N", "L", "G", "E"):
            raise self._error(f"has {fields[0]!r} where N, L, G or E should be")
        if name in self.rows:
            raise self._error(f"declares the row {name!r} again")
        self.rows[name], self.relations[name] = self.program.add_row(name), relation
        if relation == "N" and self.objective is None:
            self.objective = name

    def _read_marker(self, kind: str) -> None:
        if kind not in ("'INTORG'", "'INTEND'"):
            raise self._error(f"has the marker {kind}. Only 'INTORG' and 'INTEND' are read")
        self.in_integer_block = kind == "'INTORG'"

    def _read_entries(self, fields: list[str]) -> None:
        """Read a line of COLUMNS."""
        self._expect(fields, (3, 5), "a column, then one or two rows with a number each")
        name = fields[0]
        columns = self.program.columns
        if name not in columns:
            self.program.column(name).is_integer = self.in_integer_block
            self.rows_of_column = set()
        column = columns[name]
        if column.index != len(columns) - 1:
            raise self._error(f"returns to the column {name!r}. Keep its entries together")
        for row, word in zip(fields[1::2], fields[2::2]):
            value = self._number(word)
            if math.isinf(value):
                raise self._error(f"has the infinite coefficient {word!r}")
            if row in self.rows_of_column:
                raise self._error(f"gives {name!r} a second coefficient in {row!r}")
            self.rows_of_column.add(row)
            if row == self.objective:
                column.cost = value
            else:
                self.program.add_entry(self._row(row), column, value)

    def _read_sides(self, fields: list[str], kind: str) -> None:
        """Read a line of RHS or RANGES, on which the name of the set is optional."""
        self._expect(fields, (2, 3, 4, 5), "one or two rows with a number each")
        if len(fields) % 2:
            self._require_one_set(fields.pop(0))
        for row, word in zip(fields[::2], fields[1::2]):
            self._row(row)
            self._record(kind, row, self._number(word))

    def _read_bound(self, fields: list[str]) -> None:
        self._expect(fields, (2, 3, 4), "a type, a set, a column and a number")
        kind, *rest = fields
        kind = kind.upper()
        if kind in ("SC", "SI"):
            raise self._error("has a semi-continuous variable. Only linear files are read")
        if kind not in _BOUNDS:
            raise self._error(f"has {fields[0]!r} where a type of bound should be")
        # The set's name is optional, and so is an unused number after BV, FR, MI or PL.
        needs_number = None in _BOUNDS[kind].values()
        has_unused_number = rest[-1] not in self.program.columns and _NUMBER.fullmatch(rest[-1])
        has_number = needs_number or len(rest) == 3 or has_unused_number
        value = self._number(rest.pop()) if has_number else math.nan
        name = rest.pop() if rest else ""
        self._column(name).is_integer |= kind in ("LI", "UI", "BV")
        if rest:
            self._require_one_set(rest[0])
        for side, fixed_value in _BOUNDS[kind].items():
            self._record(side, name, value if fixed_value is None else fixed_value)

    def _set_row_bounds(self) -> None:
        """Set each row's bounds from its type, right-hand side and range."""
        for name, row in self.rows.items():
            relation = self.relations[name]
            side = self.given["right-hand side"].get(name, 0.0)
            width = self.given["range"].get(name, 0.0 if relation == "E" else math.inf)
            if name == self.objective:
                self.program.offset = -side
            elif relation == "G" or (relation == "E" and width >= 0):
                row.lower = side
                row.upper = math.inf if math.isinf(width) else side + abs(width)
            elif relation != "N":
                row.lower = -math.inf if math.isinf(width) else side - abs(width)
                row.upper = side

    def _set_column_bounds(self) -> None:
        """Set each column's bounds, with the customary defaults.

        An integer without bounds is binary, and a negative upper bound without a lower bound makes
        the lower bound minus infinity.
        """
        lower, upper = self.given["lower"], self.given["upper"]
        for name, column in self.program.columns.items():
            default_upper = 1 if column.is_integer and name not in lower else math.inf
            column.upper = upper.get(name, default_upper)
            column.lower = lower.get(name, -math.inf if column.upper < 0 else 0.0)

    def _record(self, kind: str, name: str, value: float) -> None:
        """Record a number for a row or column, unless it contradicts an earlier one."""
        if self.given[kind].setdefault(name, value) != value:
            what = f"{kind} bound" if self.section == "BOUNDS" else kind
            raise self._error(f"gives {name!r} a second {what}")

    def _require_one_set(self, name: str) -> None:
        """Check that the section has only one named set of numbers."""
        if self.set_names.setdefault(self.section, name) != name:
            raise self._error(f"starts a second set of {self.section}, {name!r}. Keep one")

    def _row(self, name: str) -> Row:
        if name not in self.rows:
            raise self._error(f"has {name!r}, which ROWS does not declare")
        return self.rows[name]

    def _column(self, name: str) -> Column:
        if name not in self.program.columns:
            raise self._error(f"has {name!r}, which COLUMNS does not declare")
        return self.program.columns[name]

    def _number(self, word: str) -> float:
        if not _NUMBER.fullmatch(word):
            raise self._error(f"has {word!r} where a number should be")
        return float(word.lower().replace("d", "e"))

    def _expect(self, fields: list[str], counts: tuple[int, ...], what: str) -> None:
        if len(fields) not in counts:
            raise self._error(f"should hold {what}")

    def _error(self, cause: str) -> LineError:
        return LineError(self.line_number, cause)
