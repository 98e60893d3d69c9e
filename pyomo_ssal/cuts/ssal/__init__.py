"""Implements Synchronized Simultaneous Approximate Lifting (SSAL), from Morrison's thesis.

    a1 * (sum of x over E1)  +  a2 * (sum of x over E2)  <=  b,    and likewise for more sets

Accepts knapsacks over binaries, and disjoint sets of those binaries. `sets` creates the sets,
`points` bounds how many of their items fit together, and `hull` turns the points into
inequalities. `hull_cuts` joins the steps.

It is valid because the counts of every feasible x lie at or below one of the points, all points
satisfy the inequality, and no coefficient is negative.
"""
