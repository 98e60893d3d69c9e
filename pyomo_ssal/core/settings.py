"""Holds the user's options in the form that the code below the Pyomo edge needs."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

#: The ways to find the thesis's points. See `cuts.ssal.points`.
Points = Literal["ssl", "lp", "exact"]


@dataclass(frozen=True)
class Settings:
    """Holds the options of the same names, with every default resolved."""

    method: Literal["auto", "thesis"]
    objective_cut: bool
    threads: int
    executor: Executor | None
    max_cuts: int | None
    points: Points
    reduced_cost_cutoff: float
    max_block_size: int
    acceptance: float
    #: Where the log goes: a flag, or the streams and loggers that the solver's own `tee` names.
    tee: Any
    #: Whether no solver will run after a proof. A search then needs no ties and no objective cut.
    one_optimum_suffices: bool = False
    #: Whether the user gave the `sets` option.
    has_sets: bool = False

    @property
    def keeps_all_hull_cuts(self) -> bool:
        """Whether hull cuts are kept even if they repeat each other or the bounds imply them."""
        return self.method == "thesis" or self.acceptance == math.inf

    @property
    def wants_hull_cuts(self) -> bool:
        """Whether the thesis's procedure runs in place of separation."""
        return self.keeps_all_hull_cuts or self.has_sets
