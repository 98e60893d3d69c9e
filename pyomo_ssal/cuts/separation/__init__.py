"""Finds cuts that the LP point violates.

`rounds` runs the loop, `separators` calls the generators, and `filtering` chooses what is attached.
`ties` runs the same generators after an objective cut. The generators are, with their `proof`:

    bound_cuts          "bound"         x <= u y, and the like for any row that limits x
    clique_bound_cuts   "bound"         x + u sum(z) <= u, for indicators z that exclude each other
    clique_cuts         "clique"        at most one of some literals
    knapsack_cuts       "row", "rows"   lifted inequalities of one knapsack, or of a sum of them

`total_capacity` adds implied knapsacks for the last two to work on.
"""
