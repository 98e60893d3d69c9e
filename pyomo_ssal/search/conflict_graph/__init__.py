"""Branch and bound with a weighted clique cover bound solves the knapsack problem with conflicts.

It accepts one knapsack row, the *budget*, and many rows that each allow at most one of their
items. No weight or capacity may be negative. Two items that share such a row are neighbours in the
conflict graph.

The bound relaxes the budget with a Lagrangian multiplier r >= 0. A node can then gain at most
r * slack plus the *Lagrangian profits*, profit - r * weight, of the items that it adds. Cliques of
the conflict graph are given nonnegative shares, so that the shares of an item's cliques add up to
at least its Lagrangian profit. A solution holds at most one item of each clique, so the node gains
at most r * slack plus the sum of the shares. This holds for any r and any such cliques.
"""
