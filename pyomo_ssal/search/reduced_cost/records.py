"""The reduced-cost kernel prunes by this record."""

from typing import NamedTuple


class Limits(NamedTuple):
    """Holds what limits the solutions of one subproblem."""

    #: The number of items in each solution.
    cardinality: int
    #: A solution is worth at most this bound, less the cost of its moves.
    bound: float
    #: The most that the moves of a solution may cost.
    most_cost: float
