"""Every patch of the package's private code. They steer a run, and never change a proof."""

import itertools
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

from pyomo_ssal import pipeline
from pyomo_ssal.core.clock import COMPILING
from pyomo_ssal.drop_in import solving
from pyomo_ssal.optimum.patterns import PatternProof
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.points import portfolio
from pyomo_ssal.search import maximise, scheduler
from pyomo_ssal.stages.improving import Improving

#: The names of the searches, as reports give them.
PATTERN_SEARCH = PatternProof.name
SEARCHES = {search.name: search for search in maximise.SEARCHES}
#: A search that plans to take longer than this is not made to run.
_MOST_SECONDS = 0.03


def seconds_but_for_compiling():
    return COMPILING.now()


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


def without_pattern_search():
    return patch.object(Prover, "_patterns", None)


def without_local_search():
    """Skip the local search that follows a failed proof."""
    return patch.object(pipeline, "improve", lambda *_: None)


def local_search_first():
    prove = pipeline.prove

    def improving_first(run):
        improving = Improving(run.prepared, run.settings, run.context.clock, run.found)
        improving.guide_by(run.context)
        attempts = itertools.count()
        with patch.object(portfolio, "_FEW_DECISIONS", 0):
            improving.work(until=lambda: next(attempts) > 2)
        return prove(run)

    return patch.object(pipeline, "prove", improving_first)


def in_tiny_tasks():
    """Split searches finely, or small models would never meet a second thread."""
    return patch.multiple(scheduler, _LOCAL_WORK=50_000, _SHORT_SECONDS=0)


def with_head_start(seconds):
    """Start the solver behind `ssal:` after so long."""
    return patch.multiple(solving, _HEAD_START=seconds, _HEAD_START_ON_ONE_CORE=seconds)


@contextmanager
def given_solutions(solutions, checks_between):
    """Hand these in as if local search had found them, wherever a stage checks the clock."""
    prepare, checks, columns = pipeline.prepare, itertools.count(), []

    def noting_columns(*arguments):
        prepared = prepare(*arguments)
        columns.extend(x.index() for x in prepared.reading.variables)
        return prepared

    def give_one(improving):
        is_due = solutions and improving.has_hope and next(checks) % (checks_between + 1) == 0
        if is_due and improving._found.state.submit(solutions.pop(0)[columns], "hint") is not None:
            improving._pass_on()

    with ExitStack() as stack:
        if solutions:
            stack.enter_context(patch.object(pipeline, "prepare", noting_columns))
            stack.enter_context(patch.object(Improving, "_take_a_turn", give_one))
        yield


def overlooking_an_item():
    """Break every search, for the test that the soak can fail."""
    first_to_finish = maximise._first_to_finish

    def overlooking(part, *rest):
        profit = part.profit.copy()
        profit[:1] = -(10**6)
        return first_to_finish(replace(part, profit=profit), *rest)

    return patch.object(maximise, "_first_to_finish", overlooking)
