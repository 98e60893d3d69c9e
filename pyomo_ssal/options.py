"""The transformation's options, declared once. The flags and docs/options.md follow from here."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.core.base.component import Component
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.base.var import VarData

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.errors import SSALError
from pyomo_ssal.lp.backends import is_in_process
from pyomo_ssal.report import Report
from pyomo_ssal.scheduling.cores import usable_cores
from pyomo_ssal.solvers import Solver

MOST_SETS = 6
#: With three sets or more, the most combinations of counts from all sets but the last.
MOST_POINTS = 10_000

Domain = Callable[[Any], Any]


def _accepting(expected: str, test: Callable[[Any], bool]) -> Domain:
    def domain(value: Any) -> Any:
        if not test(value):
            raise SSALError(f"must be {expected}, not {value!r}")
        return value

    return domain


def _one_of(*choices: str) -> Domain:
    return _accepting(
        " or ".join(map(repr, choices)), lambda v: isinstance(v, str) and v in choices
    )


def _number(least: float, kind: type = Real) -> Domain:
    expected = "a whole number" if kind is Integral else "a number"
    return _accepting(
        expected + (f" of at least {least}" if least > -math.inf else ""),
        lambda value: isinstance(value, kind) and not isinstance(value, bool) and value >= least,  # type: ignore[operator]
    )


_flag = _accepting("True or False", lambda value: value in (True, False))


def _is_variable(thing: Any) -> bool:
    return (
        hasattr(thing, "is_variable_type") and thing.is_variable_type() and not thing.is_indexed()
    )


def _members(things: Any) -> list[Any]:
    """The members of a list, a slice or an indexed component, or one thing by itself."""
    if isinstance(things, IndexedComponent_slice):
        try:
            return list(things)
        except (AttributeError, LookupError) as error:
            raise SSALError(f"has a slice that cannot be followed ({error})") from None
    if hasattr(things, "is_indexed"):
        return list(things.values()) if things.is_indexed() else [things]
    return (
        list(things) if isinstance(things, Iterable) and not isinstance(things, str) else [things]
    )


def _sets(value: Any) -> list[list[list[Any]]]:
    shape = "must be a list of tuples of sets of variables, such as [(E1, E2)]"
    tuples = [_members(sets) for sets in _members(value)]
    if any(_is_variable(items) for sets in tuples for items in sets):
        raise SSALError(shape)
    tuples = [[_members(items) for items in sets] for sets in tuples]
    for sets in tuples:
        variables = [variable for items in sets for variable in items]
        if not all(map(_is_variable, variables)):
            raise SSALError(shape)
        if not 2 <= len(sets) <= MOST_SETS:
            raise SSALError(f"takes tuples of 2 to {MOST_SETS} sets, not of {len(sets)}")
        if not all(sets):
            raise SSALError("has an empty set; leave it out")
        if len(sets) > 2 and math.prod(len(items) + 1 for items in sets[:-1]) > MOST_POINTS:
            raise SSALError(f"has sets with over {MOST_POINTS:,} points; use fewer or smaller sets")
        seen: set[int] = set()
        for variable in variables:
            if id(variable) in seen:
                raise SSALError(f"has sets that overlap in '{variable.name}'; make them disjoint")
            seen.add(id(variable))
    return tuples


def _targets(value: Any) -> list[Any]:
    def whole(thing: Any) -> list[Any]:
        # The rows of a Reference belong elsewhere, so only its members can be told apart.
        is_owner = isinstance(thing, Component) and not thing.is_reference()
        return [thing] if is_owner else _members(thing)

    targets = [target for given in whole(value) for target in whole(given)]
    for target in targets:
        if not hasattr(target, "ctype") or not hasattr(target, "deactivate"):
            raise SSALError(f"must hold blocks or constraints, not {str(target)!r}")
    return targets


def _executor(value: Any) -> Executor:
    # A Dask Client can submit too, but its futures are not the standard ones.
    executor = value.get_executor() if hasattr(value, "get_executor") else value
    if not hasattr(executor, "submit"):
        raise SSALError(f"must be a concurrent.futures.Executor or a Dask Client, not {value!r}")
    return executor


#: Each option's default, domain and description.
OPTIONS: dict[str, tuple[Any, Domain, str]] = {
    "method": (
        "auto",
        _one_of("auto", "thesis"),
        "'auto' is the best that we know; 'thesis' is exactly the thesis's procedure",
    ),
    "objective_cut": (
        True,
        _flag,
        "search for the optimum, or else a good point, and attach the cut that proves it",
    ),
    "time_limit": (
        60,
        _number(0),
        "seconds for the whole transformation, compiling aside; what is proved by then is kept",
    ),
    "threads": (
        None,
        _number(1, Integral),
        "cores to keep busy; by default, the cores that this process may use",
    ),
    "executor": (
        None,
        _executor,
        "a concurrent.futures.Executor or Dask Client that runs the search's subtrees",
    ),
    "max_cuts": (None, _number(0, Integral), "the most cuts to attach"),
    "points": (
        None,
        _one_of("lp", "ssl", "exact"),
        "'ssl', 'lp' or 'exact'; by default 'lp' for the thesis's method, else 'exact'",
    ),
    "sets": (None, _sets, "tuples of sets of variables, in place of the automatic choice"),
    "reduced_cost_cutoff": (
        -50,
        _number(-math.inf),
        "variables with a lower reduced cost, when maximising, stay out of the thesis's sets",
    ),
    "max_block_size": (
        6,
        _number(1, Integral),
        "the thesis's sets are dealt in blocks of 1 up to this many variables",
    ),
    "acceptance": (
        1.25,
        _number(0),
        "keep a hull inequality if this times its left side at the LP point exceeds its right",
    ),
    "lp_solver": (
        "highs",
        _accepting("a solver or its name", lambda v: isinstance(v, str) or hasattr(v, "solve")),
        "'highs' (in process), or any Pyomo LP solver by name or object",
    ),
    "targets": (None, _targets, "the blocks and constraints whose rows may be used"),
    "assume_fixed_vars_permanent": (
        False,
        _flag,
        "let cuts rely on fixed variables staying fixed",
    ),
    "name": (
        "ssal_cuts",
        _accepting("a non-empty string", lambda value: isinstance(value, str) and value != ""),
        "the name of the ConstraintList",
    ),
    "tee": (False, _flag, "print the incumbent, the bound and the gap as they improve"),
    "reverse": (
        None,
        _accepting("a report from apply_to", lambda value: isinstance(value, Report)),
        "the report of an application, whose cuts are then removed",
    ),
}

CONFIG = ConfigDict("mkp.ssal")
for _name, (_default, _domain, _description) in OPTIONS.items():
    CONFIG.declare(_name, ConfigValue(_default, _domain, _description))


@dataclass(frozen=True)
class Options:
    """Those that the core needs are in `settings`; the rest concern the Pyomo edge."""

    settings: Settings
    time_limit: float
    has_own_time_limit: bool
    sets: list[list[list[VarData]]] | None
    lp_solver: str | Solver
    targets: list[Component] | None
    assume_fixed_vars_permanent: bool
    name: str
    reverse: Report | None

    @property
    def has_lps_in_process(self) -> bool:
        return is_in_process(self.lp_solver)

    @property
    def variables_in_sets(self) -> list[VarData]:
        return [variable for sets in self.sets or () for items in sets for variable in items]


def parse_options(keywords: Mapping[str, Any]) -> Options:
    given = _checked(keywords)
    values = {name: default for name, (default, _, _) in OPTIONS.items()} | given
    is_thesis = values["method"] == "thesis"
    values["threads"] = values["threads"] or usable_cores()
    values["points"] = values["points"] or ("lp" if is_thesis else "exact")
    # The thesis has no objective cut. Who asks for whole hulls gets it only by asking for it too.
    wants_hulls = values["sets"] is not None or values["acceptance"] == math.inf
    is_wanted = given.get("objective_cut", not wants_hulls)
    values["objective_cut"] = is_wanted and not is_thesis and values["max_cuts"] != 0
    values["has_sets"] = values["sets"] is not None
    values["has_own_time_limit"] = "time_limit" in given
    shared = [field.name for field in fields(Settings) if field.name in values]
    settings = Settings(**{name: values.pop(name) for name in shared})
    return Options(settings, **values)


def _checked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, which Pyomo also lets users pass as `options={...}`."""
    given = dict(keywords)
    nested = given.pop("options", None) or {}
    if isinstance(nested, ConfigDict):
        nested = {value.name().rpartition(".")[2]: value.value() for value in nested.user_values()}
    if not isinstance(nested, Mapping):
        raise SSALError(f"`options` must be a dict, not {nested!r}.")
    options = {}
    for name, value in {**nested, **given}.items():
        if name not in OPTIONS:
            close = difflib.get_close_matches(str(name), OPTIONS, n=1)
            remedy = f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(OPTIONS)}."
            raise SSALError(f"There is no option `{name}`. {remedy}")
        default, domain, _ = OPTIONS[name]
        try:
            options[name] = None if value is None and default is None else domain(value)
        except SSALError as fault:
            raise SSALError(f"The option `{name}` {fault}.") from None
    return options


def checked_sets(sets: Any) -> list[list[list[VarData]]]:
    return _checked({"sets": sets})["sets"]
