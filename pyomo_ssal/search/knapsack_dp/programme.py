"""The dynamic programme starts at the base solution, and adds the moves of one group at a time.

A *state* is the weight and profit of a complete solution: the base, with some moves made. A state
is dropped in two cases.

- Dominance: a state that is no heavier is worth more. Both can go on with the same moves, so the
  other stays feasible and ahead. When ties are wanted, it must be ahead by more than the margin.
- Bound: no later moves could lift it to the cutoff. They can at best fill its slack, or remove its
  excess weight, at the `Efficiencies` of the groups that are still to come.

Lists of states are merged by numpy, so nothing is compiled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.search.control import GivenUp
from pyomo_ssal.search.knapsack_dp.relaxation import NO_MOVE, Efficiencies, Move, Relaxation
from pyomo_ssal.search.knapsack_dp.structure import MultipleChoiceKnapsack
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM

#: The most states that one stage may generate before any is dropped.
_MOST_CANDIDATES = 2**22
#: The most states of all stages together. They are kept for backtracking, at four bytes a state.
_MOST_STATES = 2**27


class _States(NamedTuple):
    """Holds the states of one stage, in ascending weight."""

    weight: Ints
    profit: Ints
    #: The position of their `_Stage` in the programme's list.
    stage: int


class _Stage(NamedTuple):
    """Records where a stage's states came from, for backtracking.

    Each source is an earlier stage and a move that was made in all its states. The results, laid
    end to end, are this stage's *candidates*.
    """

    sources: list[tuple[int, Move]]
    #: The position at which each source's candidates end.
    ends: Ints
    #: The positions of the candidates that were kept.
    kept: Ints
    #: Where equal candidates were merged into one state: the state that each kept one became.
    became: Ints | None

    def start(self, source: int) -> int:
        """Return the position of a source's first candidate."""
        return self.ends[source - 1] if source else 0


class Programme:
    """Makes one pass over the solutions that reach a cutoff.

    Unless the margin is `ONE_OPTIMUM`, it keeps all those that are within the margin of the best.
    """

    def __init__(
        self,
        knapsack: MultipleChoiceKnapsack,
        relaxation: Relaxation,
        cutoff: int,
        margin: int,
        clock: Clock,
    ) -> None:
        self._knapsack = knapsack
        self._relaxation = relaxation
        self._cutoff = cutoff
        self._margin = margin
        self._clock = clock
        # Stage 0 holds only the base solution.
        self._stages = [_Stage([], np.zeros(0, int), np.zeros(1, np.int32), None)]
        self._states = _States(
            np.array([relaxation.weight], np.int64), np.array([relaxation.profit], np.int64), 0
        )
        self._states_stored = 0
        #: The profit of the best feasible state so far.
        self.best = NOTHING
        #: That state's stage, and its position there.
        self._best_at = (0, 0)
        self._update_best(self._states)

    def run(self, bound: float) -> None:
        """Add the families, and then the other groups. Stop once the cutoff exceeds `bound`."""
        relaxation = self._relaxation
        # No move has a negative cost, so the multiplier itself bounds every efficiency.
        loose = Efficiencies(relaxation.multiplier, relaxation.multiplier)
        for family in relaxation.families:
            opened = self._next_stage([(self._states, family.opening)], loose)
            for group, _ in relaxation.core_order(self._gap, family.groups):
                if len(opened.weight):
                    opened = self._with_group(opened, group, loose)
            closed_or_open = [(self._states, family.closing), (opened, NO_MOVE)]
            self._states = self._next_stage(closed_or_open, loose)
        for group, later in relaxation.core_order(self._gap):
            if not len(self._states.weight) or self._cutoff > bound:
                return
            self._states = self._with_group(self._states, group, later)

    @property
    def _gap(self) -> float:
        return self._relaxation.bound - self._cutoff

    def _with_group(self, states: _States, group: int, later: Efficiencies) -> _States:
        """Return the states after each has made one of the group's moves, or none."""
        moves = self._relaxation.moves(group, self._gap)
        if not moves:
            return states
        return self._next_stage([(states, move) for move in (NO_MOVE, *moves)], later)

    def _next_stage(self, sources: list[tuple[_States, Move]], later: Efficiencies) -> _States:
        """Make each move in its states, and return the results that bound and dominance leave."""
        self._clock.check()
        ends = np.cumsum([len(states.weight) for states, _ in sources])
        if ends[-1] > _MOST_CANDIDATES or self._states_stored > _MOST_STATES:
            raise GivenUp("its lists would take too much memory")
        weight = np.concatenate([states.weight + move.weight for states, move in sources])
        profit = np.concatenate([states.profit + move.profit for states, move in sources])
        slack = self._knapsack.capacity - weight
        bound = profit + slack * np.where(slack < 0, later.removing, later.adding)
        kept: Ints = np.flatnonzero(bound >= self._cutoff - self._relaxation.rounding)
        if self._margin == ONE_OPTIMUM:
            kept, became = _undominated(weight, profit, kept), None
        else:
            kept, became = _undominated_with_ties(weight, profit, kept, self._margin)
        kept = kept.astype(np.int32)
        self._states_stored += len(kept)
        origins = [(states.stage, move) for states, move in sources]
        self._stages.append(_Stage(origins, ends, kept, became))
        if became is not None:
            kept = kept[np.diff(became, prepend=-1) > 0]  # One candidate stands for each state.
        merged = _States(weight[kept], profit[kept], len(self._stages) - 1)
        self._update_best(merged)
        return merged

    def _update_best(self, states: _States) -> None:
        """Remember the best feasible state, and raise the cutoff to within the margin of it."""
        feasible = np.searchsorted(states.weight, self._knapsack.capacity, side="right")
        profit = states.profit[:feasible]
        if len(profit) and profit.max() > self.best:
            self.best = int(profit.max())
            self._best_at = (states.stage, int(profit.argmax()))
            self._cutoff = max(self._cutoff, self.best - self._margin)

    def best_solution(self) -> Ints:
        """Return the solution of the best feasible state, by backtracking to the base."""
        options = list(self._relaxation.options)
        number, state = self._best_at
        while number:
            stage = self._stages[number]
            position = state if stage.became is None else np.searchsorted(stage.became, state)
            candidate = stage.kept[position]
            source = int(np.searchsorted(stage.ends, candidate, side="right"))
            number, move = stage.sources[source]
            state = candidate - stage.start(source)
            options += move.options
        return self._occurrences(options) % 2

    def varying(self) -> Mask:
        """Return the variables on which the solutions that reach the final cutoff may differ.

        It backtracks from all their states at once. Two such solutions differ only by the moves of
        a stage at which they come from different sources, or of a stage that one of them skips.
        """
        last = self._states
        is_wanted = (last.weight <= self._knapsack.capacity) & (last.profit >= self._cutoff)
        # For each stage that is still to be visited, the states that those solutions pass through.
        states_at = {last.stage: [np.flatnonzero(is_wanted)]}
        varying_options: list[int] = []
        # Stages after this one lie in a family that some of the solutions close and others open.
        optional_after = last.stage
        for number in range(last.stage, 0, -1):
            if number not in states_at:
                continue
            stage = self._stages[number]
            assert stage.became is not None
            candidates = stage.kept[np.isin(stage.became, np.concatenate(states_at.pop(number)))]
            source_of = np.searchsorted(stage.ends, candidates, side="right")
            used = np.unique(source_of).tolist()
            for source in used:
                earlier, move = stage.sources[source]
                states = candidates[source_of == source] - stage.start(source)
                states_at.setdefault(earlier, []).append(states)
                if len(used) > 1 or number > optional_after:
                    varying_options += move.options
            if len(used) > 1:
                earliest = min(stage.sources[source][0] for source in used)
                optional_after = min(optional_after, earliest)
        return self._occurrences(varying_options) > 0

    def _occurrences(self, options: list[int]) -> Ints:
        """Return, for each variable, how many of these options set it to 1."""
        takes = self._knapsack.takes
        return np.bincount(takes.take_rows(np.array(options, int)).column, minlength=takes.width)


def _undominated(weight: Ints, profit: Ints, kept: Ints) -> Ints:
    """Return those of the `kept` candidates that beat all that are no heavier, lightest first."""
    kept = kept[np.argsort(weight[kept], kind="stable")]
    kept = kept[np.diff(np.maximum.accumulate(profit[kept]), prepend=NOTHING) > 0]
    # Profits now rise strictly, so the last candidate of each weight is its best.
    return kept[np.diff(weight[kept], append=-NOTHING) > 0]


def _undominated_with_ties(
    weight: Ints, profit: Ints, kept: Ints, margin: int
) -> tuple[Ints, Ints]:
    """Return the `kept` candidates within the margin of all that are no heavier, and their states.

    Candidates with equal weight and profit become one state.
    """
    kept = kept[np.lexsort((-profit[kept], weight[kept]))]
    kept = kept[profit[kept] >= np.maximum.accumulate(profit[kept]) - margin]
    is_new = np.ones(len(kept), dtype=bool)
    is_new[1:] = (np.diff(weight[kept]) != 0) | (np.diff(profit[kept]) != 0)
    return kept, (np.cumsum(is_new) - 1).astype(np.int32)
