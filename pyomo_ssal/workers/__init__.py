"""The workers that the scheduler runs. They share only the state, the root LP and the cuts.

root.py        the LP relaxation
separation.py  cuts from the LP's point, or the thesis's
exact.py       the exact searches, and the cuts that state their proof
heuristics.py  the primal heuristics
pool.py        all of them for one model, and when they have finished
"""
