"""One seed: its model through both entrances, and by each search that suits it."""

import itertools
import warnings
from collections import Counter
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError

from pyomo_ssal import SSALError, find_solver, pipeline
from pyomo_ssal.optimum.patterns import PatternProof
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.points import portfolio
from pyomo_ssal.search import maximise, scheduler
from pyomo_ssal.stages.improving import Improving

from .judging import FalseClaim, Judge
from .numbers import Numbers
from .spelling import Spelling
from .twists import draw_case

SEARCHES = list(maximise.SEARCHES)
PROOFS = [*SEARCHES, PatternProof]
#: A search that plans to take longer than this is not made to run.
_MOST_SECONDS = 0.01
_TIME_LIMIT = 0.2


class Outcome(NamedTuple):
    #: What was seen, such as each search that proved the model.
    counts: Counter
    #: If a claim was false: a script that makes it.
    failure: str | None = None


def soak(seed, only=None):
    random = np.random.default_rng(seed)
    case, names = draw_case(random, only)
    spelling = Spelling(case, random)
    is_huge = max(map(abs, case.profit)) >= 10**9
    runs = _Runs(spelling.script, Judge(case, spelling, random), Numbers(random), is_huge)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            runs.run()
    except Exception as error:
        cause = error if isinstance(error, FalseClaim) else repr(error)
        heading = f"# Seed {seed}: {', '.join(names)}\n# Fault: {cause}"
        return Outcome(runs.counts, f"{heading}\n{spelling.script}{runs.latest}\n")
    return Outcome(runs.counts)


class _Runs:
    def __init__(self, script, judge, draw, is_huge):
        self._code, self._judge, self._draw = compile(script, "soak", "exec"), judge, draw
        #: HiGHS by itself can crash the process on such numbers.
        self._is_huge = is_huge
        self.counts = Counter(models=1)
        #: The latest call, as lines of a script.
        self.latest = ""

    def run(self):
        draw, suited = self._draw, set()
        with _noting_plans(suited):
            account = self._by_either_entrance(_TIME_LIMIT).search
        if PatternProof.name in account:
            with patch.object(Prover, "_patterns", None):
                self._by_either_entrance(_TIME_LIMIT)
        for search in SEARCHES:
            if search in suited and search.name not in account:
                with _preferring(search), _in_tiny_tasks(draw.chance(0.2)):
                    self._by_either_entrance(_TIME_LIMIT)
        if draw.chance(0.1):
            self._by_either_entrance(time_limit=draw.between(1, 12) / 1000)
        if draw.chance(0.02):
            with patch.object(pipeline, "prove", _after_local_search(pipeline.prove)):
                self._by_either_entrance(_TIME_LIMIT)
        if draw.chance(0.2):
            self._transform(objective_cut=False)
        if draw.chance(0.02):
            self._transform(method="thesis", points=draw.one_of("ssl", "lp", "exact"))

    def _by_either_entrance(self, time_limit):
        entrance = self._draw.one_of(self._transform, self._transform, self._solve)
        hints = self._judge.hints() if self._draw.chance(0.3) else []
        # After a search has failed, local search would take most of the soak's time.
        improve = pipeline.improve if self._draw.chance(0.1) else lambda *_: None
        with (
            _given_points(hints, self._draw.between(0, 12)),
            patch.object(pipeline, "improve", improve),
        ):
            return entrance(time_limit=time_limit, threads=self._draw.one_of(1, 2))

    def _model(self, call):
        first = maximise.SEARCHES[0]
        note = "" if first is SEARCHES[0] else f"# With the {first.name} made to go first.\n"
        self.latest = f"{note}print({call})"
        exec(self._code, names := {})
        return names["m"]

    def _transform(self, **options):
        options["assume_fixed_vars_permanent"] = is_permanent = self._draw.chance(0.3)
        model = self._model(f"pyo.TransformationFactory('mkp.ssal').apply_to(m, **{options})")
        report = pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)
        self._check(report, model, is_permanent)
        return report

    def _solve(self, **options):
        """A solver may be wrong by itself, so only what is said to be ours is judged."""
        name = self._draw.one_of("ssal:glpk", "ssal:glpk" if self._is_huge else "ssal:highs")
        keywords = {"ssal_options": options, "timelimit": 1}
        model = self._model(f"pyo.SolverFactory({name!r}).solve(m, **{keywords})")
        solver = pyo.SolverFactory(name)
        try:
            results = solver.solve(model, **keywords)
        except SSALError:
            if not _crashes_alone(name.removeprefix("ssal:"), model):
                raise
            self.counts["crashes of a solver by itself"] += 1
            return self._transform(**options)
        self._check(solver.report, model, fixed_is_permanent=True)
        if results.solver.message.startswith("optimal, proved by pyomo-ssal"):
            values = [x.lb or 0 if x.value is None else x.value for x in model.x.values()]
            self._judge.check_point(values, results.problem.lower_bound)
            self._judge.check_bound(results.problem.lower_bound)
        return solver.report

    def _check(self, report, model, fixed_is_permanent):
        self._judge.check_report(report, model, fixed_is_permanent)
        self.counts.update(["runs", *(f"{cut.proof} cuts" for cut in report.cuts)])
        self.counts["claims of infeasibility"] += report.stop_reason == "infeasible"
        for search in PROOFS if report.optimum is not None else ():
            if search.name in report.search:
                self.counts[f"models proved by the {search.name}"] = 1


def _crashes_alone(name, model):
    try:
        find_solver(name).solve(model, load_solutions=False, timelimit=1)
    except ApplicationError:
        return True
    return False


@contextmanager
def _noting_plans(suited):
    """Adds to `suited` each search that would soon finish some part that is met."""
    first_to_finish = maximise._first_to_finish

    def noting(part, *rest):
        plans = (kind.plan(part) for kind in SEARCHES if kind not in suited)
        suited.update([type(plan) for plan in plans if _is_short(plan)])
        return first_to_finish(part, *rest)

    with patch.object(maximise, "_first_to_finish", noting):
        yield


def _is_short(plan):
    return plan is not None and (plan.seconds or 0) < _MOST_SECONDS


@contextmanager
def _preferring(search):
    with (
        patch.object(maximise, "SEARCHES", [search, *(s for s in SEARCHES if s is not search)]),
        patch.object(maximise, "is_negligible", lambda seconds, _: seconds < _MOST_SECONDS),
    ):
        yield


@contextmanager
def _given_points(points, checks_between):
    """As if local search had found them, wherever a stage checks the clock."""
    prepare, checks, columns = pipeline.prepare, itertools.count(), []

    def noting_columns(*arguments):
        prepared = prepare(*arguments)
        columns.extend(x.index() for x in prepared.reading.variables)
        return prepared

    def give_one(improving):
        is_due = points and improving.has_hope and next(checks) % (checks_between + 1) == 0
        if is_due and improving._found.state.submit(points.pop(0)[columns], "hint") is not None:
            improving._pass_on()

    with ExitStack() as stack:
        if points:
            stack.enter_context(patch.object(pipeline, "prepare", noting_columns))
            stack.enter_context(patch.object(Improving, "_take_a_turn", give_one))
        yield


def _after_local_search(prove):
    def improving_first(run):
        improving = Improving(run.prepared, run.settings, run.context.clock, run.found)
        improving.guide_by(run.context)
        attempts = itertools.count()
        with patch.object(portfolio, "_FEW_DECISIONS", 0):
            improving.work(until=lambda: next(attempts) > 2)
        return prove(run)

    return improving_first


@contextmanager
def _in_tiny_tasks(is_wanted):
    """Small models would else be done in one task, and never meet a second thread."""
    with ExitStack() as stack:
        if is_wanted:
            stack.enter_context(patch.object(scheduler, "_LOCAL_WORK", 50_000))
            stack.enter_context(patch.object(scheduler, "_SHORT_SECONDS", 0))
        yield
