"""Weighted-violation search: local search with constraint weighting, as in the breakout method.

Each step samples moves that repair a violated row, and takes the one that most lowers the weighted
sum of violations. In a local minimum, the weights of the violated rows grow. The objective is one
more row, which asks for more profit than the best solution has. A move is a short ejection chain.

It accepts any problem, with or without its root LP, and suits those with sparse rows and few
continuous decision variables.
"""
