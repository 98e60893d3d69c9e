"""The commands. Each returns its exit code, and its docstring is its line in `--help`."""

from __future__ import annotations

import logging
import math
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from pyomo_ssal import jit, solvers
from pyomo_ssal.analysis.plots import import_matplotlib
from pyomo_ssal.cli.answer import answer, nonzero_variables, show_json, table_fields
from pyomo_ssal.cli.comparison import Comparison
from pyomo_ssal.cli.picture import draw
from pyomo_ssal.cli.samples import SAMPLES
from pyomo_ssal.cli.sensitivity import sensitivity_columns, sensitivity_fields
from pyomo_ssal.cli.terminal import output_to_stderr, show, tell, ticking, warn
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.concurrent import SolveRequest
from pyomo_ssal.drop_in.outcome import Gap, Outcome
from pyomo_ssal.drop_in.solving import options_for_one_solve, solve_with_search
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import own_name
from pyomo_ssal.files.reading import read_file
from pyomo_ssal.files.tables.marking import write_marked_table
from pyomo_ssal.files.tables.projects import Table
from pyomo_ssal.files.tables.request import Request
from pyomo_ssal.files.tables.workbooks import import_openpyxl
from pyomo_ssal.files.writing import write_model, write_solution
from pyomo_ssal.jit import background
from pyomo_ssal.model.attaching import remove_cuts
from pyomo_ssal.options import OPTIONS, parse_options
from pyomo_ssal.postoptimal.analysis import analyse
from pyomo_ssal.postoptimal.results import Answers, was_interrupted
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import Solve, SolveOptions, Solver, find_solver
from pyomo_ssal.transformation import transform

INTERRUPTED = 130


def solve(arguments: Namespace) -> int:
    """Solve the model with our search beside the solver, and print the best solution."""
    clock = Clock(arguments.total_time_limit)
    _check_output(arguments.output, (".csv", ".xlsx"), arguments.file)
    solver = _find_solver(arguments)
    model, table = _load(arguments)
    write = _writer(arguments, model, table)
    limit = arguments.solver_time_limit or math.inf
    found = None
    if arguments.sensitivity:
        found, outcome = _analyse(model, solver, arguments, limit, clock)
    else:
        outcome = _solve_with_search(model, solver, arguments, limit, clock)
    result = _as_solve(outcome, outcome.solver_seconds or 0.0)
    for variable, value in (outcome.solution or {}).items():
        variable.set_value(value, skip_validation=True)
    chosen = nonzero_variables(model) if result.has_solution else {}
    if arguments.json:
        described = asdict(result) | {"gap": outcome.gap, "variables": chosen}
        if table is not None and result.has_solution:
            described |= table_fields(table)
        if found is not None:
            described["sensitivity"] = sensitivity_fields(found)
        show_json(model, outcome.report, **described)
    else:
        show(model.doc, "", outcome.report, "", answer(outcome, chosen, arguments.solver, table))
        if found is not None:
            show("", found)
    # All of a table's variables are binary, so "infeasible or unbounded" means infeasible.
    if table is not None and outcome.status.startswith("infeasible"):
        sys.stdout.flush()
        tell(table.why_infeasible())
    if arguments.output and result.has_solution:
        write(arguments.output, found)
    elif arguments.output:
        warn(f"there is no solution, so {arguments.output} was not written.")
    if outcome.status == "interrupted" or (found is not None and was_interrupted(found)):
        return INTERRUPTED
    return 0 if result.has_solution else 1


def cuts(arguments: Namespace) -> int:
    """Print the report and the cuts, and write the strengthened model if asked."""
    _check_output(arguments.output, (".lp", ".mps"), arguments.file)
    _check_output(arguments.plot, (".png", ".svg", ".pdf"), arguments.file)
    if arguments.plot:
        import_matplotlib("figure")
    model, _ = _load(arguments)
    report = _transform(model, arguments)
    if arguments.plot:
        draw(model, report, arguments.plot)
    if arguments.output and (warning := write_model(model, arguments.output)):
        warn(warning)
    if arguments.json:
        show_json(model, report)
    else:
        show(model.doc, "", report, "", *(f"[{cut.proof}] {cut}" for cut in report.cuts))
    return 0


def compare(arguments: Namespace) -> int:
    """Time the solver alone, after the transformation, and behind the ssal: solver."""
    solver = _find_solver(arguments)
    model, _ = _load(arguments)
    limit = arguments.solver_time_limit or vars(arguments).get("time_limit") or 60
    options = parse_options(_options(model, arguments))
    # The transformation goes first, so that a bad option is met before a long solve.
    # The limit covers the solver too, so the transformation must not plan to use all of it.
    options = replace(options, time_limit=min(limit, options.time_limit), has_own_time_limit=False)
    with output_to_stderr():
        report = transform(model, options)
    assert report is not None
    helped = _solve(model, solver, arguments, limit - report.seconds)
    helped = replace(helped, seconds=helped.seconds + report.seconds)
    remove_cuts(model)
    clock = Clock(limit)
    outcome = _solve_with_search(model, solver, arguments, limit, clock)
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
    searched = _as_solve(outcome, clock.elapsed)
    comparison = Comparison(_solve(model, solver, arguments, limit), helped, searched)

    agree = comparison.optima_agree(arguments.gap)
    if arguments.json:
        verdict = {"ratio": comparison.ratio, "optima_agree": agree}
        show_json(model, report, **asdict(comparison), **verdict)
    else:
        show(model.doc, "", report, "", comparison.as_table(report, arguments.solver, agree))
    if jit.waits:
        tell(f"{sum(jit.waits):.1f} s went on compiling, once per installation. Compare again.")
    return 1 if agree is False else 0


def compile(_: Namespace) -> int:
    """Compile every inner loop now, so that no later run waits for it."""
    logging.getLogger("pyomo_ssal").setLevel(logging.ERROR)  # Its notices would repeat ours.
    background.is_enabled = False
    for purpose, run_sample in SAMPLES.items():
        before = sum(jit.waits)
        with ticking(f"compiling {purpose}"):
            run_sample()
        if (reason := jit.why_not_cached()) is not None:
            raise SSALError(reason)
        seconds = sum(jit.waits) - before
        show(f"{purpose}: " + (f"compiled in {seconds:.1f} s" if seconds else "already compiled"))
    return 0


def _as_solve(outcome: Outcome, seconds: float) -> Solve:
    has_solution = outcome.solution is not None
    return Solve(outcome.status, has_solution, outcome.objective, outcome.bound, seconds)


def _load(arguments: Namespace) -> tuple[Any, Table | None]:
    """Return the file's model, and its table if it is one. Print the warnings of the reading."""
    request = Request.parse(
        **{each.name: getattr(arguments, each.name) for each in fields(Request)}
    )
    choices = arguments.instance, arguments.layout, arguments.sense
    # What a model file prints must not get into the JSON.
    with redirect_stdout(sys.stderr):
        model, table = read_file(arguments.file, arguments.data, *choices, request)
    if table is not None:
        for warning in table.warnings:
            warn(warning)
    return model, table


def _writer(
    arguments: Namespace, model: Any, table: Table | None
) -> Callable[[Path, Answers | None], None]:
    """Return the function that writes `-o`. What would stop it is raised now, before the solve."""
    is_workbook = arguments.output is not None and arguments.output.suffix.lower() == ".xlsx"
    if not is_workbook and not arguments.as_table:
        return lambda path, _: write_solution(model, path)
    if arguments.output is None:
        raise SSALError("--as-table needs a file to write. Give -o FILE.csv or -o FILE.xlsx.")
    if table is None:
        raise SSALError(
            "Only a table of projects can be written as a table. Give just -o FILE.csv."
        )
    if is_workbook:
        import_openpyxl()
    return lambda path, found: write_marked_table(
        table, path, None if found is None else sensitivity_columns(found, table)
    )


def _options(model: Any, arguments: Namespace) -> dict[str, Any]:
    """Return the transformation's options from the flags, with components in place of names."""
    options = {name: value for name, value in vars(arguments).items() if name in OPTIONS}
    options.setdefault("tee", sys.stderr.isatty())
    if "sets" in options:
        variables = _by_name(model, pyo.Var)
        options["sets"] = [
            [[_find(name, variables, "variable") for name in names.split()] for names in sets]
            for sets in options["sets"]
        ]
    if "targets" in options:
        parts = _by_name(model, (pyo.Block, pyo.Constraint))
        options["targets"] = [
            _find(name, parts, "block or constraint") for name in options["targets"]
        ]
    return options


def _transform(model: Any, arguments: Namespace) -> Report:
    with output_to_stderr():
        return pyo.TransformationFactory("mkp.ssal").apply_to(model, **_options(model, arguments))


def _solve_with_search(
    model: Any, solver: Solver, arguments: Namespace, limit: float, clock: Clock
) -> Outcome:
    options = options_for_one_solve(_options(model, arguments))
    with output_to_stderr():
        return solve_with_search(model, options, _request(solver, arguments, limit, clock))


def _analyse(
    model: Any, solver: Solver, arguments: Namespace, limit: float, clock: Clock
) -> tuple[Answers, Outcome]:
    if arguments.gap:
        raise SSALError("--sensitivity compares exact optima, so it cannot be used with --gap.")
    options = options_for_one_solve(_options(model, arguments))
    with output_to_stderr():
        return analyse(model, options, _request(solver, arguments, limit, clock))


def _request(solver: Solver, arguments: Namespace, limit: float, clock: Clock) -> SolveRequest:
    settings = SolveOptions(limit, arguments.gap, tee="tee" in arguments)
    waiting = partial(ticking, f"solving with {arguments.solver}")
    return SolveRequest(
        solver, arguments.solver, settings, clock, Gap(arguments.gap), while_solver_runs=waiting
    )


def _find_solver(arguments: Namespace) -> Solver:
    with output_to_stderr():  # Some solvers print a notice about their licence.
        return find_solver(arguments.solver)


def _solve(model: Any, solver: Solver, arguments: Namespace, limit: float) -> Solve:
    with ticking(f"solving with {arguments.solver}"), output_to_stderr():
        settings = SolveOptions(limit, arguments.gap, tee="tee" in arguments)
        return solvers.solve(model, solver, settings)


def _by_name(model: Any, kinds: Any) -> dict[str, Any]:
    """Return the model's components of these kinds, and their members, by name."""
    components = {part.name: part for part in model.component_objects(kinds)}
    return components | {own_name(part): part for part in model.component_data_objects(kinds)}


def _find(name: str, parts: dict[str, Any], kind: str) -> Any:
    if name not in parts:
        raise SSALError(f"The model has no {kind} {name!r}. Its names are like {[*parts][-1:]}.")
    return parts[name]


def _check_output(path: Path | None, endings: tuple[str, ...], source: Path) -> None:
    if path is None:
        return
    if path.suffix.lower() not in endings:
        raise SSALError(f"Cannot write {path}: its name must end in {' or '.join(endings)}.")
    if not path.parent.is_dir():
        raise SSALError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and source.exists() and path.samefile(source):
        raise SSALError(f"Cannot write {path}: it is the input. Choose another name.")
