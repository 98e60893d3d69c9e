"""Reading a model, presolving it, and projecting its rows to knapsacks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.evaluating import can_be_evaluated, unread_parts_hold
from pyomo_ssal.model.reading import Reading, read_arrays
from pyomo_ssal.model.structure import names_of
from pyomo_ssal.options import Options
from pyomo_ssal.presolve.presolving import Presolved, presolve
from pyomo_ssal.presolve.projection import Projection, project
from pyomo_ssal.report import Skipped


@dataclass(frozen=True)
class Prepared:
    """A model that is ready for the workers: read, presolved and projected to knapsacks."""

    reading: Reading
    presolved: Presolved
    projection: Projection
    #: The user's own sets, as columns.
    sets: list[list[Ints]] | None
    #: The components that give no knapsack, by their ids.
    skipped: dict[int, Skipped]
    #: Tests a point against what was not read. None if everything was.
    unread_parts_hold: Callable[[Floats], bool] | None
    #: Why no optimum can be proved for this model, if none can.
    search_obstacle: str | None


def read(
    model: BlockData, options: Options, clock: Clock, variables: Sequence[VarData] = ()
) -> Reading:
    """Read the model into arrays. These variables get columns even if no row has them."""
    _require_64_bit_integers()
    permanent = options.assume_fixed_vars_permanent
    with PauseGC():  # Each collection would walk the whole model, and free nothing.
        return read_arrays(
            model, clock, options.targets, permanent, [*options.variables_in_sets, *variables]
        )


def prepare(reading: Reading, options: Options, clock: Clock) -> Prepared:
    """Presolve the problem that was read, and project it to knapsacks."""
    with PauseGC():
        presolved = presolve(reading.problem, clock)
        clock.check()
        projection = project(presolved.problem)
        skipped = _skipped(reading, projection, clock)
    sets = options.sets
    return Prepared(
        reading,
        presolved,
        projection,
        sets=None if sets is None else [list(map(reading.binary_columns, each)) for each in sets],
        skipped=skipped,
        unread_parts_hold=partial(unread_parts_hold, reading) if reading.unread else None,
        search_obstacle=_search_obstacle(reading),
    )


def _require_64_bit_integers() -> None:
    """Refuse default integers that could overflow in a proof, as numpy 1's do on Windows."""
    if np.iinfo(np.int_).bits < 64:
        raise SSALError(
            "This numpy counts in 32-bit integers, which are too small for our proofs. "
            "Use a 64-bit Python, and run `pip install 'numpy>=2'`."
        )


def _skipped(reading: Reading, projection: Projection, clock: Clock) -> dict[int, Skipped]:
    unused = [(reading.constraints[row], reason) for row, reason in projection.unused.items()]
    parts = reading.unread + unused
    names = names_of(part for part, _ in clock.watching(parts))
    return {id(part): Skipped(name, reason) for (part, reason), name in zip(parts, names)}


def _search_obstacle(reading: Reading) -> str | None:
    """Return why no optimum can be proved for this model, or None."""
    if not reading.has_linear_objective:
        return "the model has no linear objective"
    if not can_be_evaluated(reading):
        return "its answer could not be checked against the parts that are not read"
    return None
