"""Branching on the LP above the table search, for as long as that lessens the work.

With many rows, many items are basic, and their moves cost nothing. Pinning one and solving the
LP again lowers the bound in both halves, so each has far fewer sets of moves within its gap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pyomo_ssal.search.reduced_cost.layers import Layer, Layers
from pyomo_ssal.search.reduced_cost.plan import LayerJob, plan_layer

#: A shorter walk is not worth the LPs and plans of two halves.
_SHORT_SECONDS = 0.05
#: With more rows than these, halves of a long walk may need more time than the whole, since their
#: own halves gain more. With few, they would go on needing more.
FEW_ROWS, _LONG_SECONDS, _MOST_GROWTH = 7, 0.2, 1.5
#: One more item is tried for each so many seconds of a walk, up to a limit.
_SECONDS_PER_CANDIDATE, _MOST_CANDIDATES = 0.25, 16
#: No branching brings a longer walk into reach.
HOPELESS_SECONDS = 1e9


class _Piece(NamedTuple):
    layer: Layer
    job: LayerJob


@dataclass(frozen=True)
class Sweep:
    """Walks of all points whose bound, less the cost of their moves, is at least a level."""

    layers: Layers
    level: float
    #: Gives the least profit that is still of interest, which rises as points are found.
    cutoff: Callable[[], int]

    def unbranched_seconds(self) -> float:
        seconds = 0.0
        for piece in self._layers():
            seconds += piece.job.seconds
            if seconds > HOPELESS_SECONDS:
                break
        return seconds

    def jobs(self, total_seconds: float | None = None) -> Iterator[LayerJob]:
        """Depth first, the higher bound first. In progress, each counts as a share of the total."""
        pieces = list(self._layers())
        yield from self._jobs(pieces, total_seconds or _seconds(pieces))

    def _jobs(self, pieces: list[_Piece], seconds: float) -> Iterator[LayerJob]:
        for layer, job in pieces:
            share = seconds * job.seconds / _seconds(pieces)
            if layer.bound < max(self.level, cutoff := self.cutoff()):
                continue
            piece = _Piece(layer, job) if job.cutoff == cutoff else self._piece(layer)
            if (halves := self._halves(piece)) is None:
                yield replace(piece.job, counts_as=share)
            else:
                yield from self._jobs(halves, share)

    def _layers(self) -> Iterator[_Piece]:
        return map(self._piece, self.layers.worth_at_least(max(self.level, self.cutoff())))

    def _piece(self, layer: Layer) -> _Piece:
        cutoff = self.cutoff()
        return _Piece(layer, plan_layer(layer, layer.bound - max(self.level, cutoff), cutoff))

    def _halves(self, piece: _Piece) -> list[_Piece] | None:
        seconds, least = piece.job.seconds, max(self.level, self.cutoff())
        if seconds < _SHORT_SECONDS:
            return None
        count = min(_MOST_CANDIDATES, 1 + int(seconds / _SECONDS_PER_CANDIDATE))
        items = self.layers.doubtful_items(piece.layer)[:count]
        splits = (
            [
                self._piece(half)
                for half in self.layers.halves(piece.layer, item)
                if half.bound >= least
            ]
            for item in items
        )
        best = min(splits, key=_seconds, default=None)
        is_patient = seconds > _LONG_SECONDS and len(piece.layer.origin.room) > FEW_ROWS
        if best is None or _seconds(best) > seconds * (_MOST_GROWTH if is_patient else 0.9):
            return None
        return sorted(best, key=lambda half: -half.layer.bound)


def _seconds(pieces: list[_Piece]) -> float:
    return sum(piece.job.seconds for piece in pieces)
