"""Defines a kernel that compiles in a moment, and makes the exact search call it."""

from typing import NamedTuple

import numpy as np

from pyomo_ssal.jit.compiling import kernel


class Record(NamedTuple):
    """Stands for the records that real kernels take, whose types must reach the child process."""

    numbers: np.ndarray


@kernel
def first(record):
    return record.numbers[0]


def make_it_the_only_kernel_needed():
    from pyomo_ssal.optimum.proving import Prover
    from pyomo_ssal.workers.pool import WorkerPool

    run = Prover.run

    def run_after_the_kernel(*arguments):
        assert first(Record(np.ones(1))) == 1
        return run(*arguments)

    Prover.run = run_after_the_kernel
    WorkerPool._heuristics_share = WorkerPool._trial_share = lambda _: 0.0
