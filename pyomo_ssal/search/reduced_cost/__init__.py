"""Implicit enumeration by reduced costs, after Vimont, Boussier and Vasquez, suits few rows.

It accepts any rows over binaries that fit into a dense matrix, and is meant for multidimensional
knapsacks with many items. Small rows are absorbed into groups of options. The solutions are split
into *hyperplanes*, on each of which the *cardinality*, or number of items, is a constant k.

The bound is a Lagrangian relaxation. Take any multipliers y >= 0 for the rows and any u for the
cardinality, and give each option the value  profit - y.weight - u * cardinality.  A feasible
solution with k items is worth at most  y.capacity + u * k + the values of its options.  The origin
takes the best option of each group, and a move to another option has the lost value as its reduced
cost. A solution falls short of the origin's bound by at least the costs of its moves. So only sets
of moves that cost at most the gap between that bound and the cutoff need to be enumerated. The LP
only suggests y and u, so its errors cannot make the bound wrong.
"""
