"""Writes a model as LP or MPS, and a solution as CSV. A file is written in full or not at all."""

from __future__ import annotations

import csv
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyomo.environ as pyo
from pyomo.core.base.component import ComponentData

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import own_name
from pyomo_ssal.solvers.process import pyomo_silenced

_LONGEST_NAME = 200
_LP_KEYWORD = re.compile(
    r"(max|min)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos|free|end|(inf|nan).*",
    re.IGNORECASE,
)


@contextmanager
def written_atomically(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which takes the file's place only if all goes well.

    The draft does not come from `tempfile`, whose files, and on Windows all files in whose folders,
    only their owner can read.
    """
    draft = path.with_name(f".ssal-{secrets.token_hex(8)}{path.suffix.lower()}")
    try:
        yield draft
        # On Windows the mode is only a read-only flag, which would keep the draft from removal.
        if os.name == "posix" and path.is_file():
            with suppress(OSError):  # Some file systems have no modes.
                shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        # Windows does not replace a file that is open.
        may_be_open = isinstance(error, PermissionError) and draft.exists()
        hint = " If another program has it open, close it there." if may_be_open else ""
        raise SSALError(f"Cannot write {path}: {error.strerror}.{hint}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_solution(model: pyo.ConcreteModel, path: Path) -> None:
    """Write every variable with its value. The byte-order mark tells Excel that this is UTF-8."""
    with (
        written_atomically(path) as draft,
        draft.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["variable", "value"])
        for variable in model.component_data_objects(pyo.Var):
            name, value = own_name(variable), variable.value
            if value is not None and variable.is_integer():
                value = round(value)
            writer.writerow([never_a_formula(name), value])


def never_a_formula(text: str) -> str:
    """Put `'` before text that a spreadsheet would run as a formula, as it does even in quotes."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def write_model(model: pyo.ConcreteModel, path: Path) -> str | None:
    """Write the model as LP or MPS, and return a warning if some solvers would misread the file."""
    kind = path.suffix.lower()[1:]
    objectives = model.component_data_objects(pyo.Objective, active=True)
    is_maximised = any(not objective.is_minimizing() for objective in objectives)
    # Minimising is the default of MPS, and glpsol refuses the section that would say so.
    options = {"skip_objective_sense": not is_maximised} if kind == "mps" else {}
    labels: dict[int, str] = {}
    variable_names: set[str] = set()
    constraint_names: set[str] = set()

    def label(component: ComponentData) -> str:
        if id(component) not in labels:
            taken = variable_names if component.is_variable_type() else constraint_names
            text = stem = _legal_name(own_name(component), kind)
            while text in taken:
                text = f"{stem}_{len(taken)}" if text == stem else f"{text}_"
            labels[id(component)] = text
            taken.add(text)
        return labels[id(component)]

    with written_atomically(path) as draft, pyomo_silenced():
        try:
            model.write(
                str(draft),
                format=kind,
                io_options={"labeler": label, **options},
                int_marker=kind == "mps",
            )
        except (ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split())
            raise SSALError(f"The model cannot be written as {kind.upper()}: {cause}") from None
        if kind == "mps":
            draft.write_bytes(_with_open_bounds(draft.read_bytes()))
    if kind == "mps" and is_maximised:
        return (
            f"{path} maximises through an OBJSENSE section. CBC ignores that and would minimise, "
            f"and glpsol refuses it. For them, write {path.with_suffix('.lp')} instead."
        )
    return None


def _with_open_bounds(mps: bytes) -> bytes:
    """Remove Pyomo's bound of 10E20 on unbounded integers, with which GLPK finds wrong optima."""
    mps = re.sub(rb"(?m)^ LI( BOUND \S+) -10E20\b", rb" MI\1", mps)
    return re.sub(rb"(?m)^ UI( BOUND \S+) 10E20\b", rb" PL\1", mps)


def _legal_name(name: str, kind: str) -> str:
    """Return the name itself if the format allows it, and else the nearest name that it allows."""
    if kind == "mps":
        return re.sub(r"^[$*]|[^!-~]", "_", name)[:_LONGEST_NAME]
    name = name.translate(str.maketrans("[]", "()"))
    name = re.sub(r"[^\w!#$%&(),.;?@{}~]|[,;]$", "_", name, flags=re.ASCII)
    if re.match(r"[\d.,;#]", name) or _LP_KEYWORD.fullmatch(name):
        name = f"_{name}"
    return name[:_LONGEST_NAME]
