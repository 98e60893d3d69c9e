"""The dynamic programme, which expands from the groups nearest to the price (after Pisinger).

A *state* is the weight and profit of a whole point: the base, with some moves made. It is
dropped if a state that is no heavier is worth more, or if no later moves could lift it to the
floor. Lists are merged by numpy, so nothing is compiled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.search.control import GivenUp
from pyomo_ssal.search.knapsack_dp.moves import STAY, Move, Priced, Rates
from pyomo_ssal.search.knapsack_dp.structure import OneRow
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM

#: In one list, and in all lists together, which are kept at four bytes a state.
_LONGEST_LIST, _MOST_STATES = 2**20, 2**27


class _States(NamedTuple):
    #: In ascending weight.
    weight: Ints
    profit: Ints
    step: int


class _Step(NamedTuple):
    """How a list arose: each source is an earlier list and a move, and they lie end to end."""

    sources: list[tuple[int, Move]]
    ends: Ints
    #: The places there that were kept and, if equal states were merged, the state that each became.
    kept: Ints
    became: Ints | None


class Programme:
    """One pass over the points worth `cutoff`. With a margin, it keeps those that tie within it."""

    def __init__(self, row: OneRow, priced: Priced, cutoff: int, margin: int, clock: Clock) -> None:
        self._row, self._priced, self._margin, self._clock = row, priced, margin, clock
        self._cutoff = cutoff
        self._steps = [_Step([], np.zeros(0, int), np.zeros(1, np.int32), None)]
        weight, profit = np.array([[priced.weight], [priced.profit]], np.int64)
        self._states = _States(weight, profit, 0)
        self._total = 0
        #: The best feasible state so far, and its place.
        self.best, self._best_at = NOTHING, (0, 0)
        self._note_best(self._states)

    def run(self, bound: float) -> None:
        priced = self._priced
        neutral = Rates(priced.price, priced.price)
        for family in priced.families:
            inside = self._merged([(self._states, family.opening)], neutral)
            for group, _ in priced.nearest_first(self._gap, family.groups):
                if len(inside.weight):
                    inside = self._with_group(inside, group, neutral)
            self._states = self._merged([(self._states, family.closing), (inside, STAY)], neutral)
        for group, rates in priced.nearest_first(self._gap):
            if not len(self._states.weight) or self._cutoff > bound:
                return
            self._states = self._with_group(self._states, group, rates)

    @property
    def _gap(self) -> float:
        return self._priced.bound - self._cutoff

    def _with_group(self, states: _States, group: int, rates: Rates) -> _States:
        moves = self._priced.moves(group, self._gap)
        return self._merged([(states, move) for move in (STAY, *moves)], rates) if moves else states

    def _merged(self, sources: list[tuple[_States, Move]], rates: Rates) -> _States:
        self._clock.check()
        ends = np.cumsum([len(states.weight) for states, _ in sources])
        if ends[-1] > 4 * _LONGEST_LIST or self._total > _MOST_STATES:
            raise GivenUp("its lists would take too much memory")
        weight = np.concatenate([states.weight + move.weight for states, move in sources])
        profit = np.concatenate([states.profit + move.profit for states, move in sources])
        room = self._row.capacity - weight
        hope = profit + room * np.where(room < 0, rates.shedding, rates.filling)
        kept = np.flatnonzero(hope >= self._cutoff - self._priced.margin)
        states, became = self._undominated(weight, profit, kept)
        kept = states.astype(np.int32)
        self._total += len(kept)
        self._steps.append(_Step([(s.step, move) for s, move in sources], ends, kept, became))
        if became is not None:
            kept = kept[np.diff(became, prepend=-1) > 0]
        merged = _States(weight[kept], profit[kept], len(self._steps) - 1)
        self._note_best(merged)
        return merged

    def _undominated(self, weight: Ints, profit: Ints, kept: Ints) -> tuple[Ints, Ints | None]:
        if self._margin != ONE_OPTIMUM:
            kept = kept[np.lexsort((-profit[kept], weight[kept]))]
            kept = kept[profit[kept] >= np.maximum.accumulate(profit[kept]) - self._margin]
            is_new = np.ones(len(kept), dtype=bool)
            is_new[1:] = (np.diff(weight[kept]) != 0) | (np.diff(profit[kept]) != 0)
            return kept, (np.cumsum(is_new) - 1).astype(np.int32)
        kept = kept[np.argsort(weight[kept], kind="stable")]
        kept = kept[np.diff(np.maximum.accumulate(profit[kept]), prepend=NOTHING) > 0]
        return kept[np.diff(weight[kept], append=-NOTHING) > 0], None

    def _note_best(self, states: _States) -> None:
        fitting = states.profit[: np.searchsorted(states.weight, self._row.capacity, side="right")]
        if len(fitting) and fitting.max() > self.best:
            self.best, self._best_at = int(fitting.max()), (states.step, int(fitting.argmax()))
            self._cutoff = max(self._cutoff, self.best - self._margin)

    def best_point(self) -> Ints:
        options, (number, state) = list(self._priced.options), self._best_at
        while number:
            step = self._steps[number]
            place = step.kept[state if step.became is None else np.searchsorted(step.became, state)]
            source = np.searchsorted(step.ends, place, side="right")
            number, move = step.sources[source]
            state = place - (step.ends[source - 1] if source else 0)
            options += move.options
        return self._times_named(options) % 2

    def varying(self) -> Mask:
        """The variables on which the points that end above the floor may differ."""
        last = self._states
        alive = {
            last.step: [
                np.flatnonzero((last.weight <= self._row.capacity) & (last.profit >= self._cutoff))
            ]
        }
        contested: list[int] = []
        #: Steps after this one lie in a family that some of those points close and others open.
        optional_after = last.step
        for number in range(last.step, 0, -1):
            if number not in alive:
                continue
            step = self._steps[number]
            assert step.became is not None
            places = step.kept[np.isin(step.became, np.concatenate(alive.pop(number)))]
            source_of = np.searchsorted(step.ends, places, side="right")
            used = np.unique(source_of).tolist()
            for source in used:
                earlier, move = step.sources[source]
                start = step.ends[source - 1] if source else 0
                alive.setdefault(earlier, []).append(places[source_of == source] - start)
                if len(used) > 1 or number > optional_after:
                    contested += move.options
            if len(used) > 1:
                optional_after = min(optional_after, *(step.sources[s][0] for s in used))
        return self._times_named(contested) > 0

    def _times_named(self, options: list[int]) -> Ints:
        takes = self._row.takes
        return np.bincount(takes.take_rows(np.array(options, int)).column, minlength=takes.width)
