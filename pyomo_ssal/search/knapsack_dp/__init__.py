"""Dynamic programming over an expanding core, after Pisinger, solves a single knapsack row.

It accepts one row with general weights. Every other row must either be absorbed into
multiple-choice groups, or say that some items need a *set-up*, as x <= y does.

The bound is the Lagrangian relaxation of the knapsack row. For any multiplier r >= 0, give each
option the value  profit - r * weight.  A feasible solution is then worth at most  r * capacity
plus the values of its options. The *base* solution takes the best option of each group, and a
*move* changes one group's option at a *cost*, which is the value lost. Any solution falls short of
the base's bound by the costs of its moves, and by r times its slack. So a solution that reaches a
cutoff makes no move that costs more than the *gap* between that bound and the cutoff.
"""
