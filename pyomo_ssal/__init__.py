"""Proved cuts for the budgets and capacities of a Pyomo model.

Importing this package registers a transformation, and a solver to put before any other:

    report = TransformationFactory("mkp.ssal").apply_to(model)
    results = SolverFactory("ssal:glpk").solve(model)

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo_ssal import transformation  # noqa: F401
from pyomo_ssal.drop_in import interface, new_interface  # noqa: F401
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import get_report
from pyomo_ssal.report import Cut, Report, StopReason
from pyomo_ssal.solvers import find_solver

if TYPE_CHECKING:
    from pyomo_ssal.analysis.checking import check_cuts
    from pyomo_ssal.analysis.faces import cut_face
    from pyomo_ssal.analysis.plots import plot_bounds, plot_sets
    from pyomo_ssal.files.reading import read_instances, read_model
    from pyomo_ssal.postoptimal.analysis import sensitivity

__all__ = [
    "Cut",
    "Report",
    "SSALError",
    "StopReason",
    "check_cuts",
    "cut_face",
    "find_solver",
    "get_report",
    "plot_bounds",
    "plot_sets",
    "read_instances",
    "read_model",
    "sensitivity",
]

#: These are imported on first use, since every solve pays for this package's import.
_LAZY_MODULES = {
    "check_cuts": "analysis.checking",
    "cut_face": "analysis.faces",
    "plot_bounds": "analysis.plots",
    "plot_sets": "analysis.plots",
    "read_instances": "files.reading",
    "read_model": "files.reading",
    "sensitivity": "postoptimal.analysis",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module 'pyomo_ssal' has no attribute {name!r}")
    return getattr(import_module(f"pyomo_ssal.{_LAZY_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
