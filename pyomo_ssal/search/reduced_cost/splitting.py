"""Branching on the LP above the table search, for as long as that lessens the work.

With many rows, many items are basic, and their moves cost nothing. Pinning one and solving the
LP again lowers the bound in both halves, so each has far fewer sets of moves within its gap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.search.reduced_cost.layers import Layer, Layers
from pyomo_ssal.search.reduced_cost.plan import LayerJob, plan_layer

#: A shorter walk is not worth the LPs and plans of two halves.
_SHORT_SECONDS = 0.05
#: Halves may need this share of the whole's time. It is over 1, since their own halves may gain.
_LEAST_GAIN = 1.0
#: A walk this long is worth trying several items to branch on.
_LONG_SECONDS, _CANDIDATES = 2.0, 3
#: No branching brings a longer walk into reach.
_HOPELESS_SECONDS = 1e9


class _Piece(NamedTuple):
    layer: Layer
    job: LayerJob


@dataclass(frozen=True)
class Sweep:
    """Walks of all points whose bound, less the cost of their moves, is at least a level."""

    layers: Layers
    level: float
    #: Gives the least profit that is still of interest, which rises as points are found.
    floor: Callable[[], int]

    def seconds(self, probes: int = 1) -> float:
        """The layers' estimates, times what branching makes of them along random paths (Knuth)."""
        pieces: list[_Piece] = []
        for piece in self._layers():
            pieces.append(piece)
            if _seconds(pieces) > _HOPELESS_SECONDS:
                return _seconds(pieces)
        if not probes or max((piece.job.seconds for piece in pieces), default=0) < _SHORT_SECONDS:
            return _seconds(pieces)
        random = np.random.default_rng(0)
        return float(np.mean([self._probe(pieces, random) for _ in range(probes)]))

    def jobs(self, total_seconds: float | None = None) -> Iterator[LayerJob]:
        """Depth first, the higher bound first. For progress, each counts as a share of the total."""
        pieces = list(self._layers())
        yield from self._jobs(pieces, total_seconds or _seconds(pieces))

    def _jobs(self, pieces: list[_Piece], seconds: float) -> Iterator[LayerJob]:
        for layer, job in pieces:
            share = seconds * job.seconds / _seconds(pieces)
            if layer.bound < max(self.level, floor := self.floor()):
                continue
            piece = _Piece(layer, job) if job.floor == floor else self._piece(layer)
            if (halves := self._halves(piece)) is None:
                yield replace(piece.job, counts_as=share)
            else:
                yield from self._jobs(halves, share)

    def _probe(self, pieces: list[_Piece], random: np.random.Generator) -> float:
        seconds = _seconds(pieces)
        while pieces:
            own = np.array([piece.job.seconds for piece in pieces])
            piece = pieces[random.choice(len(own), p=own / own.sum())]
            if (halves := self._halves(piece)) is None:
                break
            seconds, pieces = seconds * _seconds(halves) / piece.job.seconds, halves
        return seconds

    def _layers(self) -> Iterator[_Piece]:
        return map(self._piece, self.layers.worth_at_least(max(self.level, self.floor())))

    def _piece(self, layer: Layer) -> _Piece:
        floor = self.floor()
        return _Piece(layer, plan_layer(layer, layer.bound - max(self.level, floor), floor))

    def _halves(self, piece: _Piece) -> list[_Piece] | None:
        seconds, least = piece.job.seconds, max(self.level, self.floor())
        if seconds < _SHORT_SECONDS:
            return None
        items = self.layers.doubtful_items(piece.layer)[
            : _CANDIDATES if seconds > _LONG_SECONDS else 1
        ]
        splits = (
            [
                self._piece(half)
                for half in self.layers.halves(piece.layer, item)
                if half.bound >= least
            ]
            for item in items
        )
        best = min(splits, key=_seconds, default=None)
        if best is None or _seconds(best) > _LEAST_GAIN * seconds:
            return None
        return sorted(best, key=lambda half: -half.layer.bound)


def _seconds(pieces: list[_Piece]) -> float:
    return sum(piece.job.seconds for piece in pieces)
