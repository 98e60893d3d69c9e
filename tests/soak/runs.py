"""One seed: its model through both entrances, by each search that suits it, and by a solver."""

import logging
import math
import warnings
from collections import Counter
from contextlib import ExitStack, contextmanager, nullcontext
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

import pyomo_ssal
from pyomo_ssal.postoptimal.choosing import free_binaries

from . import control
from .answers import SOLVERS, Request, by_the_drop_in, by_the_solver
from .judging import FalseClaim, Judge
from .numbers import Numbers
from .spelling import Spelling
from .twists import draw_case

PROOFS = [*control.SEARCHES, control.COLUMN_GENERATION]
_TIME_LIMIT = 0.2
#: With such profits HiGHS can crash the process, and CBC errs at random, with our cuts or without.
_TOO_LARGE = {"highs": 10**9, "cbc": 10**12}
#: The two ways in which a user reaches a solver.
_BEHIND, _AFTER = "behind ssal:", "after the transformation"


class Outcome(NamedTuple):
    #: What was seen, such as each search that proved the model.
    counts: Counter
    #: If a claim was false: a script that makes it.
    failure: str | None = None


def soak(seed, only=None):
    random = np.random.default_rng(seed)
    case, names = draw_case(random, only)
    spelling = Spelling(case, random)
    runs = _Runs(case, spelling.script, Judge(case, spelling, random), Numbers(random))
    try:
        with _quietly_but_strictly():
            runs.run()
    except Exception as error:
        cause = error if isinstance(error, FalseClaim) else repr(error)
        heading = f"# Seed {seed}: {', '.join(names)}\n# Fault: {cause}"
        return Outcome(runs.counts, f"{heading}\n{spelling.script}{runs.latest}\n")
    return Outcome(runs.counts)


@contextmanager
def _quietly_but_strictly():
    """Nothing is logged, and the warning that claims were withdrawn is an error."""
    disabled = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield
    finally:
        logging.disable(disabled)


class _Runs:
    def __init__(self, case, script, judge, draw):
        self._code, self._judge, self._draw = compile(script, "soak", "exec"), judge, draw
        largest = max(map(abs, case.profit))
        self._solvers = [name for name in SOLVERS if largest < _TOO_LARGE.get(name, math.inf)]
        self.counts = Counter(models=1)
        #: The latest calls, as lines of a script, and a comment on how they were steered.
        self.latest = self._note = ""

    def run(self):
        draw, suited = self._draw, set()
        with control.noting_suited_searches(suited):
            report = self._by_either_entrance()
        if control.COLUMN_GENERATION in report.search:
            with self._steered("without column generation", control.without_column_generation()):
                self._by_either_entrance()
        others = [name for name in control.SEARCHES if name in suited and name not in report.search]
        # Where the first run has used up its time, so will the others.
        for search in draw.subset(others, 1, 1) if _is_open(report) else others:
            tasks = [control.in_tiny_tasks()] if draw.chance(0.2) else []
            with self._steered(f"with the {search} first", control.preferring(search), *tasks):
                self._by_either_entrance()
        if draw.chance(0.15):
            with self._steered("with every search", control.with_every_search_in_the_race()):
                self._by_either_entrance()
        if draw.chance(0.1):
            self._by_either_entrance(time_limit=draw.between(1, 12) / 1000)
        if draw.chance(0.02):
            with self._steered("after local search", control.heuristics_first()):
                self._by_either_entrance()
        if draw.chance(0.2) or _is_open(report):
            with control.without_heuristics():
                self._transform(solver_chance=0.5, objective_cut=False, time_limit=_TIME_LIMIT)
        if draw.chance(0.03):
            points = draw.one_of("ssl", "lp", "exact")
            self._transform(solver_chance=0.2, method="thesis", points=points, time_limit=1)
        if draw.chance(0.5 if _is_open(report) else 0.1):
            self._leave_it_to_the_solver()
        if draw.chance(0.08) and report.optimum is not None:
            with control.with_head_start(5), control.without_heuristics():
                self._ask_what_if()

    def _ask_what_if(self):
        """Hold flips against the known points, and changed budgets against an edited model."""
        model = self._new_model()
        binaries = [x.index() for x in free_binaries(model)]
        flips = self._draw.subset(binaries, 1, 3).tolist() if binaries else []
        limits = [i for i, row in model.rows.items() if row.lb is None and row.ub]
        limits = self._draw.subset(limits, 1, 1).tolist() if limits else []
        call = f"variables=[m.x[j] for j in {flips}], constraints=[m.rows[i] for i in {limits}]"
        call = f"pyomo_ssal.sensitivity(m, {call}, solver='glpk', threads=1, time_limit=2)"
        self.latest = f"print({call})"
        found = eval(call, {"m": model, "pyomo_ssal": pyomo_ssal})
        for x, answer in found.flipped.items():
            if "proved by pyomo-ssal" in answer.message:
                self._judge.check_flip(answer, model, x.index(), 1 - round(found.base.solution[x]))
                self.counts["flips"] += 1
        for row, answers in found.changed.items():
            for limit, answer in answers.items():
                edited = self._new_model()
                edited.rows[row.index()].set_value(edited.rows[row.index()].body <= limit)
                report = pyo.TransformationFactory("mkp.ssal").apply_to(
                    edited, time_limit=_TIME_LIMIT, assume_fixed_vars_permanent=True
                )
                if "proved by pyomo-ssal" in answer.message and not _is_open(report):
                    self._judge.check_same_optimum(answer.objective, report.optimum)
                    self.counts["changed budgets"] += 1

    @contextmanager
    def _steered(self, how, *patches):
        note, self._note = self._note, f"{self._note}# Run {how}.\n"
        with ExitStack() as stack:
            for each in patches:
                stack.enter_context(each)
            yield
        self._note = note

    def _with_hints(self, chance):
        hints = self._judge.hints() if self._draw.chance(chance) else []
        return control.given_solutions(hints, self._draw.between(0, 12))

    def _by_either_entrance(self, time_limit=_TIME_LIMIT):
        draw = self._draw
        options = {"time_limit": time_limit, "threads": draw.one_of(1, 2)}
        # After a search has failed, local search would take most of the soak's time.
        local_search = nullcontext() if draw.chance(0.1) else control.without_heuristics()
        with self._with_hints(0.3), local_search:
            report = self._solve(**options) if draw.chance(0.3) else None
            return report or self._transform(solver_chance=0.05, **options)

    def _leave_it_to_the_solver(self):
        """Start the solver early, or prove nothing, so that its answer must be joined to ours."""
        seconds = self._draw.one_of(0, 0.02, 0.2)
        start = self._steered(f"with a head start of {seconds} s", control.with_head_start(seconds))
        with start, self._with_hints(0.5):
            self._solve(objective_cut=self._draw.chance(0.5), threads=1)

    def _new_model(self):
        exec(self._code, names := {})
        return names["m"]

    def _request(self):
        draw = self._draw
        solver, gap = draw.one_of(*self._solvers), draw.one_of(0, 0, 0, 0, 0.01, 0.3)
        return Request(solver, gap, is_quiet=solver == "cbc" and draw.chance(0.5))

    def _transform(self, solver_chance, **options):
        options["assume_fixed_vars_permanent"] = is_permanent = self._draw.chance(0.3)
        call = f"pyo.TransformationFactory('mkp.ssal').apply_to(m, **{options})"
        model, self.latest = self._new_model(), f"{self._note}print({call})"
        report = pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)
        self._check_report(report, model, is_permanent)
        if report.cuts and (_is_open(report) or self._draw.chance(solver_chance)):
            self._solve_transformed(model, self._request())
        return report

    def _solve_transformed(self, model, request):
        """GLPK makes no cuts of its own and is the most easily upset by ours, so it always runs."""
        transformation = self.latest
        for each in dict.fromkeys([Request("glpk"), request]):
            for x in model.x.values():
                x.set_value(x.value if x.fixed else None, skip_validation=True)
            self.latest = f"{transformation}\n{_call(each.solver, each.keywords)}"
            self._check_answer(by_the_solver(model, each), each, _AFTER)

    def _solve(self, **options):
        """Returns our report, unless the solver has crashed."""
        model, request = self._new_model(), self._request()
        keywords = {"ssal_options": options, **request.keywords}
        self.latest = self._note + _call(f"ssal:{request.solver}", keywords)
        answer, report = by_the_drop_in(model, request, options)
        if report is not None:
            self._check_report(report, model, fixed_is_permanent=True)
            self._judge.check_beside_report(answer, report)
        self._check_answer(answer, request, _BEHIND)
        return report

    def _check_report(self, report, model, fixed_is_permanent):
        self._judge.check_report(report, model, fixed_is_permanent)
        self.counts.update(["runs", *(f"{cut.proof} cuts" for cut in report.cuts)])
        self.counts["claims of infeasibility"] += report.stop_reason == "infeasible"
        for search in PROOFS if report.optimum is not None else ():
            if search in report.search:
                self.counts[f"models proved by the {search}"] = 1

    def _check_answer(self, answer, request, way):
        """A fault is excused only if the solver alone has one of its kind on the plain model."""
        self.counts[f"answers of {request.solver} {way}"] += 1
        if faults := self._judge.faults_of(answer, request.gap):
            alone = by_the_solver(self._new_model(), request)
            excuses = self._judge.excuses_from(alone, request.gap, is_ending_ours=way == _BEHIND)
            if ours := faults - excuses:
                raise FalseClaim(
                    f"{request.solver} {way} gives {' and '.join(sorted(ours))}: "
                    f"{answer._replace(values=None)}. Alone: {alone._replace(values=None)}"
                )
            self.counts.update(f"excused: {request.solver} alone gives {each}" for each in faults)


def _is_open(report):
    return report.optimum is None and report.stop_reason != "infeasible"


def _call(solver, keywords):
    return f"print(pyo.SolverFactory({solver!r}).solve(m, **{keywords}))"
