"""Lists what differs from one solver to the next, whichever Pyomo interface runs it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial

from pyomo_ssal.solvers.process import highs_threads_kept

#: A pattern that matches no name.
_NO_NAME = "(?!)"


@dataclass(frozen=True)
class Option:
    """Names one of a solver's options."""

    #: The name under which we set the option, or None if we know of none.
    name: str | None = None
    #: A pattern for `is_named` that matches every name which the solver accepts for the option.
    spellings: str = _NO_NAME


@dataclass(frozen=True)
class Dialect:
    """Holds one solver's option names and quirks. The defaults are for an unknown solver."""

    #: The solver's names in Pyomo's SolverFactory. The first that is installed is used.
    interfaces: tuple[str, ...] = ()
    time_limit: Option = Option()
    relative_gap: Option = Option()
    #: A pattern for the names of the absolute gap, which we read but never set.
    absolute_gap: str = _NO_NAME
    #: A pattern for the options that change the problem to be solved. They ask for a relaxation,
    #: the other sense, a cutoff or a pool of solutions.
    problem_changing_options: str = "relaxintegrality"
    #: Whether the time limit must be an integer.
    takes_whole_seconds: bool = False
    #: The options that make the time limit count wall time, and not CPU time.
    wall_clock_options: Mapping[str, str] = field(default_factory=dict)
    #: Reads the bound from the solver's log, where Pyomo's reading cannot be trusted.
    bound_in_log: Callable[[str], float | None] | None = None
    #: CBC 2.10 gives a warm start of a maximisation the wrong sign, and may then call it optimal.
    misreads_start_when_maximising: bool = False
    #: Whether the solver generates cuts of its own by default.
    makes_cuts: bool = True
    #: Pyomo's termination condition when the solver stops at the user's gap.
    termination_within_gap: str = "optimal"
    #: Pyomo's solver status when the model is infeasible.
    status_if_infeasible: str = "warning"
    #: The method of the solver's native model by which another thread can end an in-process solve.
    stop_method: str | None = None
    #: Whether Ctrl-C must cancel the solve, since a KeyboardInterrupt would lose the incumbent.
    is_cancelled_on_ctrl_c: bool = False
    #: Makes a context manager that undoes what a solve inside it changes in the process.
    process_state_kept: Callable[[], AbstractContextManager[None]] = nullcontext


def is_named(option: object, pattern: str) -> bool:
    """Whether an option's name matches, ignoring case, dashes, underscores and spaces."""
    return bool(re.fullmatch(pattern, re.sub(r"[-_ ]", "", str(option).lower())))


def _cbc_bound(log: str) -> float | None:
    """Return the bound from the summary in CBC's log, or None if the log has none.

    Pyomo takes the bound from another line, in which CBC has negated a maximisation.
    """
    # At a gap the line goes on with "(within gap tolerance)". A quiet log has no summary at all.
    optimum = r"^Result - Optimal solution found\s+^Objective value:\s+(-?[\d.]+)$"
    if found := re.search(optimum, log, re.MULTILINE):
        return float(found[1])
    found = re.search(r"^(Upper|Lower) bound:\s+(-?[\d.]+)$", log, re.MULTILINE)
    if found is None:
        return None
    rounding = 0.0005  # CBC prints three decimals, so the bound is loosened by half of the last.
    return float(found[2]) + (rounding if found[1] == "Upper" else -rounding)


DIALECTS = {
    "glpk": Dialect(
        interfaces=("glpk",),
        time_limit=Option("tmlim", "tmlim"),
        relative_gap=Option("mipgap", "mipgap"),
        problem_changing_options="nomip|min|max|check",
        takes_whole_seconds=True,
        makes_cuts=False,
        termination_within_gap="feasible",
        status_if_infeasible="ok",
    ),
    "highs": Dialect(
        interfaces=("highs",),
        time_limit=Option("time_limit", "timelimit"),
        relative_gap=Option("mip_rel_gap", "miprelgap"),
        absolute_gap="mipabsgap",
        problem_changing_options="solverelaxation|objectivebound",
        stop_method="cancelSolve",
        is_cancelled_on_ctrl_c=True,
        process_state_kept=partial(highs_threads_kept, is_serial=False),
    ),
    "cbc": Dialect(
        interfaces=("cbc",),
        time_limit=Option("sec", "sec(o|on|ond|onds)?"),
        relative_gap=Option("ratioGap", "ratio(g|ga|gap)?"),
        absolute_gap="allow(a.*)?",
        problem_changing_options="cuto(ff?)?|direction|m(ax|in)imi[sz]e|(initial|dual|primal)s.*",
        wall_clock_options={"timeMode": "elapsed"},
        bound_in_log=_cbc_bound,
        misreads_start_when_maximising=True,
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
        problem_changing_options="relaxintegrality|cutoff|pool.*",
        stop_method="terminate",
    ),
    "cplex": Dialect(
        interfaces=("cplex", "cplex_direct"),
        time_limit=Option("timelimit", "timelimit"),
        relative_gap=Option("mip_tolerances_mipgap", "(miptolerances)?mipgap"),
        absolute_gap="miptolerancesabsmipgap",
        problem_changing_options="relaxintegrality|miptolerances(lower|upper)cutoff",
    ),
}


def dialect_of(solver: object) -> Dialect:
    """Return the dialect that is named in one of the solver's classes, or else the default one."""
    names = " ".join(kind.__name__.lower() for kind in type(solver).__mro__)
    return next((dialect for word, dialect in DIALECTS.items() if word in names), Dialect())
