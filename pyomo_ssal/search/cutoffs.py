"""A search can find the optimum by passes at falling cutoffs, as in iterative deepening.

A pass with a high cutoff is quick, since nearly every node is pruned. If it finds no solution, the
bound falls to that cutoff. So a search tries cutoffs that fall from its bound, and the first pass
that reaches its cutoff also proves the optimum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator


def falling_cutoffs(
    levels: Iterable[float], wanted: Callable[[], float], rule_out: Callable[[float], None]
) -> Iterator[float]:
    """Yield the levels as cutoffs, down to the least profit that is still `wanted`.

    Before it asks for the next cutoff, the caller must have found each wanted solution that reaches
    the last one. `rule_out` is then told that no unknown solution is worth so much.
    """
    for level in levels:
        cutoff = max(level, wanted())
        yield cutoff
        rule_out(cutoff)
        if cutoff <= wanted():
            return


def geometric_levels(bound: float, gap: float, growth: float) -> Iterator[float]:
    """Yield levels below the bound without end, at a gap that grows by a constant factor."""
    while True:
        yield bound - gap
        gap *= growth
