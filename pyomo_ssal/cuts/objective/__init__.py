"""States a finished proof of the optimum as a row, the objective cut.

rows         the lifted inequality, and why it is valid
from_parts   a cut for each part of a problem that its integer variables decide
from_mixed   a cut for a problem with a few continuous variables
from_bound   the plain cut, after a proof that dropped feasible points
safeguards   when a cut is left out although it is valid
"""
