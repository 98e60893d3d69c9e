"""What every generator of cuts is given."""

from dataclasses import dataclass

from pyomo_ssal.arrays import Floats
from pyomo_ssal.clock import Clock
from pyomo_ssal.knapsacks import Knapsacks, Projection
from pyomo_ssal.lp.interface import LPFactory, Solution
from pyomo_ssal.presolve import Presolved
from pyomo_ssal.problem import Problem


@dataclass(frozen=True)
class Context:
    problem: Problem
    presolved: Presolved
    #: Of the presolved problem.
    projection: Projection
    #: The optimum of the relaxation before any cut.
    root: Solution
    root_reduced_costs: Floats
    new_lp: LPFactory
    clock: Clock

    @property
    def knapsacks(self) -> Knapsacks:
        return self.projection.knapsacks
