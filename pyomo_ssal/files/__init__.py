"""Reads and writes model files: Pyomo, MPS, LP, public knapsack instances and project tables."""
