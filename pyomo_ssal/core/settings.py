"""What the user asked for, as far as it bears on arrays."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

Points = Literal["ssl", "lp", "exact"]


@dataclass(frozen=True)
class Settings:
    """The options of the same names, with every default resolved."""

    method: Literal["auto", "thesis"]
    objective_cut: bool
    threads: int
    executor: Executor | None
    max_cuts: int | None
    points: Points
    reduced_cost_cutoff: float
    max_block_size: int
    acceptance: float
    #: A flag, or the streams and loggers that the solver's own `tee` names.
    tee: Any
    #: No solver will follow a proof, so a search need not look at ties or make an objective cut.
    one_optimum_suffices: bool = False
    has_sets: bool = False

    @property
    def keeps_all_hull_cuts(self) -> bool:
        return self.method == "thesis" or self.acceptance == math.inf

    @property
    def wants_hull_cuts(self) -> bool:
        return self.keeps_all_hull_cuts or self.has_sets
