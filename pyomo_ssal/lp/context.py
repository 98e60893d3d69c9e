"""Defines what every proof and every cut generator is given."""

from dataclasses import dataclass

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.interface import LPFactory, LPSolution
from pyomo_ssal.presolve.presolving import Presolved
from pyomo_ssal.presolve.projection import Projection


@dataclass(frozen=True)
class RootContext:
    """Holds the problem, its presolved form, and the optimum of its root LP."""

    problem: Problem
    presolved: Presolved
    #: The presolved problem, relaxed to knapsacks.
    projection: Projection
    #: The optimum of the LP relaxation before any cut.
    root: LPSolution
    root_reduced_costs: Floats
    new_lp: LPFactory
    clock: Clock

    @property
    def knapsacks(self) -> Knapsacks:
        return self.projection.knapsacks
