"""Which cuts are made: from the proof if there is one, and else by separation or the thesis."""

from __future__ import annotations

import math
from contextlib import suppress

from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.cuts.objective.from_bound import cut_from_bound
from pyomo_ssal.cuts.objective.from_mixed import cuts_from_mixed
from pyomo_ssal.cuts.objective.from_parts import cuts_from_parts
from pyomo_ssal.cuts.objective.rows import merge
from pyomo_ssal.cuts.selection import deepest, distinct
from pyomo_ssal.cuts.separation.payoff import paying_cuts
from pyomo_ssal.cuts.separation.rounds import separate
from pyomo_ssal.cuts.separation.ties import cuts_among_ties
from pyomo_ssal.cuts.ssal.hull_cuts import hull_cuts, thesis_sets
from pyomo_ssal.cuts.ssal.sets import is_accepted
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.optimum.mixed import MixedProof
from pyomo_ssal.optimum.patterns import PatternProof
from pyomo_ssal.optimum.proving import Proof
from pyomo_ssal.report import StopReason
from pyomo_ssal.stages.records import Run
from pyomo_ssal.stages.searching import Searched

#: Setting separation up cannot be cut short, so it needs this share of the time to the first LP.
_LEAST_FOR_A_ROUND = 0.25


def cut(run: Run, searched: Searched | None) -> None:
    found, clock = run.found, run.context.clock
    is_wanted = found.claim.is_final or run.settings.takes_whole_hulls
    clock.budget = math.inf if is_wanted else run.budget.for_separation(clock.elapsed)
    if searched is not None and not run.settings.one_optimum_suffices:
        _state_the_proof(run, *searched)
    if run.settings.takes_whole_hulls:
        _take_whole_hulls(run)
    elif not found.claim.is_final and clock.spare > _LEAST_FOR_A_ROUND * run.seconds_to_root:
        with clock.at_most(clock.spare):
            _separate(run)
            _see_if_closed(run)
    if clock.remaining:
        found.stop_reason = StopReason.COMPLETED


def conclude(run: Run) -> None:
    """The cuts to attach, their bound, and how the run ended."""
    found = run.found
    found.cuts = deepest(found.cuts, run.context.root.point, run.settings.max_cuts)
    run.context.clock.may_outlast_budget = True  # One LP, which starts hot.
    found.bounds.append(_final_bound(run))
    if not found.claim.is_final:
        found.state.submit_bound(Bound(found.bounds[-1], "our cuts closed the gap"))
    run.context.clock.may_outlast_budget = False
    if found.final_reason is not None:
        found.stop_reason = found.final_reason
    elif found.stop_reason is StopReason.COMPLETED and not found.cuts:
        found.stop_reason = StopReason.NO_GAIN


def _state_the_proof(run: Run, proof: Proof, is_for_cuts: bool) -> None:
    found, context, claim = run.found, run.context, run.found.claim
    optimum = claim.incumbent.point if claim.status == "optimal" and claim.incumbent else None
    if not is_for_cuts or isinstance(proof, PatternProof):
        stated = cut_from_bound(context, optimum)
    elif isinstance(proof, MixedProof):
        stated = cuts_from_mixed(proof, optimum, run.scheduler)
    else:
        stated = cuts_from_parts(proof, optimum)
    found.cuts, most = stated.cuts, run.settings.max_cuts
    if most is not None and len(found.cuts) > most:
        found.cuts = [merge(found.cuts, context.presolved.problem)]
    if optimum is None:
        return
    found.remark = stated.remark
    if stated.cuts and stated.settled is not None and not run.settings.takes_whole_hulls:
        profit = float(context.problem.profit @ optimum)
        with run.scheduler.effort.for_ties():
            more = cuts_among_ties(context, run.settings, stated.settled, profit)
            found.cuts = found.cuts + more


def _take_whole_hulls(run: Run) -> None:
    """The thesis's procedure: sets, points, hull, filter."""
    context, settings, all_sets = run.context, run.settings, run.prepared.sets
    keeps_idle_cuts = settings.keeps_whole_hulls
    for sets in thesis_sets(context, settings) if all_sets is None else all_sets:
        cuts = run.found.cuts + [
            cut
            for cut in hull_cuts(context, sets, settings.points)
            if is_accepted(cut, context.root.point, settings.acceptance)
            and (keeps_idle_cuts or not cut.implied_by_bounds)
        ]
        run.found.cuts = cuts if keeps_idle_cuts else distinct(cuts)


def _separate(run: Run) -> None:
    context, lp, found, most = run.context, run.lp, run.found, run.settings.max_cuts
    searched = found.cuts
    lp.set_cuts(searched)
    for bound in separate(context, lp, run.settings):
        found.cuts = distinct(searched + paying_cuts(context, lp, most))
        found.binding_cuts = found.cuts if most is None else None
        found.add_bound(bound)
    lp.set_cuts(found.cuts)


def _see_if_closed(run: Run) -> None:
    """The cuts may have brought the bound down to a point: the search's, or the LP's own."""
    found = run.found
    if run.settings.objective_cut and run.prepared.search_obstacle is None and found.cuts:
        found.state.submit(run.lp.solution.point, "LP")


def _final_bound(run: Run) -> float:
    found = run.found
    if not found.cuts:
        return found.bounds[0]
    if found.cuts is found.binding_cuts:
        return found.bounds[-1]
    with suppress(OutOfTime):
        run.lp.set_cuts(found.cuts)
        return run.lp.bound
    return math.inf
