"""Finds any Pyomo solver, and runs it on a whole model without leaving side effects behind."""

from pyomo_ssal.solvers.finding import find_solver
from pyomo_ssal.solvers.interfaces import SolveOptions, Solver
from pyomo_ssal.solvers.process import stale_flags_kept
from pyomo_ssal.solvers.running import Solve, solve

__all__ = ["Solve", "SolveOptions", "Solver", "find_solver", "solve", "stale_flags_kept"]
