"""`SolverFactory("ssal:NAME")`, which stands in for the solver that it names."""
