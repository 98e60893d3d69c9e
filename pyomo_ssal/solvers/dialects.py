"""What differs from one solver to the next, whichever interface runs it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_ssal.solvers.process import release_highs_threads


@dataclass(frozen=True)
class Dialect:
    #: Pyomo's names for it. The first that is installed is taken.
    interfaces: tuple[str, ...] = ()
    #: The names of its options.
    time_limit: str | None = None
    relative_gap: str | None = None
    takes_whole_seconds: bool = False
    #: Options that make it count wall time.
    wall_clock: Mapping[str, str] = field(default_factory=dict)
    #: Reads the bound from its log, where Pyomo's reading cannot be trusted.
    bound_in_log: Callable[[str], float | None] | None = None
    #: CBC 2.10 values such a start with the wrong sign, and may then call it optimal.
    misreads_start_of_a_maximum: bool = False
    #: Asks a running solver to stop, where a KeyboardInterrupt would lose its best point.
    cancel: Callable[[Any], None] | None = None
    tidy_up: Callable[[], None] = lambda: None


def _cbc_bound(log: str) -> float | None:
    """Pyomo takes it from a line in which CBC has negated a maximisation; the summary is right."""
    found = re.search(r"^(Upper|Lower) bound:\s+(-?[\d.]+)$", log, re.MULTILINE)
    if found is None:
        return None
    rounding = 0.0005  # It prints three decimals.
    return float(found[2]) + (rounding if found[1] == "Upper" else -rounding)


def _cancel_highs(solver: Any) -> None:
    if solver._solver_model is None:
        raise KeyboardInterrupt
    solver._solver_model.cancelSolve()


DIALECTS = {
    "glpk": Dialect(("glpk",), "tmlim", "mipgap", takes_whole_seconds=True),
    "highs": Dialect(
        ("highs",), "time_limit", "mip_rel_gap", cancel=_cancel_highs, tidy_up=release_highs_threads
    ),
    "cbc": Dialect(
        ("cbc",),
        "sec",
        "ratioGap",
        wall_clock={"timeMode": "elapsed"},
        bound_in_log=_cbc_bound,
        misreads_start_of_a_maximum=True,
    ),
    "scip": Dialect(("scip", "scip_direct"), "limits/time", "limits/gap"),
    "gurobi": Dialect(("gurobi", "gurobi_direct"), "TimeLimit", "MIPGap"),
    "cplex": Dialect(("cplex", "cplex_direct"), "timelimit", "mip_tolerances_mipgap"),
}


def dialect_of(solver: object) -> Dialect:
    """By the name of one of its classes. An unknown solver gets an empty dialect."""
    names = " ".join(kind.__name__.lower() for kind in type(solver).__mro__)
    return next((dialect for word, dialect in DIALECTS.items() if word in names), Dialect())
