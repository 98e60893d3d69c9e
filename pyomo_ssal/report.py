"""Defines the report that the transformation returns, and the records in it."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.errors import SSALError

#: The repr of a cut is shortened after about this many variables.
_MOST_TERMS_SHOWN = 12


class StopReason(str, Enum):
    """Says why the transformation ended. Each member compares equal to its text."""

    COMPLETED = "completed"
    OPTIMUM_PROVED = "optimum_proved"
    NO_GAIN = "no_gain"
    LP_INTEGRAL = "lp_integral"
    TIME_LIMIT = "time_limit"
    NO_KNAPSACK = "no_knapsack"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LP_FAILED = "lp_failed"
    INTERRUPTED = "interrupted"
    OVERTAKEN = "overtaken"

    def __str__(self) -> str:
        return self.value


_EXPLANATIONS = {
    StopReason.COMPLETED: "cuts attached",
    StopReason.OPTIMUM_PROVED: "the optimum is proved",
    StopReason.NO_GAIN: "no cut was worth attaching",
    StopReason.LP_INTEGRAL: "the LP optimum is already integer, so no cut is needed",
    StopReason.TIME_LIMIT: "stopped to keep within time_limit",
    StopReason.NO_KNAPSACK: "no constraint is a budget or a capacity over integer variables",
    StopReason.INFEASIBLE: "the model is infeasible",
    StopReason.UNBOUNDED: "the LP relaxation is unbounded",
    StopReason.LP_FAILED: "the LP solver gave no usable answer",
    StopReason.INTERRUPTED: "interrupted",
    StopReason.OVERTAKEN: "stopped, because the solver had ended or the gap was reached",
}
#: The report's words for where a cut comes from, by `Cut.proof`.
_ORIGINS = {
    "objective": "from the search",
    "row": "from single constraints",
    "rows": "from sums of constraints",
    "bound": "from bounds that the constraints imply",
    "clique": "from choices that exclude each other",
    **dict.fromkeys(["ssl", "lp", "exact"], "from counting the items that fit"),
}


class Skipped(NamedTuple):
    """Names a part of the model that gave no cut, and says why. The part stays in the model."""

    name: str
    reason: str


class Moment(NamedTuple):
    """Holds the best objective value and the best proved bound at one time during the run."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """Holds the inequality sum over i of coefficients[i] * sum(sets[i]) <= rhs."""

    sets: tuple[tuple[VarData, ...], ...]
    coefficients: tuple[float, ...]
    rhs: float
    #: How the cut was derived: 'ssl', 'lp' or 'exact' (the hull of such points), 'row' or 'rows'
    #: (lifted from one constraint, or from a sum of them), 'bound', 'clique' or 'objective'.
    proof: str
    #: For a hull cut, the thesis's points, each with one count for each set. In every feasible
    #: solution, the numbers of variables at 1 in the sets are at or below one of these points.
    points: tuple[tuple[int, ...], ...]
    #: Keeps the model alive. Variables refer to it weakly, and lose their names without it.
    _model: BlockData | None = None

    def terms(self) -> Iterator[tuple[float, VarData]]:
        """Yield each nonzero coefficient with its variable."""
        for coefficient, variables in zip(self.coefficients, self.sets):
            if coefficient:
                yield from ((coefficient, variable) for variable in variables)

    def __str__(self) -> str:
        return self._text(most_terms=None)

    def __repr__(self) -> str:
        return f"<Cut ({self.proof}) {self._text(_MOST_TERMS_SHOWN)}>"

    def _text(self, most_terms: int | None) -> str:
        """Write out the inequality. Sets that begin after `most_terms` variables are left out."""
        parts = []
        shown = 0
        for coefficient, variables in zip(self.coefficients, self.sets):
            if most_terms is not None and shown >= most_terms:
                parts.append("+ ...")
                break
            if coefficient and variables:
                names = " + ".join(variable.name for variable in variables)
                factor = "" if abs(coefficient) == 1 else f"{_number_text(abs(coefficient))} "
                total = f"({names})" if len(variables) > 1 and coefficient != 1 else names
                parts.append(f"{'-' if coefficient < 0 else '+'} {factor}{total}")
                shown += len(variables)
        return f"{' '.join(parts).removeprefix('+ ')} <= {_number_text(self.rhs)}"


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Says what the transformation found and attached. Print it for a summary and for advice.

    The bounds and the optimum are values of the model's own objective, in its own sense.
    """

    stop_reason: StopReason
    seconds: float
    #: The attached cuts, in the order of the ConstraintList, which counts from 1.
    cuts: list[Cut] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    #: The LP bound before any cut, after each round, and with the attached cuts.
    bounds: list[float | None] = field(default_factory=list)
    #: What the search for the objective cut did, in words.
    search: str = "not run"
    #: The optimal objective value, if it was proved.
    optimum: float | None = None
    #: If the search was given up for lack of time, an estimate of what it would have needed.
    seconds_needed: float | None = None
    #: The best solution found, proved optimal or not, by variable; and its objective value.
    solution: ComponentMap | None = None
    incumbent_objective: float | None = None
    #: The tightest of the LP bounds and the bound of an unfinished search.
    _bound: float | None = None
    #: What was found in the model, and what to do next, in words.
    _contents: str = ""
    _advice: tuple[str, ...] = ()
    #: The size of the model, under the names that Pyomo's results use.
    _counts: dict[str, int] | None = None
    #: Keeps the model alive, and with it the names of the solution's variables.
    _model: BlockData | None = None
    #: An entry for each time that the best solution or the bound improved.
    history: tuple[Moment, ...] = ()

    @property
    def best_bound(self) -> float | None:
        """Return the tightest proved bound on the optimum, or None if there is none."""
        return self._bound if self.optimum is None else self.optimum

    @property
    def bound_before(self) -> float | None:
        """Return the LP bound without the cuts, or None if it is not known."""
        return self.bounds[0] if self.bounds else None

    @property
    def bound_after(self) -> float | None:
        """Return the LP bound with the attached cuts, or None if it is not known."""
        return self.bounds[-1] if self.bounds else None

    def load_solution(self) -> None:
        """Set the variables to their values in `solution`.

        If there is no solution, or a variable has since been fixed to another value, raise
        SSALError and change nothing.
        """
        if self.solution is None:
            raise SSALError("No solution was found, so there is none to load. Use a solver.")
        for variable, value in self.solution.items():
            if variable.fixed and variable.value != value:
                raise SSALError(
                    f"'{variable.name}' is now fixed to {variable.value}, but is {value:g} in the "
                    "solution. Unfix it, or apply the transformation again."
                )
        for variable, value in self.solution.items():
            variable.set_value(value, skip_validation=True)

    def __str__(self) -> str:
        return "\n".join(f"{label:<14}{text}" for label, text in self._table())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        style = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {style}>{label}</th><td {style}>{html.escape(text)}</td></tr>"
            for label, text in self._table()
        )
        return f"<table>{rows}</table>"

    def _table(self) -> Iterator[tuple[str, str]]:
        """Yield the label and the text of each line of the printed report."""
        yield "result", _EXPLANATIONS[self.stop_reason]
        if self._contents:
            yield "model", self._contents
        if self.optimum is not None:
            yield "optimum", f"{self.optimum:.12g}"
        elif self.incumbent_objective is not None:
            bound = "" if self._bound is None else f"; the proved bound is {self._bound:.10g}"
            yield "best found", f"{self.incumbent_objective:.12g}{bound}"
        if self.search != "not run":
            yield "search", self.search
        yield "cuts added", _count_by_origin(self.cuts)
        if self.bound_before is not None:
            lp_bound = f"{self.bound_before:.10g}"
            if self.cuts and self.bound_after is not None:
                lp_bound += f" without the cuts, {self.bound_after:.10g} with them"
            yield "LP bound", lp_bound
        first_names = {part.reason: part.name for part in reversed(self.skipped)}
        for reason, count in Counter(part.reason for part in self.skipped).items():
            others = f", and {count - 1:,} like it" if count > 1 else ""
            yield "no cuts from", f"{first_names[reason]} ({reason}){others}"
        yield "seconds", f"{self.seconds:.3f}"
        for step in self._advice:
            yield "next", step


def _count_by_origin(cuts: list[Cut]) -> str:
    """Return a text such as '1 from the search, 4 from single constraints'."""
    origins = Counter(_ORIGINS.get(cut.proof, f"of the kind '{cut.proof}'") for cut in cuts)
    return ", ".join(f"{count:,} {origin}" for origin, count in origins.items()) or "none"


def _number_text(number: float) -> str:
    """Return the shortest text that reads back as this float, without a trailing '.0'."""
    return repr(float(number)).removesuffix(".0")
