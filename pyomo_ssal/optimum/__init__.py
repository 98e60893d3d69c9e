"""Proving the optimum: which proof is tried, the shared state, and what may be claimed."""
