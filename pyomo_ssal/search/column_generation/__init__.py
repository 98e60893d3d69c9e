"""Column generation for identical blocks, after Gilmore and Gomory, with a diving heuristic.

It accepts problems in which blocks of a few kinds meet demands between them, at non-negative
integer costs: bins, rolls, trucks, servers, machines. A block may have any rows over its own
bounded integers, and must be allowed to stay empty.

A *pattern* is one way to fill one block. The master LP mixes patterns, and gives a dual value
u >= 0 to each demand. Pricing finds the pattern of each kind with the most *value*, which is
u.(what it covers) less its cost. That pattern is the LP's next column, and also gives a bound.
A solution covers at least the demands, so

    its cost  >=  its cost - u.(covered - demand)  =  u.demand - the sum of its patterns' values,

and no block's pattern has more value than the best of its kind. This holds for any u >= 0.

There is no branching. If the bound and the dive's solution do not meet, other searches take over.
`optimum.column_generation` runs the method on a model.
"""
