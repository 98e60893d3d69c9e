"""The three commands. Each returns its exit code."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from pyomo_ssal import solvers
from pyomo_ssal.analysis.plots import import_matplotlib
from pyomo_ssal.cli.picture import draw
from pyomo_ssal.cli.terminal import number, output_to_stderr, printable, show, table, ticking
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.linear import own_name
from pyomo_ssal.files.reading import read_model
from pyomo_ssal.files.writing import write_model, write_solution
from pyomo_ssal.jit import seconds_compiling
from pyomo_ssal.model.attaching import remove_cuts
from pyomo_ssal.options import OPTIONS
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.solvers import Solve, SolveOptions, Solver, find_solver


def solve(arguments: Namespace) -> int:
    """Transform the model, solve it, and print the result."""
    _check_output(arguments.output, (".csv",), arguments.file)
    solver, model = _find_solver(arguments), _load(arguments)
    report = _transform(model, arguments)
    result = _solve(model, solver, arguments, arguments.solver_time_limit or math.inf)
    if report.stop_reason is StopReason.INFEASIBLE and not result.has_solution:
        result = replace(result, status="infeasible")  # GLPK has no word for it.
    chosen = _nonzero_variables(model) if result.has_solution else {}
    if arguments.json:
        _show_json(model, report, **asdict(result), variables=chosen)
    else:
        ending = f"{result.status} ({arguments.solver}, {result.seconds:.3f} s)"
        shown = {f'"{name}"' if " " in name else name: x for name, x in chosen.items()}
        values = " ".join(name if x == 1 else f"{name}={number(x)}" for name, x in shown.items())
        rows = [("status", ending), ("objective", number(result.objective)), ("chosen", values)]
        show(model.doc, "", report, "", table(rows))
    if arguments.output and result.has_solution:
        write_solution(model, arguments.output)
    elif arguments.output:
        _warn(f"there is no solution, so {arguments.output} was not written.")
    return 0 if result.has_solution else 1


def cuts(arguments: Namespace) -> int:
    """Print the report and the cuts, and write the strengthened model if asked."""
    _check_output(arguments.output, (".lp", ".mps"), arguments.file)
    _check_output(arguments.plot, (".png", ".svg", ".pdf"), arguments.file)
    if arguments.plot:
        import_matplotlib("figure")
    model = _load(arguments)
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
    """Time the solver alone against the transformation and the solver."""
    solver, model = _find_solver(arguments), _load(arguments)
    limit = arguments.solver_time_limit or vars(arguments).get("time_limit") or 60
    arguments.time_limit = min(limit, vars(arguments).get("time_limit", limit))
    # The transformation goes first, so that a bad option is met before a long solve.
    report = _transform(model, arguments)
    helped = _solve(model, solver, arguments, limit - report.seconds)
    helped = replace(helped, seconds=helped.seconds + report.seconds)
    remove_cuts(model)
    alone = _solve(model, solver, arguments, limit)

    ratio, agree = alone.seconds / helped.seconds, _optima_agree(alone, helped)
    if arguments.json:
        sides = {"alone": asdict(alone), "with_cuts": asdict(helped)}
        _show_json(model, report, **sides, ratio=ratio, optima_agree=agree)
    else:
        show(model.doc, "", report, "", _comparison(alone, helped, report, arguments.solver))
    if compiling := seconds_compiling():
        note = f"{compiling:.1f} s went on compiling, once per installation. Compare again."
        print(f"pyomo-ssal: {note}", file=sys.stderr)
    return 1 if agree is False else 0


def _comparison(alone: Solve, helped: Solve, report: Report, solver: str) -> str:
    pairs = [
        ("", f"{solver} alone", "with the transformation"),
        ("status", alone.status, helped.status),
        ("LP bound", number(report.bound_before), number(report.bound_after)),
        ("final bound", number(alone.bound), number(helped.bound)),
        ("objective", number(alone.objective), number(helped.objective)),
        ("seconds", f"{alone.seconds:.3f}", f"{helped.seconds:.3f}"),
    ]
    ratio = alone.seconds / helped.seconds
    speed = f"{ratio:.3g}: {'faster' if ratio > 1 else 'slower'} with the transformation"
    if "time_limit" in (alone.status, helped.status):
        speed = f"{ratio:.3g}, with a time-out counted as far as it ran"
    elif alone.status != helped.status:
        speed = f"{ratio:.3g}, but the two solves ended differently"
    agreement = {True: "agree", False: "DISAGREE", None: "cannot be compared"}
    rows = [(label, f"{left:<22}{right}") for label, left, right in pairs]
    return table([*rows, ("ratio", speed), ("optima", agreement[_optima_agree(alone, helped)])])


def _optima_agree(alone: Solve, helped: Solve) -> bool | None:
    if not {alone.status, helped.status} <= {"optimal", "infeasible"}:
        return None
    if alone.objective is None or helped.objective is None:
        return alone.status == helped.status
    return math.isclose(alone.objective, helped.objective, rel_tol=1e-7, abs_tol=1e-6)


def _load(arguments: Namespace) -> Any:
    names = ("instance", "layout", "sense", "profit", "limits", "decimal")
    options = {name: getattr(arguments, name) for name in names}
    # What a model file prints must not get into the JSON.
    with redirect_stdout(sys.stderr):
        return read_model(arguments.file, arguments.data, **options)


def _warn(text: str) -> None:
    print(f"pyomo-ssal: warning: {printable(text)}", file=sys.stderr)


def _transform(model: Any, arguments: Namespace) -> Report:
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
    with output_to_stderr():
        return pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)


def _find_solver(arguments: Namespace) -> Solver:
    with output_to_stderr():  # Some greet with a word on their licence.
        return find_solver(arguments.solver)


def _solve(model: Any, solver: Solver, arguments: Namespace, limit: float) -> Solve:
    with ticking(f"solving with {arguments.solver}"), output_to_stderr():
        return solvers.solve(model, solver, SolveOptions(limit, tee="tee" in arguments))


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
    described = {name: getattr(report, name) for name in [*names, "optimum", "seconds_needed"]}
    described["skipped"] = [part._asdict() for part in report.skipped]
    described["cuts"] = [
        {
            "sets": [list(map(own_name, variables)) for variables in cut.sets],
            **{name: getattr(cut, name) for name in ("coefficients", "rhs", "proof", "points")},
        }
        for cut in report.cuts
    ]
    print(json.dumps({"read": model.doc, **fields, "report": described}))
