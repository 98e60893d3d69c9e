"""Solves LPs in the embedded HiGHS. It keeps its basis between solves, so most take few pivots."""

from __future__ import annotations

import highspy
import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask, Matrix
from pyomo_ssal.core.clock import Clock, current_task
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.lp.interface import LP, Status
from pyomo_ssal.lp.interrupting import must_stop, polled

_ModelStatus = highspy.HighsModelStatus
_FAILURES = {_ModelStatus.kInfeasible: Status.INFEASIBLE, _ModelStatus.kUnbounded: Status.UNBOUNDED}
#: A call to HiGHS returns after this many seconds, so that Python sees Ctrl-C and the clock.
_SECONDS_PER_CALL = 0.1
#: Each call factorises anew, so calls grow longer if they get through fewer pivots than this.
_LEAST_PIVOTS_PER_CALL = 10


class HighsLP(LP):
    def __init__(self, system: LinearSystem, clock: Clock, first_method: str | None = None) -> None:
        """Load the system. With a `first_method`, 'simplex' or 'ipm', the first solve presolves."""
        super().__init__(system, clock)
        self._first_method = first_method
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        self._columns = np.arange(system.matrix.width, dtype=np.int32)
        self._profit: Floats = np.zeros(system.matrix.width)
        self._highs.addVars(system.matrix.width, *self._scaled_bounds())
        self._pass_rows(first=0)

    def add_rows(self, rows: Matrix, upper: Floats) -> None:
        first = self.system.matrix.height
        super().add_rows(rows, upper)
        self._pass_rows(first)

    def keep_rows(self, keep: Mask) -> None:
        super().keep_rows(keep)
        dropped = np.flatnonzero(~keep).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        super().set_row_bounds(row, lower, upper)
        scale = self._row_scale[row]
        self._highs.changeRowBounds(row, lower / scale, upper / scale)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        super().set_bounds(lower, upper)
        self._highs.changeColsBounds(len(lower), self._columns, *self._scaled_bounds())

    def _pass_rows(self, first: int) -> None:
        """Hand the rows from `first` on to HiGHS."""
        rows, lower, upper = self._scaled_rows(first)
        start, column = rows.start[:-1].astype(np.int32), rows.column.astype(np.int32)
        self._highs.addRows(rows.height, lower, upper, len(column), start, column, rows.value)

    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        matrix = self.system.matrix
        # highspy drops what it cannot hold, without raising.
        if (self._highs.getNumRow(), self._highs.getNumCol()) != (matrix.height, matrix.width):
            return Status.FAILED
        if not np.array_equal(profit, self._profit):
            self._highs.changeColsCost(len(profit), self._columns, -profit)
            self._profit = profit
        method, self._first_method = self._first_method, None
        status = self._run() if method is None else self._run_with_presolve(method)
        if status != _ModelStatus.kOptimal:
            return _FAILURES.get(status, Status.FAILED)
        solution = self._highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual)

    def _run_with_presolve(self, method: str) -> highspy.HighsModelStatus:
        """Solve in one call, since a presolved LP that is stopped loses all its progress."""
        highs = self._highs
        callback = highs.cbIpmInterrupt if method == "ipm" else highs.cbSimplexInterrupt
        highs.setOptionValue("presolve", "on")
        highs.setOptionValue("solver", method)
        highs.setOptionValue("time_limit", self.clock.remaining)
        with polled(
            highs, callback, lambda _: must_stop(self.clock.check), current_task().every_tick
        ):
            highs.run()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("solver", "simplex")
        self.clock.check()
        return highs.getModelStatus()

    def _run(self) -> highspy.HighsModelStatus:
        """Solve from the last basis in short calls, and check the clock between them."""
        highs = self._highs
        seconds = _SECONDS_PER_CALL
        while True:
            # The time limit of HiGHS counts all its runs so far.
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            if (status := highs.getModelStatus()) != _ModelStatus.kTimeLimit:
                return status
            self.clock.check()
            if highs.getInfo().simplex_iteration_count < _LEAST_PIVOTS_PER_CALL:
                seconds *= 2
