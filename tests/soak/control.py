"""Every patch of the package's private code. They steer a run, and never change a proof."""

import itertools
import time
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

from pyomo_ssal import jit
from pyomo_ssal.heuristics import portfolio
from pyomo_ssal.optimum.column_generation import ColumnGenerationProof
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.scheduling import policy, scheduler
from pyomo_ssal.search import maximise, runner
from pyomo_ssal.workers.exact import ExactSearch
from pyomo_ssal.workers.pool import WorkerPool

#: The names of the searches, as reports give them.
COLUMN_GENERATION = ColumnGenerationProof.name
SEARCHES = {search.name: search for search in maximise.SEARCHES}
#: A search that plans to take longer than this is not made to run.
_MOST_SECONDS = 0.03


def seconds_but_for_compiling():
    return time.perf_counter() - sum(jit.waits)


@contextmanager
def noting_suited_searches(names):
    """Add to `names` each search that would soon finish some part that is met."""
    first_to_finish = maximise._first_to_finish

    def noting(part, *rest):
        plans = (kind.plan(part) for name, kind in SEARCHES.items() if name not in names)
        names.update([plan.name for plan in plans if plan and (plan.seconds or 0) < _MOST_SECONDS])
        return first_to_finish(part, *rest)

    with patch.object(maximise, "_first_to_finish", noting):
        yield


@contextmanager
def preferring(name):
    """Make this search go first."""
    order = sorted(SEARCHES.values(), key=lambda search: search.name != name)
    with (
        patch.object(maximise, "SEARCHES", order),
        patch.object(maximise, "is_negligible", lambda seconds, _: seconds < _MOST_SECONDS),
    ):
        yield


def without_column_generation():
    return patch.object(Prover, "_column_generation", None)


def without_heuristics():
    return patch.object(WorkerPool, "_heuristics_share", lambda _: 0.0)


@contextmanager
def heuristics_first():
    """Make the search wait for the heuristics, and then share the time with them."""
    share = ExactSearch._share

    def after_a_solution(search):
        is_due = search._run.state.incumbent is not None or search._run.clock.elapsed > 0.1
        return share(search) if is_due else 0.0

    with (
        patch.object(ExactSearch, "_share", after_a_solution),
        patch.object(policy.Policy, "heuristics_share", lambda *_: 1.0),
        patch.object(portfolio, "_FEW_DECISIONS", 0),
    ):
        yield


@contextmanager
def with_every_search_in_the_race():
    """Give each search that suits the same share, in the shortest turns."""
    with (
        patch.multiple(policy, RUNNER_UP_SHARE=1.0, RUNNER_UP_HANDICAP=0.0),
        patch.object(scheduler, "SLICE_SECONDS", 0.0),
        patch.object(maximise, "is_negligible", lambda *_: False),
        patch.object(maximise, "SEARCHES", maximise.SEARCHES[1:]),
    ):
        yield


def in_tiny_tasks():
    """Split searches finely, or small models would never meet a second thread."""
    return patch.multiple(runner, _LOCAL_WORK=50_000, _SHORT_SECONDS=0)


def with_head_start(seconds):
    """Start a solver that runs through Pyomo after so long."""
    return patch.object(policy, "solver_delay", lambda *_: seconds)


@contextmanager
def given_solutions(solutions, checks_between):
    """Hand these in as if local search had found them, wherever the search checks the clock."""
    exchange, checks = ExactSearch._exchange_when_due, itertools.count()

    def giving_one(search):
        run = search._run
        if solutions and next(checks) % (checks_between + 1) == 0:
            columns = [x.index() for x in run.prepared.reading.variables]
            run.state.submit(solutions.pop(0)[columns], "hint")
            search._next_exchange = 0.0  # So that it hands over an unfinished bound too.
        exchange(search)

    with patch.object(ExactSearch, "_exchange_when_due", giving_one):
        yield


def overlooking_an_item():
    """Break every search, for the test that the soak can fail."""
    first_to_finish = maximise._first_to_finish

    def overlooking(part, *rest):
        profit = part.profit.copy()
        profit[:1] = -(10**6)
        return first_to_finish(replace(part, profit=profit), *rest)

    return patch.object(maximise, "_first_to_finish", overlooking)
