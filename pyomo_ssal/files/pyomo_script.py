"""Gets a Pyomo model from a Python file, by running it, and from an optional .dat file."""

from __future__ import annotations

import sys
import traceback
import types
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.dataportal.parse_datacmds import parse_data_commands
from pyomo.dataportal.process_data import _process_data

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.text import read_text
from pyomo_ssal.solvers.process import pyomo_silenced

#: The script's `__name__`. It is not "__main__", so the script's own solve is not run.
_MODULE = "__pyomo_ssal_model__"


def run_script(source: str, path: Path, data: Path | None) -> Any:
    """Run the source of the file at `path`, and return its model, constructed with any `data`.

    As under `python FILE`, the script can import the modules that lie beside it.
    """
    data_text = None if data is None else read_text(data)
    module = sys.modules[_MODULE] = types.ModuleType(_MODULE)
    module.__file__ = str(path)
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        # Pyomo logs each error before raising it.
        with pyomo_silenced():
            exec(compile(source, str(path), "exec"), vars(module))
            return _instantiate(_find_model(vars(module)), data_text)
    except SSALError:
        raise
    except (Exception, SystemExit) as error:
        stack = traceback.extract_tb(error.__traceback__)
        frames = [frame for frame in stack if frame.filename == str(path)]
        where = f"line {frames[-1].lineno}" if frames else "building the model"
        cause = " ".join(str(error).split())
        raise SSALError(f"{where} raised {type(error).__name__}: {cause}") from error
    finally:
        sys.path.remove(folder)


def _find_model(names: dict[str, Any]) -> Any:
    """Return the script's `model`, or its only model, or what its `pyomo_create_model` makes."""
    models = {id(value): value for value in names.values() if isinstance(value, pyo.Model)}
    if isinstance(names.get("model"), pyo.Model):
        return names["model"]
    if len(models) == 1:
        return models.popitem()[1]
    if "pyomo_create_model" in names:
        return names["pyomo_create_model"](None, None)
    found = "several models" if models else "no model"
    raise SSALError(f"it defines {found}. Assign one to the name `model`, at the top level.")


def _instantiate(model: Any, data_text: str | None) -> Any:
    """Return a concrete model as it is, or the instance of an abstract model with this data."""
    if model.is_constructed():
        if data_text is not None:
            raise SSALError("its model is concrete and takes no data file. Leave that out.")
        return model
    if data_text is None:
        instance = model.create_instance()
        if not any(len(variable) for variable in instance.component_objects(pyo.Var)):
            raise SSALError("its model is abstract and has no data. Give its .dat file too.")
        return instance
    return model.create_instance(_as_data(model, data_text))


def _as_data(model: Any, text: str) -> pyo.DataPortal:
    """Return a DataPortal with the data in the text of a .dat file.

    Pyomo is not given the path, since it would read the file in the locale's encoding.
    """
    portal = pyo.DataPortal(model=model)
    for namespace, commands in (parse_data_commands(data=text) or {}).items():
        for command in commands:
            # These two commands sort their data into namespaces themselves.
            is_nested = command[0] in ("include", "load")
            target = portal._data if is_nested else portal._data.setdefault(namespace, {})
            _process_data(command, model, target, portal._default, "the data file")
    return portal
