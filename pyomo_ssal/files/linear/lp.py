"""Reads LP files, as CPLEX defined them and as other solvers write them."""

from __future__ import annotations

import math
import re

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.linear.lp_tokens import Token, tokens
from pyomo_ssal.files.linear.program import Column, LinearProgram, Row
from pyomo_ssal.files.text import LineError

#: The section that each heading opens.
_HEADINGS = {
    heading: section
    for section, headings in {
        "rows": "subject to, such that, st, s.t., st., s.t, lazy constraints",
        "bounds": "bounds, bound",
        "binary": "binary, binaries, bin",
        "general": "general, generals, gen, integer, integers",
        "end": "end",
        # These sections must be empty. Each is named as the error describes its contents.
        "a semi-continuous variable": "semi, semis, semi-continuous",
        "a special ordered set": "sos",
        "a general constraint": "general constraints, general constraint, gencons, pwlobj",
        "a user cut": "user cuts",
        "`int`, which is binary in LINDO and not elsewhere": "int",
    }.items()
    for heading in headings.split(", ")
}
#: Words that show that the model goes on after End, as it does in LINDO's format.
_AFTER_END = {*_HEADINGS, "gin", "inte", "free", "sub", "slb"} - {"end"}
#: What each token that is beyond a linear model stands for.
_NOT_LINEAR = {
    "[": "a quadratic part",
    "^": "a quadratic part",
    "->": "an indicator constraint",
    "<->": "an indicator constraint",
}
_INFINITY = ("inf", "infinity")


def read_lp(text: str) -> LinearProgram:
    return _Reader(text).read()


class _Reader:
    """Parses by recursive descent, looking at the current `token` and the one `ahead` of it."""

    def __init__(self, text: str) -> None:
        self.program = LinearProgram()
        self.binaries: list[Column] = []
        self.stream = tokens(text, self.program.columns)
        self.token, self.ahead = next(self.stream), next(self.stream)
        #: The line of the token that was taken last.
        self.last_line = 0

    def read(self) -> LinearProgram:
        readers = {
            "rows": self._read_row,
            "bounds": self._read_bound,
            "binary": lambda: self.binaries.extend(self._read_integers()),
            "general": self._read_integers,
        }
        self._read_objective()
        while (section := self._take_heading()) != "end":
            while self._heading() is None:
                if section not in readers:
                    raise self._error(f"has {section}. That is not supported")
                readers[section]()
        self._check_footer()
        for column in self.binaries:
            column.lower, column.upper = max(column.lower, 0.0), min(column.upper, 1.0)
        return self.program

    def _read_objective(self) -> None:
        self.program.sense = self._take().text[:3].lower()
        self._take_label()
        terms, self.program.offset = self._take_sum()
        for name, cost in terms.items():
            self.program.columns[name].cost = cost

    def _read_row(self) -> None:
        """Read a constraint: `sum <= 4`, `1 <= sum` or `1 <= sum <= 4`."""
        if self.token.line == self.last_line and self.token.kind != "label" and self.program.rows:
            raise self._error(
                f"goes on with {self.token.text!r} after the constraint's right-hand side"
            )
        label = self._take_label()
        row = self.program.add_row(label)
        is_empty = self.token.kind == "relation"
        first_line = self.token.line
        terms, constant = self._take_sum()
        relation = self._take_relation()
        if terms or is_empty:
            _restrict(row, relation, self._take_number() - constant)
        else:
            side = constant
            terms, constant = self._take_sum()
            _restrict(row, _mirrored(relation), side - constant)
            if self.token.kind == "relation":
                if self.last_line > first_line and label is None:
                    raise self._error("may end a range or another constraint. Name the constraints")
                _restrict(row, self._take_relation(like=relation), self._take_number() - constant)
        for name, value in terms.items():
            self.program.add_entry(row, self.program.columns[name], value)

    def _read_bound(self) -> None:
        """Read a bound: `x free`, `x <= 4`, `1 <= x` or `1 <= x <= 4`."""
        is_name = self.token.text in self.program.columns
        if self.token.kind != "name" or (self.token.text.lower() in _INFINITY and not is_name):
            side = self._take_number()
            relation = self._take_relation()
            column = self._take_variable()
            _restrict(column, _mirrored(relation), side)
            if self.token.kind == "relation":
                _restrict(column, self._take_relation(like=relation), self._take_number())
            return
        column = self._take_variable()
        if self.token.text.lower() == "free":
            self._take()
            column.lower, column.upper = -math.inf, math.inf
        else:
            _restrict(column, self._take_relation(), self._take_number())

    def _read_integers(self) -> list[Column]:
        """Read one word of a list of integer variables, and return the columns that it names.

        People put commas between names, though a name may also hold one.
        """
        known = self.program.columns
        word = self.token.text
        if word in (",", ";"):
            self._take()
            return []
        # Commas inside brackets belong to an index.
        names = re.split(r"[,;]+(?![^\[(]*[\])])", word)
        if word not in known and len(names) > 1 and any(name in known for name in names):
            self._take()
            columns = list(map(self.program.column, names))
        else:
            columns = [self._take_variable()]
        for column in columns:
            column.is_integer = True
        return columns

    def _check_footer(self) -> None:
        """Check that what follows End is only prose, and not more of the model."""
        while self.token.kind != "nothing":
            is_heading = self.token.line > self.last_line and self.token.text.lower() in _AFTER_END
            if is_heading or self.token.text in ("<=", ">="):
                raise self._error(f"has {self.token.text!r} after End")
            self._take()

    def _take_sum(self) -> tuple[dict[str, float], float]:
        """Read a linear expression, and return the coefficient of each name, and the constant."""
        terms: dict[str, float] = {}
        constant = 0.0
        has_term = self.token.kind in ("sign", "number") or self._at_variable()
        while has_term:
            value = self._take_signs()
            has_number = self.token.kind == "number"
            if has_number:
                value *= self._take_finite()
            if has_number and not self._at_variable():
                constant += value
            else:
                name = self.token.text
                if name.lower() in (*_INFINITY, "nan"):
                    raise self._unexpected("a finite number or a variable")
                self._take_variable()
                terms[name] = terms.get(name, 0.0) + value
            has_term = self.token.kind == "sign"
        return terms, constant

    def _at_variable(self) -> bool:
        """Whether the token is a variable. A name can be a heading only at the start of a line."""
        if self.token.kind != "name":
            return False
        return self.token.line == self.last_line or self._heading() is None

    def _heading(self) -> str | None:
        """Return the heading at the token, unless a constraint or a variable has that name."""
        token, ahead = self.token, self.ahead
        if token.kind == "nothing":
            raise SSALError("it is truncated: the closing end line is missing.")
        word = token.text.lower()
        line_continues = ahead.line == token.line
        if line_continues and (words := f"{word} {ahead.text.lower().rstrip(':')}") in _HEADINGS:
            return words
        if word not in _HEADINGS or (line_continues and ahead.kind == "relation"):
            return None
        return None if token.text in self.program.columns and ahead.kind != "nothing" else word

    def _take_heading(self) -> str:
        """Read a heading, and return the section that it opens."""
        heading = self._heading()
        if heading is None:
            raise self._unexpected("+, - or Subject To")
        for _ in heading.split():
            self._take()
        if heading == "semi" and self.ahead.text.lower() == "continuous":
            self._take()
            self._take()
        return _HEADINGS[heading]

    def _take_label(self) -> str | None:
        return self._take().text.rstrip(": \t") if self.token.kind == "label" else None

    def _take_variable(self) -> Column:
        if self.token.kind != "name":
            raise self._unexpected("a variable")
        return self.program.column(self._take().text)

    def _take_relation(self, like: str | None = None) -> str:
        """Read a relation as '<', '>' or '='. The second of a range must be `like` the first."""
        if self.token.kind != "relation":
            raise self._unexpected("+, -, <=, >= or =")
        relation = self.token.text.strip("=") or "="
        if like is not None and (relation != like or like == "="):
            raise self._error("has a range whose two relations do not point the same way")
        self._take()
        return relation

    def _take_signs(self) -> float:
        """Read any number of signs, and return their product."""
        sign = 1.0
        while self.token.kind == "sign":
            sign *= -1 if self._take().text == "-" else 1
        return sign

    def _take_number(self) -> float:
        sign = self._take_signs()
        if self.token.kind != "number" and self.token.text.lower() not in _INFINITY:
            raise self._unexpected("a number")
        return sign * float(self._take().text)

    def _take_finite(self) -> float:
        if math.isinf(value := float(self.token.text)):
            raise self._unexpected("a finite number")
        self._take()
        return value

    def _take(self) -> Token:
        """Return the current token, and move on to the next."""
        taken = self.token
        self.token, self.ahead = self.ahead, next(self.stream)
        self.last_line = taken.line
        return taken

    def _unexpected(self, expected: str) -> SSALError:
        """Return the error for a token that is not what was `expected`."""
        found = self.token.text
        if found in _NOT_LINEAR:
            return self._error(f"has {_NOT_LINEAR[found]}. Only linear files are read")
        if self._heading() or (self.token.line > self.last_line and self.token.kind == "label"):
            return LineError(self.last_line, f"ends where {expected} should follow")
        return self._error(f"has {found!r} where {expected} should be")

    def _error(self, cause: str) -> LineError:
        return LineError(self.token.line, cause)


def _mirrored(relation: str) -> str:
    """Return the relation that holds when its two operands are swapped."""
    return {"<": ">", ">": "<", "=": "="}[relation]


def _restrict(part: Row | Column, relation: str, side: float) -> None:
    """Set the bounds of a row or column, so that it stands in this relation to `side`."""
    if relation != "<":
        part.lower = side
    if relation != ">":
        part.upper = side
