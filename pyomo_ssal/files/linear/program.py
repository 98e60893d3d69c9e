"""Collects the linear program that an MPS or LP file states, and builds its Pyomo model."""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import check_size, index_by_own_names, weighted_sum

#: Writers spell an infinite bound as 1e20 or 1e30.
_INFINITE = 1e20


@dataclass(slots=True)
class Column:
    index: int
    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False


@dataclass(slots=True)
class Row:
    index: int
    name: str | None
    lower: float = -math.inf
    upper: float = math.inf


class LinearProgram:
    """Holds the columns, rows and nonzero entries that a reader has met so far."""

    def __init__(self) -> None:
        #: 'min' or 'max', if the file says.
        self.sense: str | None = None
        #: The objective's constant term.
        self.offset = 0.0
        self.columns: dict[str, Column] = {}
        self.rows: list[Row] = []
        self._entry_row = array("i")
        self._entry_column = array("i")
        self._entry_value = array("d")

    def column(self, name: str) -> Column:
        """Return the column of that name, which is added if it is new."""
        if name not in self.columns:
            self.columns[name] = Column(len(self.columns))
            self._check_size()
        return self.columns[name]

    def add_row(self, name: str | None) -> Row:
        self.rows.append(Row(len(self.rows), name))
        self._check_size()
        return self.rows[-1]

    def add_entry(self, row: Row, column: Column, value: float) -> None:
        if value:
            self._entry_row.append(row.index)
            self._entry_column.append(column.index)
            self._entry_value.append(value)

    def build_model(self) -> pyo.ConcreteModel:
        """Build the model, with `model.x` and `model.row` indexed by the file's own names."""
        if not self.columns:
            raise SSALError("it has no variables.")
        self._check_size()
        model = pyo.ConcreteModel()
        model.x = pyo.Var(list(self.columns))
        x = list(model.x.values())
        for variable, (name, column) in zip(x, self.columns.items()):
            variable.bounds = _pyomo_bounds(column, name)
            if column.is_integer:
                is_binary = (column.lower, column.upper) == (0, 1)
                variable.domain = pyo.Binary if is_binary else pyo.Integers
        costs = np.array([column.cost for column in self.columns.values()])
        sense = pyo.maximize if self.sense == "max" else pyo.minimize
        model.objective = pyo.Objective(expr=weighted_sum(costs, x) + self.offset, sense=sense)
        self._add_rows(model, x)
        index_by_own_names(model.x, model.row)
        return model

    def _check_size(self) -> None:
        check_size(len(self.columns) + len(self.rows), len(self._entry_value))

    def _add_rows(self, model: pyo.ConcreteModel, x: list[VarData]) -> None:
        # A row without a name is called what HiGHS calls it.
        names: list[str | int] = [row.name or f"HiGHS_R{row.index}" for row in self.rows]
        if len(set(names)) < len(names):
            names = list(range(len(names)))
        model.row = pyo.Constraint(names)
        order = np.argsort(self._entry_row, kind="stable")
        columns, values = np.array(self._entry_column)[order], np.array(self._entry_value)[order]
        ends = np.bincount(self._entry_row, minlength=len(names)).cumsum().tolist()
        for name, row, start, end in zip(names, self.rows, [0, *ends], ends):
            variables = [x[column] for column in columns[start:end].tolist()]
            body = weighted_sum(values[start:end], variables or x[:1])
            lower, upper = _pyomo_bounds(row, name)
            if lower is not None or upper is not None:
                model.row[name] = (body == lower) if lower == upper else (lower, body, upper)


def _pyomo_bounds(part: Column | Row, name: str | int) -> tuple[float | None, float | None]:
    """Return the bounds of a column or row as Pyomo takes them, with None for an infinite one."""
    if part.lower >= _INFINITE or part.upper <= -_INFINITE:
        raise SSALError(f"{name!r} has an infinite bound that no value meets.")
    return (
        part.lower if part.lower > -_INFINITE else None,
        part.upper if part.upper < _INFINITE else None,
    )
