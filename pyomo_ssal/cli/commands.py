"""The commands. Each returns its exit code."""

from __future__ import annotations

import json
import logging
import math
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from pyomo_ssal import jit, solvers
from pyomo_ssal.analysis.plots import import_matplotlib
from pyomo_ssal.cli.answer import answer, table_facts
from pyomo_ssal.cli.comparison import Comparison
from pyomo_ssal.cli.picture import draw
from pyomo_ssal.cli.samples import SAMPLES
from pyomo_ssal.cli.terminal import output_to_stderr, printable, show, ticking
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.concurrent import SolveRequest
from pyomo_ssal.drop_in.outcome import Gap, Outcome
from pyomo_ssal.drop_in.solving import options_for_one_solve, solve_with_search
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import own_name
from pyomo_ssal.files.reading import read_file
from pyomo_ssal.files.tables.marking import write_marked_table
from pyomo_ssal.files.tables.projects import Request, Table
from pyomo_ssal.files.tables.workbooks import import_openpyxl
from pyomo_ssal.files.writing import write_model, write_solution
from pyomo_ssal.jit import background
from pyomo_ssal.model.attaching import remove_cuts
from pyomo_ssal.options import OPTIONS, parse_options
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import Solve, SolveOptions, Solver, find_solver
from pyomo_ssal.transformation import transform

INTERRUPTED = 130


def solve(arguments: Namespace) -> int:
    """Solve the model by our search and the solver, whichever is first."""
    clock = Clock(arguments.total_time_limit)
    _check_output(arguments.output, (".csv", ".xlsx"), arguments.file)
    solver, (model, projects) = _find_solver(arguments), _load(arguments)
    write = _writer(arguments, model, projects)
    limit = arguments.solver_time_limit or math.inf
    outcome = _solve_with_search(model, solver, arguments, limit, clock)
    result = _as_solve(outcome, outcome.solver_seconds or 0.0)
    for variable, value in (outcome.solution or {}).items():
        variable.set_value(value, skip_validation=True)
    chosen = _nonzero_variables(model) if result.has_solution else {}
    answered = projects if result.has_solution else None
    if arguments.json:
        fields = asdict(result) | {"gap": outcome.gap, "variables": chosen}
        _show_json(model, outcome.report, **fields, **table_facts(answered))
    else:
        show(model.doc, "", outcome.report, "", answer(outcome, chosen, arguments.solver, answered))
    if arguments.output and result.has_solution:
        write(arguments.output)
    elif arguments.output:
        _warn(f"there is no solution, so {arguments.output} was not written.")
    if outcome.status == "interrupted":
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
        _warn(warning)
    if arguments.json:
        _show_json(model, report)
    else:
        show(model.doc, "", report, "", *(f"[{cut.proof}] {cut}" for cut in report.cuts))
    return 0


def compare(arguments: Namespace) -> int:
    """Time the solver alone, after the transformation, and behind the ssal: solver."""
    solver, (model, _) = _find_solver(arguments), _load(arguments)
    limit = arguments.solver_time_limit or vars(arguments).get("time_limit") or 60
    options = parse_options(_options(model, arguments))
    # The transformation goes first, so that a bad option is met before a long solve.
    # The limit is for the solver too, so it is not the transformation's to spend.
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
        _show_json(model, report, **asdict(comparison), **verdict)
    else:
        show(model.doc, "", report, "", comparison.as_table(report, arguments.solver, agree))
    if jit.waits:
        note = f"{sum(jit.waits):.1f} s went on compiling, once per installation. Compare again."
        print(f"pyomo-ssal: {note}", file=sys.stderr)
    return 1 if agree is False else 0


def compile(_: Namespace) -> int:
    """Compile every inner loop now, so that no later run waits for it."""
    logging.getLogger("pyomo_ssal").setLevel(logging.ERROR)  # We say it ourselves.
    background.is_enabled = False
    for purpose, run_sample in SAMPLES.items():
        before = sum(jit.waits)
        with ticking(f"compiling {purpose}"):
            run_sample()
        if jit.NOT_KEPT in jit.notices:
            raise SSALError(jit.NOT_KEPT)
        seconds = sum(jit.waits) - before
        show(f"{purpose}: " + (f"compiled in {seconds:.1f} s" if seconds else "already compiled"))
    return 0


def _as_solve(outcome: Outcome, seconds: float) -> Solve:
    has_solution = outcome.solution is not None
    return Solve(outcome.status, has_solution, outcome.objective, outcome.bound, seconds)


def _load(arguments: Namespace) -> tuple[Any, Table | None]:
    request = Request(
        profit=arguments.profit,
        limits=arguments.limits or {},
        decimal=arguments.decimal,
        names=arguments.names,
        skip=frozenset(arguments.skip),
        keep=frozenset(arguments.keep),
    )
    left_open = arguments.instance, arguments.layout, arguments.sense
    # What a model file prints must not get into the JSON.
    with redirect_stdout(sys.stderr):
        model, projects = read_file(arguments.file, arguments.data, *left_open, request)
    for warning in () if projects is None else projects.warnings():
        _warn(warning)
    return model, projects


def _writer(arguments: Namespace, model: Any, projects: Table | None) -> Callable[[Path], None]:
    """Whatever would stop the writing is met before the solving."""
    is_workbook = arguments.output is not None and arguments.output.suffix.lower() == ".xlsx"
    if not is_workbook and not arguments.as_table:
        return partial(write_solution, model)
    if arguments.output is None:
        raise SSALError("--as-table needs a file to write. Give -o FILE.csv or -o FILE.xlsx.")
    if projects is None:
        raise SSALError(
            "Only a table of projects can be written as a table. Give just -o FILE.csv."
        )
    if is_workbook:
        import_openpyxl()
    return partial(write_marked_table, projects)


def _warn(text: str) -> None:
    print(f"pyomo-ssal: warning: {printable(text)}", file=sys.stderr)


def _options(model: Any, arguments: Namespace) -> dict[str, Any]:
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
        options["targets"] = [_find(name, parts, "block or row") for name in options["targets"]]
    return options


def _transform(model: Any, arguments: Namespace) -> Report:
    with output_to_stderr():
        return pyo.TransformationFactory("mkp.ssal").apply_to(model, **_options(model, arguments))


def _solve_with_search(
    model: Any, solver: Solver, arguments: Namespace, limit: float, clock: Clock
) -> Outcome:
    options = options_for_one_solve(_options(model, arguments))
    settings = SolveOptions(limit, arguments.gap, tee="tee" in arguments)
    waiting = partial(ticking, f"solving with {arguments.solver}")
    task = SolveRequest(
        solver, arguments.solver, settings, clock, Gap(arguments.gap), while_solver_runs=waiting
    )
    with output_to_stderr():
        return solve_with_search(model, options, task)


def _find_solver(arguments: Namespace) -> Solver:
    with output_to_stderr():  # Some greet with a word on their licence.
        return find_solver(arguments.solver)


def _solve(model: Any, solver: Solver, arguments: Namespace, limit: float) -> Solve:
    with ticking(f"solving with {arguments.solver}"), output_to_stderr():
        settings = SolveOptions(limit, arguments.gap, tee="tee" in arguments)
        return solvers.solve(model, solver, settings)


def _by_name(model: Any, kinds: Any) -> dict[str, Any]:
    whole = {part.name: part for part in model.component_objects(kinds)}
    return whole | {own_name(part): part for part in model.component_data_objects(kinds)}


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


def _nonzero_variables(model: Any) -> dict[str, float]:
    values = (
        (own_name(variable), round(variable.value) if variable.is_integer() else variable.value)
        for variable in model.component_data_objects(pyo.Var)
        if variable.value is not None
    )
    return {name: value for name, value in values if abs(value) > 1e-9}


def _show_json(model: Any, report: Report, **fields: Any) -> None:
    names = ["stop_reason", "seconds", "bound_before", "bound_after", "bounds", "search"]
    names += ["optimum", "seconds_needed", "incumbent_objective", "best_bound"]
    described = {name: getattr(report, name) for name in names}
    described["history"] = [moment._asdict() for moment in report.history]
    described["skipped"] = [part._asdict() for part in report.skipped]
    described["cuts"] = [
        {
            "sets": [list(map(own_name, variables)) for variables in cut.sets],
            **{name: getattr(cut, name) for name in ("coefficients", "rhs", "proof", "points")},
        }
        for cut in report.cuts
    ]
    print(json.dumps({"read": model.doc, **fields, "report": described}))
