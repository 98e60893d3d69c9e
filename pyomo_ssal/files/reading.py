"""The public readers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.knapsack import Found, build_model, find_instances
from pyomo_ssal.files.matrix_formats import read_matrix_format
from pyomo_ssal.files.pyomo_script import run_script
from pyomo_ssal.files.text import read_text

PathLike = str | os.PathLike[str]


def read_model(
    path: PathLike,
    data: PathLike | None = None,
    *,
    instance: int | str | None = None,
    layout: str | None = None,
) -> Any:
    """The ConcreteModel in a Pyomo (.py), MPS, LP or knapsack file. Its `doc` says what was read.

    `data` is the .dat file of an abstract Pyomo model. For a knapsack file, `instance` is an
    index from 0 (the default) or a name, and `layout` overrides the layout that is worked out.
    """
    path = Path(path)
    text = read_text(path)
    kind = Path(path.name.lower().removesuffix(".gz")).suffix[1:]
    with _naming(path):
        if data is not None and kind != "py":
            raise SSALError("only a Pyomo model (.py) takes a data file.")
        if kind not in ("py", "mps", "lp"):
            found = find_instances(text, layout)
            return _knapsack_model(path, found, _index_of(instance, found))
        if instance is not None or layout is not None:
            raise SSALError("only a knapsack file takes --instance or --layout.")
        if kind == "py":
            model = run_script(text, path, None if data is None else Path(data))
        else:
            model = read_matrix_format(text, kind)
    model.doc = f"{path.name}, read as {'a Pyomo model' if kind == 'py' else kind.upper()}"
    return model


def read_instances(path: PathLike, *, layout: str | None = None) -> Iterator[Any]:
    """A ConcreteModel for each instance of a knapsack file, built as it is asked for."""
    path = Path(path)
    text = read_text(path)
    with _naming(path):
        found = find_instances(text, layout)
    return (_knapsack_model(path, found, index) for index in range(len(found)))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except SSALError as error:
        raise SSALError(f"{path}: {error}") from error.__cause__


def _index_of(instance: int | str | None, found: list[Found]) -> int:
    wanted = str(0 if instance is None else instance).lower()
    if wanted.isdecimal() and int(wanted) < len(found):
        return int(wanted)
    for index, each in enumerate(found):
        if each.name and wanted in (each.name.lower(), Path(each.name.lower()).stem):
            return index
    names = f", or a name such as {found[0].name}" if found[0].name else ""
    raise SSALError(f"it has no instance {instance!r}. Give 0 to {len(found) - 1}{names}.")


def _knapsack_model(path: Path, found: list[Found], index: int) -> Any:
    chosen = found[index]
    rows, items = chosen.instance.weights.shape
    model = build_model(chosen.instance)
    model.doc = f"{path.name}, read in the {chosen.layout} layout: instance {index} of {len(found)}"
    model.doc += f" ({chosen.name})" if chosen.name else ""
    model.doc += f", {items} items, {rows} rows"
    if chosen.instance.stated_optimum:
        model.doc += f", stated optimum {chosen.instance.stated_optimum:.12g}"
    return model
