"""Chooses the LP back end that the `lp_solver` option names."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.pyomo_solver import PyomoLP
from pyomo_ssal.solvers import Solver, find_solver
from pyomo_ssal.solvers.process import highs_threads_kept


def is_in_process(lp_solver: str | Solver) -> bool:
    """Whether the option names the embedded HiGHS, and not a solver to call through Pyomo."""
    return isinstance(lp_solver, str) and lp_solver.lower() == "highs"


@contextmanager
def lp_backend(lp_solver: str | Solver, clock: Clock) -> Iterator[LPFactory]:
    """Yield a function that makes an LP of this back end from a system."""
    if not is_in_process(lp_solver):
        solver = find_solver(lp_solver)
        yield lambda system: PyomoLP(system, clock, solver)
        return

    from pyomo_ssal.lp.highs import HighsLP

    with highs_threads_kept():
        yield lambda system: HighsLP(system, clock)
