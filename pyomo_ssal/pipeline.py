"""The stages in order: read and presolve, relax, prove, cut, check, report."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.describing import advice_on
from pyomo_ssal.model.evaluating import feasible_point
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.model.structure import whole_model_of
from pyomo_ssal.options import Options
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.stages.cutting import conclude, cut
from pyomo_ssal.stages.gate import pass_the_gate
from pyomo_ssal.stages.preparing import Prepared, prepare
from pyomo_ssal.stages.records import Findings
from pyomo_ssal.stages.relaxing import relax
from pyomo_ssal.stages.reporting import premises_of, report_of
from pyomo_ssal.stages.searching import prove


class Derivation:
    """One run on a model, which is not changed. It can report even if it was interrupted."""

    def __init__(self, model: BlockData, options: Options, clock: Clock) -> None:
        self._model, self._options, self._clock = model, options, clock
        self._prepared: Prepared | None = None
        self._found = Findings()

    def run(self) -> None:
        options, clock, found = self._options, self._clock, self._found
        try:
            with suppress(OutOfTime), lp_backend(options.lp_solver, clock) as new_lp:
                self._prepared = prepared = prepare(self._model, options, clock)
                if run := relax(prepared, options.settings, new_lp, clock, found):
                    with clock.until_nearly_out():
                        proof = prove(run)
                        cut(run, proof)
                    conclude(run)
        except KeyboardInterrupt:
            found.stop_reason = StopReason.INTERRUPTED
            raise
        finally:
            self.stands_against(ComponentMap())

    def stands_against(self, values: ComponentMap) -> bool:
        """Pass the gate, with one more witness if these values, or else the model's, are one."""
        if self._prepared is None:
            return True
        if (point := feasible_point(self._prepared.reading, values)) is not None:
            self._found.witnesses.append(point)
        return pass_the_gate(self._prepared, self._found)

    def report(self) -> Report:
        prepared, found, options = self._prepared, self._found, self._options
        report = report_of(prepared, found) if prepared else Report(found.stop_reason, seconds=0)
        reading, permanent = (
            prepared.reading if prepared else None,
            options.assume_fixed_vars_permanent,
        )
        return replace(
            report,
            seconds=self._clock.wall_seconds,
            _advice=tuple(advice_on(report, reading, options.settings, permanent)),
            _model=None if report.solution is None else whole_model_of(self._model),
        )

    def premises(self) -> Premises:
        """What the cuts rest on."""
        if self._prepared is None or not self._found.cuts:
            return Premises()
        permanent = self._options.assume_fixed_vars_permanent
        return premises_of(self._model, self._prepared, self._found.cuts, permanent)
