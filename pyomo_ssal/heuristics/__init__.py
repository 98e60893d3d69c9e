"""Primal heuristics: local search for good solutions of a mixed-integer program.

They prove nothing, and the caller checks each solution that they return. `portfolio` chooses among
tabu search, weighted-violation search and large-neighbourhood search, which all work on one
`SearchSpace`.
"""
