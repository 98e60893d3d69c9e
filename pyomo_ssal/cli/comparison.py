"""Compares the three solves of `compare`: their speed, and whether their optima agree."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyomo_ssal.cli.terminal import labelled, number
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import Solve


@dataclass(frozen=True)
class Comparison:
    """Holds the three solves. The seconds of each include our own."""

    alone: Solve
    with_cuts: Solve
    ssal_solver: Solve

    @property
    def ratio(self) -> float:
        """How many times faster the solver is with the transformation than alone."""
        return self.alone.seconds / self.with_cuts.seconds

    def optima_agree(self, gap: float) -> bool | None:
        """Whether the solves that finished agree within the gap. None if fewer than two did."""
        finished = [solve for solve in self._solves if solve.status in ("optimal", "infeasible")]
        if len(finished) < 2:
            return None
        return all(_agree(finished[0], other, gap) for other in finished[1:])

    def as_table(self, report: Report, solver: str, agree: bool | None) -> str:
        solves = self._solves
        lines = {
            "": [f"{solver} alone", "with the transformation", f"ssal:{solver}"],
            "status": [solve.status for solve in solves],
            "LP bound": [number(report.bound_before), number(report.bound_after)],
            "final bound": [number(solve.bound) for solve in solves],
            "objective": [number(solve.objective) for solve in solves],
            "seconds": [f"{solve.seconds:.3f}" for solve in solves],
            "speed": ["", *map(self._speed, solves[1:])],
            "optima": [{True: "agree", False: "DISAGREE", None: "unknown"}[agree]],
        }
        return labelled(
            (label, " ".join(f"{cell:<25}" for cell in cells).rstrip())
            for label, cells in lines.items()
        )

    @property
    def _solves(self) -> list[Solve]:
        return [self.alone, self.with_cuts, self.ssal_solver]

    def _speed(self, helped: Solve) -> str:
        """Describe a solve's speed beside the solver's alone. A time-out gives only a bound."""
        ratio = self.alone.seconds / helped.seconds
        times = f"{max(ratio, 1 / ratio):.3g} times {'faster' if ratio > 1 else 'slower'}"
        if self.alone.status == helped.status:
            return "both timed out" if helped.status == "time_limit" else times
        slower, faster = (self.alone, helped) if ratio > 1 else (helped, self.alone)
        if slower.status == "time_limit" and faster.status in ("optimal", "infeasible"):
            return f"over {times}"
        return "ended differently"


def _agree(one: Solve, other: Solve, gap: float) -> bool:
    if one.objective is None or other.objective is None:
        return one.status == other.status
    return math.isclose(one.objective, other.objective, rel_tol=1e-7 + gap, abs_tol=1e-6)
