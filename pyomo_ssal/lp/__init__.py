"""Solves linear programs behind one small interface, and proves bounds from their duals.

There are two back ends: the embedded HiGHS, and any Pyomo solver. No answer of theirs is trusted.
`proof` turns an answer into a bound or a verdict that holds even if the answer was wrong.
"""
