"""Post-optimal analysis: the optimum with one binary flipped, or with one budget changed.

An integer program has no duals, so each such scenario is solved exactly, from one reading of the
model.

scenarios.py  one change, made to the arrays or for a moment to the model
budgets.py    which constraints and bounds are budgets
choosing.py   the scenarios that the user's arguments ask for
solving.py    solving them, with each solution as a start for the others
analysis.py   the public function
results.py    the answers
table.py      their table
plotting.py   their picture
"""
