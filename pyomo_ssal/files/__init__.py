"""Models in files: Pyomo, MPS, LP and OR-Library's knapsack layouts."""
