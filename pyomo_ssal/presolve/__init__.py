"""Presolve: reductions of the problem, and the structures that they reveal."""
