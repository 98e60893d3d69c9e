"""The descent through falling floors.

Looking for points worth a high floor is quick, since nearly all are pruned. If none is found, the
bound falls to that floor. So a search tries floors that fall from its bound, and the first pass
that finds a point also proves the best of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator


def falling_cutoffs(
    levels: Iterable[float], wanted: Callable[[], float], rule_out: Callable[[float], None]
) -> Iterator[float]:
    """The levels, until one is no higher than the least profit that is still `wanted`.

    Before it asks for the next, the caller must have met each wanted point worth the last.
    `rule_out` is then told that no unknown point is worth so much.
    """
    for level in levels:
        cutoff = max(level, wanted())
        yield cutoff
        rule_out(cutoff)
        if cutoff <= wanted():
            return


def widening(top: float, gap: float, growth: float) -> Iterator[float]:
    """Levels ever further below the top."""
    while True:
        yield top - gap
        gap *= growth
