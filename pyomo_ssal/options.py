"""Declares the transformation's options, and checks the values that users give them.

The command's flags and docs/options.md follow from this one declaration.
"""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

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

#: The largest number of sets in one tuple of the option `sets`.
MOST_SETS = 6
#: With three sets or more, the most combinations of counts from all sets but the last.
MOST_POINTS = 10_000

#: As in Pyomo's ConfigValue, a domain checks an option's value and returns it in standard form.
Domain = Callable[[Any], Any]


def _accepting(expected: str, test: Callable[[Any], bool]) -> Domain:
    """Return a domain that accepts the values which pass `test`. `expected` describes them."""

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
    """Return a domain of the numbers of this kind from `least` upwards. A bool is not a number."""
    expected = "an integer" if kind is Integral else "a number"
    if least > -math.inf:
        expected += f" of at least {least}"
    return _accepting(
        expected,
        lambda value: isinstance(value, kind) and not isinstance(value, bool) and value >= least,  # type: ignore[operator]
    )


_flag = _accepting("True or False", lambda value: value in (True, False))


def _is_variable(thing: Any) -> bool:
    return (
        hasattr(thing, "is_variable_type") and thing.is_variable_type() and not thing.is_indexed()
    )


def members_of(things: Any) -> list[Any]:
    """Return the members of a list, a slice or an indexed component, or else the one thing."""
    if isinstance(things, IndexedComponent_slice):
        try:
            return list(things)
        except (AttributeError, LookupError) as error:
            raise SSALError(f"has a slice that cannot be followed ({error})") from None
    if hasattr(things, "is_indexed"):
        return list(things.values()) if things.is_indexed() else [things]
    if isinstance(things, Iterable) and not isinstance(things, str):
        return list(things)
    return [things]


def _sets(value: Any) -> list[list[list[Any]]]:
    """Check the option `sets`, and return it as a list of tuples of sets, each of them a list."""
    wrong_shape = "must be a list of tuples of sets of variables, such as [(E1, E2)]"
    tuples = [members_of(sets) for sets in members_of(value)]
    if any(_is_variable(items) for sets in tuples for items in sets):
        raise SSALError(wrong_shape)
    tuples = [[members_of(items) for items in sets] for sets in tuples]
    for sets in tuples:
        variables = [variable for items in sets for variable in items]
        if not all(map(_is_variable, variables)):
            raise SSALError(wrong_shape)
        if not 2 <= len(sets) <= MOST_SETS:
            raise SSALError(f"takes tuples of 2 to {MOST_SETS} sets, not of {len(sets)}")
        if not all(sets):
            raise SSALError("has an empty set; leave it out")
        if len(sets) > 2 and math.prod(len(items) + 1 for items in sets[:-1]) > MOST_POINTS:
            raise SSALError(
                f"has sets with over {MOST_POINTS:,} combinations of counts; "
                "use fewer or smaller sets"
            )
        seen: set[int] = set()
        for variable in variables:
            if id(variable) in seen:
                raise SSALError(f"has sets that overlap in '{variable.name}'; make them disjoint")
            seen.add(id(variable))
    return tuples


def _targets(value: Any) -> list[Any]:
    """Check the option `targets`, and return it as a flat list of blocks and constraints."""

    def unpack(thing: Any) -> list[Any]:
        # A Reference does not own its members, so it would match no constraint unless unpacked.
        is_owner = isinstance(thing, Component) and not thing.is_reference()
        return [thing] if is_owner else members_of(thing)

    targets = [target for given in unpack(value) for target in unpack(given)]
    for target in targets:
        if not hasattr(target, "ctype") or not hasattr(target, "deactivate"):
            raise SSALError(f"must hold blocks or constraints, not {str(target)!r}")
    return targets


def _executor(value: Any) -> Executor:
    """Check the option `executor`, and return a standard Executor for it."""
    # A Dask Client can submit too, but its futures are not the standard ones.
    executor = value.get_executor() if hasattr(value, "get_executor") else value
    if not hasattr(executor, "submit"):
        raise SSALError(f"must be a concurrent.futures.Executor or a Dask Client, not {value!r}")
    return executor


class Option(NamedTuple):
    default: Any
    domain: Domain
    #: Shown in Pyomo's CONFIG, and as the help of the command's flag.
    description: str


OPTIONS = {
    "method": Option(
        "auto",
        _one_of("auto", "thesis"),
        "'auto' uses all our searches and cuts; 'thesis' is exactly the thesis's procedure",
    ),
    "objective_cut": Option(
        True,
        _flag,
        "search for the optimum, or else a good solution, and attach the cut that proves it",
    ),
    "time_limit": Option(
        60,
        _number(0),
        "seconds for the whole transformation, not counting compilation; "
        "what is proved by then is kept",
    ),
    "threads": Option(
        None,
        _number(1, Integral),
        "the number of cores to use; by default, all that this process may use",
    ),
    "executor": Option(
        None,
        _executor,
        "a concurrent.futures.Executor or Dask Client that runs the search's subtrees",
    ),
    "max_cuts": Option(None, _number(0, Integral), "the largest number of cuts to attach"),
    "points": Option(
        None,
        _one_of("lp", "ssl", "exact"),
        "how to count the items of two or more sets that fit together: 'ssl', 'lp' or 'exact'; "
        "by default 'lp' for the thesis's method, else 'exact'",
    ),
    "sets": Option(
        None,
        _sets,
        "tuples of disjoint sets of binary variables to make hull cuts for, "
        "in place of the automatic choice",
    ),
    "reduced_cost_cutoff": Option(
        -50,
        _number(-math.inf),
        "variables with a lower reduced cost, when maximising, stay out of the thesis's sets",
    ),
    "max_block_size": Option(
        6,
        _number(1, Integral),
        "variables are dealt into the thesis's sets in blocks of each size from 1 up to this",
    ),
    "acceptance": Option(
        1.25,
        _number(0),
        "keep a hull cut if this factor times its left-hand side at the LP optimum "
        "exceeds its right-hand side",
    ),
    "lp_solver": Option(
        "highs",
        _accepting("a solver or its name", lambda v: isinstance(v, str) or hasattr(v, "solve")),
        "the solver for our LPs: 'highs' (in this process), or any Pyomo solver or its name",
    ),
    "targets": Option(None, _targets, "derive cuts only from these blocks and constraints"),
    "assume_fixed_vars_permanent": Option(
        False,
        _flag,
        "let cuts rely on fixed variables staying fixed",
    ),
    "name": Option(
        "ssal_cuts",
        _accepting("a non-empty string", lambda value: isinstance(value, str) and value != ""),
        "the name of the ConstraintList that holds the cuts",
    ),
    "tee": Option(False, _flag, "print the incumbent, the bound and the gap as they improve"),
    "reverse": Option(
        None,
        _accepting("a report from apply_to", lambda value: isinstance(value, Report)),
        "the report that apply_to returned; its cuts are then removed from the model",
    ),
}

CONFIG = ConfigDict("mkp.ssal")
for _name, _option in OPTIONS.items():
    CONFIG.declare(_name, ConfigValue(_option.default, _option.domain, _option.description))


@dataclass(frozen=True)
class Options:
    """Holds the checked options of one call, with every default filled in.

    Those that the array code needs are in `settings`. The rest concern the Pyomo model.
    """

    settings: Settings
    time_limit: float
    #: Whether the user stated `time_limit`. If so, all of it may be spent.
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
    """Check the keywords of a call, and fill in the defaults, some of which depend on others."""
    given = _checked(keywords)
    values = {name: option.default for name, option in OPTIONS.items()} | given
    is_thesis = values["method"] == "thesis"
    values["threads"] = values["threads"] or usable_cores()
    values["points"] = values["points"] or ("lp" if is_thesis else "exact")
    # The thesis's method has no objective cut. With `sets`, or with every hull cut accepted, the
    # user is after hull cuts, and the objective cut is made only if it is asked for too.
    wants_hulls = values["sets"] is not None or values["acceptance"] == math.inf
    wants_objective_cut = given.get("objective_cut", not wants_hulls)
    values["objective_cut"] = wants_objective_cut and not is_thesis and values["max_cuts"] != 0
    values["has_sets"] = values["sets"] is not None
    values["has_own_time_limit"] = "time_limit" in given
    in_settings = [field.name for field in fields(Settings) if field.name in values]
    settings = Settings(**{name: values.pop(name) for name in in_settings})
    return Options(settings, **values)


def _checked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Check and return the options that were given, as keywords or as Pyomo's `options={...}`."""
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
    """Check and return a value for the option `sets`."""
    return _checked({"sets": sets})["sets"]
