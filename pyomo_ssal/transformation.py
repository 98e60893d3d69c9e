"""The `mkp.ssal` transformation: derive cuts from a model, and attach them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pyomo.core import Transformation, TransformationFactory
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model import attaching
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.model.values import variables_around
from pyomo_ssal.options import CONFIG, Options, parse_options
from pyomo_ssal.pipeline import Pipeline
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import stale_flags_kept
from pyomo_ssal.stages.progress_log import closing_line


@TransformationFactory.register("mkp.ssal", doc="Add proved cuts for knapsack constraints.")
class SSALTransformation(Transformation):
    """Attaches a ConstraintList of cuts that leaves the model's feasible set as it was."""

    CONFIG = CONFIG

    def apply_to(self, model: BlockData, **keywords: Any) -> Report | None:
        # The base class writes to whatever it is given, so it must be given a model.
        require_concrete(model)
        return super().apply_to(model, **keywords)

    def create_using(self, model: BlockData, **keywords: Any) -> BlockData:
        require_concrete(model)
        if model.parent_component() is not model:
            raise SSALError(
                f"Pyomo cannot copy '{model.name}' apart from its indexed block. "
                "Clone the whole model, and use apply_to on that block of the clone."
            )
        return super().create_using(model, **keywords)

    def _apply_to(self, model: BlockData, **keywords: Any) -> Report | None:
        return transform(model, parse_options(keywords))

    def _create_using(self, model: BlockData, **keywords: Any) -> BlockData:
        """Transform a clone. Unlike the base class, this does not copy solvers and executors."""
        options = parse_options(keywords)
        copies: dict[Any, Any] = {}
        clone = model.clone(copies)

        def copied(thing: Any) -> Any:
            return (
                list(map(copied, thing))
                if isinstance(thing, list)
                else copies.get(id(thing), thing)
            )

        own = {name: copied(getattr(options, name)) for name in ("sets", "targets", "reverse")}
        transform(clone, replace(options, **own))
        return clone


def transform(model: BlockData, options: Options) -> Report | None:
    """Attach cuts to the model and return the report, or remove them if asked to `reverse`."""
    if options.reverse is not None:
        if attaching.get_report(model) is not options.reverse:
            raise SSALError("That report is not this model's latest. Pass get_report(model).")
        attaching.remove_cuts(model)
        return None

    clock = Clock(options.time_limit)
    attaching.require_free_name(model, options.name)
    pipeline = Pipeline(model, options, clock)
    pipeline.read_and_prepare()
    # Only an LP solver that runs through Pyomo marks variables stale.
    with stale_flags_kept(() if options.has_lps_in_process else variables_around(model)):
        pipeline.run_alone()
    pipeline.check()
    report = attaching.attach(model, options.name, pipeline.report(), pipeline.premises(), clock)
    ending = f"{report.stop_reason.replace('_', ' ')}, with {len(report.cuts)} cuts"
    figures = report.incumbent_objective, report.best_bound, report.seconds
    pipeline.log.say(closing_line(ending, *figures))
    return report
