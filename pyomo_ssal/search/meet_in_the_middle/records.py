"""What the packing kernel is told of its items."""

from typing import NamedTuple

from pyomo_ssal.core.arrays import Floats, Ints


class Packing(NamedTuple):
    #: From each position on, the most room that items give back and the most profit they add.
    relief: Floats
    gain: Ints
    #: The most that one tail item adds to a profit, if subsets of what fits the index also fit.
    step: int
    indexed_rows: int
