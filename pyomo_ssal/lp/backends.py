"""From the `lp_solver` option to a back end."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo_ssal.clock import Clock
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.pyomo_solver import PyomoLP
from pyomo_ssal.solvers import find_solver


@contextmanager
def lp_backend(lp_solver: Any, clock: Clock) -> Iterator[LPFactory]:
    if lp_solver != "highs":
        solver = find_solver(lp_solver)
        yield lambda system: PyomoLP(system, clock, solver)
        return

    from pyomo_ssal.lp.highs import HighsLP, release_threads

    try:
        yield lambda system: HighsLP(system, clock)
    finally:
        release_threads()
