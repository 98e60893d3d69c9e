"""Proving the optimum: which proof is tried, and when a point may be called optimal."""
