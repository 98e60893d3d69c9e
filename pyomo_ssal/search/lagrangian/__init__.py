"""Lagrangian branch and bound, after Posta, Ferland and Michelon.

It accepts binary problems that consist of knapsacks on disjoint variables, tied together by other
rows. Assignment, plant location, p-median, multiple knapsacks and bin packing all have this shape:

    maximise  p.x
    such that w_b.x_b <= c_b,  and x_b = 0 while b's indicator is closed     (the blocks b)
              lower <= A x <= upper                                          (the linking rows)

The linking rows are dualised. Give each a multiplier u, and let s be its upper side where u > 0 and
its lower side where u < 0. Every feasible point has u.(s - A x) >= 0, and so

    p.x  <=  u.s + max (p - u A).x  over the blocks alone.

This bound is valid for any u. The maximum falls apart into one knapsack for each block, which makes
the nodes of the tree cheap. One more knapsack, the *top block*, decides which blocks are open.

From the part to the kernels' model:

    block_rows     chooses the rows that become blocks
    blocks         brings them into standard form: complemented items, and indicators
    top_row        chooses the row of the top block
    linking_rows   turns the other rows into ranges
    covers         makes equations of some of those; the one step here that drops feasible points
    structure      puts these together, and states how the model's variables map to the part's

The search: `search` solves the root, and `passes` runs the `tree` at falling cutoffs. A node uses
`propagation`, `relaxation` and `knapsack`. `heuristics` and `surrogate` supply solutions.
"""
