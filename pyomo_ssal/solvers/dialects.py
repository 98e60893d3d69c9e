"""What differs from one solver to the next, whichever interface runs it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial

from pyomo_ssal.solvers.process import highs_threads_kept

#: As a pattern of names, it matches none.
_NONE = "(?!)"


@dataclass(frozen=True)
class Option:
    name: str | None = None
    #: A pattern for `is_named`, of all the names that the solver takes for it.
    spellings: str = _NONE


@dataclass(frozen=True)
class Dialect:
    #: Pyomo's names for it. The first that is installed is taken.
    interfaces: tuple[str, ...] = ()
    time_limit: Option = Option()
    relative_gap: Option = Option()
    absolute_gap: str = _NONE
    #: The options that ask for a relaxation, the other sense, a cutoff or a pool of solutions.
    other_questions: str = "relaxintegrality"
    takes_whole_seconds: bool = False
    #: Options that make it count wall time.
    wall_clock: Mapping[str, str] = field(default_factory=dict)
    #: Reads the bound from its log, where Pyomo's reading cannot be trusted.
    bound_in_log: Callable[[str], float | None] | None = None
    #: CBC 2.10 values such a start with the wrong sign, and may then call it optimal.
    misreads_start_of_a_maximum: bool = False
    makes_cuts: bool = True
    #: Pyomo's words when it stops at the user's gap, and when the model is infeasible.
    ending_within_gap: str = "optimal"
    status_if_infeasible: str = "warning"
    #: The method of its own model that another thread may call to end a solve in this process.
    stop_method: str | None = None
    #: Whether a KeyboardInterrupt would lose its best point, so that Ctrl-C must stop it instead.
    is_stopped_by_ctrl_c: bool = False
    #: Is entered around a solve, and undoes what that changes in the process.
    leaving_no_trace: Callable[[], AbstractContextManager[None]] = nullcontext


def is_named(option: object, pattern: str) -> bool:
    """Whatever its case, and its dashes, underscores and spaces."""
    return bool(re.fullmatch(pattern, re.sub(r"[-_ ]", "", str(option).lower())))


def _cbc_bound(log: str) -> float | None:
    """Pyomo takes it from a line in which CBC has negated a maximisation; the summary is right."""
    # At a gap the line goes on with "(within gap tolerance)". A quiet log has no summary at all.
    optimum = r"^Result - Optimal solution found\s+^Objective value:\s+(-?[\d.]+)$"
    if found := re.search(optimum, log, re.MULTILINE):
        return float(found[1])
    found = re.search(r"^(Upper|Lower) bound:\s+(-?[\d.]+)$", log, re.MULTILINE)
    if found is None:
        return None
    rounding = 0.0005  # It prints three decimals.
    return float(found[2]) + (rounding if found[1] == "Upper" else -rounding)


DIALECTS = {
    "glpk": Dialect(
        interfaces=("glpk",),
        time_limit=Option("tmlim", "tmlim"),
        relative_gap=Option("mipgap", "mipgap"),
        other_questions="nomip|min|max|check",
        takes_whole_seconds=True,
        makes_cuts=False,
        ending_within_gap="feasible",
        status_if_infeasible="ok",
    ),
    "highs": Dialect(
        interfaces=("highs",),
        time_limit=Option("time_limit", "timelimit"),
        relative_gap=Option("mip_rel_gap", "miprelgap"),
        absolute_gap="mipabsgap",
        other_questions="solverelaxation|objectivebound",
        stop_method="cancelSolve",
        is_stopped_by_ctrl_c=True,
        leaving_no_trace=partial(highs_threads_kept, is_serial=False),
    ),
    "cbc": Dialect(
        interfaces=("cbc",),
        time_limit=Option("sec", "sec(o|on|ond|onds)?"),
        relative_gap=Option("ratioGap", "ratio(g|ga|gap)?"),
        absolute_gap="allow(a.*)?",
        other_questions="cuto(ff?)?|direction|m(ax|in)imi[sz]e|(initial|dual|primal)s.*",
        wall_clock={"timeMode": "elapsed"},
        bound_in_log=_cbc_bound,
        misreads_start_of_a_maximum=True,
    ),
    "scip": Dialect(
        interfaces=("scip", "scip_direct"),
        time_limit=Option("limits/time", "limits/time"),
        relative_gap=Option("limits/gap", "limits/gap"),
        absolute_gap="limits/absgap",
    ),
    "gurobi": Dialect(
        interfaces=("gurobi", "gurobi_direct"),
        time_limit=Option("TimeLimit", "timelimit"),
        relative_gap=Option("MIPGap", "mipgap"),
        absolute_gap="mipgapabs",
        other_questions="relaxintegrality|cutoff|pool.*",
        stop_method="terminate",
    ),
    "cplex": Dialect(
        interfaces=("cplex", "cplex_direct"),
        time_limit=Option("timelimit", "timelimit"),
        relative_gap=Option("mip_tolerances_mipgap", "(miptolerances)?mipgap"),
        absolute_gap="miptolerancesabsmipgap",
        other_questions="relaxintegrality|miptolerances(lower|upper)cutoff",
    ),
}


def dialect_of(solver: object) -> Dialect:
    """By the name of one of its classes. An unknown solver gets an empty dialect."""
    names = " ".join(kind.__name__.lower() for kind in type(solver).__mro__)
    return next((dialect for word, dialect in DIALECTS.items() if word in names), Dialect())
