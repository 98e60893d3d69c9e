"""Parsing a call of `solve`, whose limit and gap may be given as the named solver's options."""

from __future__ import annotations

import inspect
import logging
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyomo.opt import OptSolver
from pyomo.repn.plugins.lp_writer import LPWriter

from pyomo_ssal.drop_in.outcome import Gap
from pyomo_ssal.errors import SSALError
from pyomo_ssal.solvers import Solver
from pyomo_ssal.solvers.dialects import dialect_of, is_named

logger = logging.getLogger("pyomo_ssal")

_FILE_KEYWORDS = {"keepfiles", "logfile", "solnfile"}
#: A solver that does not take one of these gives the same answer without it.
_HARMLESS_KEYWORDS = {
    *_FILE_KEYWORDS,
    "report_timing",
    "symbolic_solver_labels",
    "file_determinism",
}
#: Legacy interfaces have no signature. These, and their writer's options, are what they take.
_LEGACY_KEYWORDS = {
    *_HARMLESS_KEYWORDS,
    *LPWriter.CONFIG,
    *("suffixes", "select", "available", "use_signal_handling", "save_results"),
    *("warmstart_file", "priorities", "priorities_file"),
    *("skip_objective_sense", "force_objective_constant", "include_all_variable_bounds"),
}
#: The newer interfaces name these, but refuse any value for them.
_NOT_IMPLEMENTED = {"logfile", "solver_io", "suffixes"}
#: The options that name a file for the solver to write, unless their value is a number.
_FILE_OPTION = r".*file.*|write.*|log|output|ranges|export|solu.*|w(lp|mps|freemps|glp)"


@dataclass(frozen=True)
class Call:
    """What a call of `solve` asks for."""

    #: The solver's options, from the solver object and from the call.
    options: dict[str, Any]
    #: The keywords for the solver that we have no use for ourselves.
    keywords: dict[str, Any]
    #: A flag, or streams and loggers, as the named solver takes it.
    tee: Any
    loads: bool
    warm_start: bool
    seconds: float
    gap: Gap
    writes_files: bool
    #: Whether it asks for something other than the model's optimum, such as its relaxation's.
    changes_the_problem: bool

    def options_without_time_limit(self, solver: Solver) -> dict[str, Any]:
        spellings = dialect_of(solver).time_limit.spellings
        return {key: value for key, value in self.options.items() if not is_named(key, spellings)}


def parse_call(
    solver: Solver,
    options: Mapping[str, Any],
    *,
    timelimit: Any = None,
    tee: Any = False,
    load_solutions: bool = True,
    warmstart: bool = False,
    **keywords: Any,
) -> Call:
    """Return what the call asks for, from its keywords, its options and the solver's settings."""
    dialect = dialect_of(solver)
    keywords = _taken_by(solver, keywords)
    options = {**dict(getattr(solver, "options", {})), **options}
    config = getattr(solver, "config", {})

    def numbers(spellings: str, *in_config: str) -> list[float]:
        """Return the values of an option, or else of its entries in the configuration."""
        given = [value for key, value in options.items() if is_named(key, spellings)]
        given = given or [config[key] for key in in_config if key in config]
        return [number for number in map(_as_number, given) if number is not None]

    # The keyword overrides the configuration too.
    in_config = ["time_limit"] if timelimit is None else []
    own_limits = numbers(dialect.time_limit.spellings, *in_config)
    return Call(
        options=options,
        keywords=keywords,
        tee=tee,
        loads=load_solutions,
        warm_start=warmstart,
        seconds=min([_seconds(timelimit), *(limit for limit in own_limits if limit >= 0)]),
        gap=Gap(
            relative=min(numbers(dialect.relative_gap.spellings, "rel_gap", "mip_gap"), default=0),
            absolute=min(numbers(dialect.absolute_gap, "abs_gap"), default=0),
        ),
        writes_files=any(keywords.get(name) for name in _FILE_KEYWORDS)
        or any(config[key] for key in ("logfile", "working_dir") if key in config)
        or any(is_named(key, _FILE_OPTION) and _is_path(x) for key, x in options.items()),
        changes_the_problem=any(
            is_named(key, dialect.problem_changing_options) and not _is_off(value)
            for key, value in options.items()
        ),
    )


def as_dict(keyword: str, options: Any) -> dict[str, Any]:
    if options is not None and not isinstance(options, Mapping):
        raise SSALError(f"`{keyword}` must be a dict, not {options!r}.")
    return dict(options or {})


def _taken_by(solver: Solver, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that the solver takes, and refuse those that it would refuse.

    We must do that for it, since we may never start it.
    """
    known = _LEGACY_KEYWORDS
    if not isinstance(solver, OptSolver):
        known = set(inspect.signature(solver.solve).parameters) - _NOT_IMPLEMENTED
    others = {name for name, value in keywords.items() if value and name not in known}
    if unknown := sorted(others - _HARMLESS_KEYWORDS):
        raise SSALError(
            f"The solver does not take `{unknown[0]}`. "
            "Put its options in `options`, and ours in `ssal_options`."
        )
    if others:
        logger.warning(
            "The solver does not take %s, so that is ignored.", ", ".join(sorted(others))
        )
    return {name: value for name, value in keywords.items() if name in known and value is not None}


def _seconds(timelimit: Any) -> float:
    """Return the limit in seconds. Pyomo's solvers take both None and 0 for no limit."""
    if timelimit is not None and not (isinstance(timelimit, Real) and float(timelimit) >= 0):
        raise SSALError(f"`timelimit` must be a number of seconds or None, not {timelimit!r}.")
    return float(timelimit or math.inf)


def _as_number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def _is_path(value: Any) -> bool:
    is_text = isinstance(value, str) and bool(value.strip()) and _as_number(value) is None
    return is_text or isinstance(value, os.PathLike)


def _is_off(value: Any) -> bool:
    """Whether an option's value turns it off. An empty value turns on a flag of GLPK or CBC."""
    return value is False or bool(re.fullmatch("false|off", str(value), re.IGNORECASE))
