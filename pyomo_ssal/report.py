"""What a transformation did."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

_MOST_TERMS_SHOWN = 12


class StopReason(str, Enum):
    """Why the transformation ended. Each compares equal to its text."""

    COMPLETED = "completed"
    OPTIMUM_PROVED = "optimum_proved"
    NO_GAIN = "no_gain"
    LP_INTEGRAL = "lp_integral"
    TIME_LIMIT = "time_limit"
    NO_KNAPSACK = "no_knapsack"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LP_FAILED = "lp_failed"

    def __str__(self) -> str:
        return self.value


_EXPLANATIONS = {
    StopReason.COMPLETED: "cuts attached",
    StopReason.OPTIMUM_PROVED: "the search proved the optimum",
    StopReason.NO_GAIN: "no cut was worth attaching",
    StopReason.LP_INTEGRAL: "the LP optimum is already integer, so no cut is needed",
    StopReason.TIME_LIMIT: "the time limit was reached; the cuts proved by then are kept",
    StopReason.NO_KNAPSACK: "no row is a knapsack over binary variables",
    StopReason.INFEASIBLE: "the model is infeasible",
    StopReason.UNBOUNDED: "the LP relaxation is unbounded",
    StopReason.LP_FAILED: "the LP solver gave no usable answer",
}


class Skipped(NamedTuple):
    """A part of the model that no cut rests on."""

    name: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """The inequality  sum over i of coefficients[i] * sum(sets[i])  <=  rhs."""

    sets: tuple[tuple[VarData, ...], ...]
    coefficients: tuple[float, ...]
    rhs: float
    #: 'ssl', 'lp' or 'exact' (a hull of such points), 'row' or 'rows' (lifting), or 'objective'.
    proof: str
    #: For a hull: the counts, one for each set, at or below which every feasible point lies.
    points: tuple[tuple[int, ...], ...]
    #: Variables hold their model weakly, and forget their names once it is collected.
    _model: BlockData | None = None

    def terms(self) -> Iterator[tuple[float, VarData]]:
        """Each nonzero coefficient with its variable."""
        for coefficient, variables in zip(self.coefficients, self.sets):
            if coefficient:
                yield from ((coefficient, variable) for variable in variables)

    def __str__(self) -> str:
        return self._text(most_terms=None)

    def __repr__(self) -> str:
        return f"<Cut ({self.proof}) {self._text(_MOST_TERMS_SHOWN)}>"

    def _text(self, most_terms: int | None) -> str:
        parts, shown = [], 0
        for coefficient, variables in zip(self.coefficients, self.sets):
            if most_terms is not None and shown >= most_terms:
                parts.append("+ ...")
                break
            if coefficient and variables:
                names = " + ".join(variable.name for variable in variables)
                factor = "" if abs(coefficient) == 1 else f"{_exactly(abs(coefficient))} "
                total = f"({names})" if len(variables) > 1 and coefficient != 1 else names
                parts.append(f"{'-' if coefficient < 0 else '+'} {factor}{total}")
                shown += len(variables)
        return f"{' '.join(parts).removeprefix('+ ')} <= {_exactly(self.rhs)}"


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Bounds and the optimum are values of the model's own objective."""

    stop_reason: StopReason
    seconds: float
    #: In the order of the ConstraintList, which counts from 1.
    cuts: list[Cut] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    #: The LP bound before any cut, after each round, and with the attached cuts.
    bounds: list[float | None] = field(default_factory=list)
    #: What the search for the objective cut did, in words.
    search: str = "not run"
    optimum: float | None = None
    #: If the search was given up for lack of time, an estimate of what it would have needed.
    seconds_needed: float | None = None

    @property
    def bound_before(self) -> float | None:
        return self.bounds[0] if self.bounds else None

    @property
    def bound_after(self) -> float | None:
        return self.bounds[-1] if self.bounds else None

    def __str__(self) -> str:
        return "\n".join(f"{label:<14}{text}" for label, text in self._table())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = (cell("th", label) + cell("td", html.escape(text)) for label, text in self._table())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

    def _table(self) -> Iterator[tuple[str, str]]:
        yield "result", _EXPLANATIONS[self.stop_reason]
        if self.optimum is not None:
            yield "optimum", f"{self.optimum:.12g}"
        proofs = Counter(cut.proof for cut in self.cuts)
        kinds = ", ".join(f"{count} {proof}" for proof, count in proofs.items())
        yield "cuts", f"{len(self.cuts)} ({kinds})" if self.cuts else "0"
        for label, bound in ("bound before", self.bound_before), ("bound after", self.bound_after):
            if bound is not None:
                yield label, f"{bound:.10g}"
        if self.search != "not run":
            advice = "; raise time_limit to let it finish" if self._could_finish else ""
            yield "search", self.search + advice
        yield "seconds", f"{self.seconds:.3f}"
        examples = {part.reason: part.name for part in reversed(self.skipped)}
        for reason, count in Counter(part.reason for part in self.skipped).items():
            others = f" and {count - 1} more" if count > 1 else ""
            yield "skipped", f"{examples[reason]}{others}: {reason}"

    @property
    def _could_finish(self) -> bool:
        return self.seconds_needed is not None and self.seconds_needed < 24 * 3600


def _exactly(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
