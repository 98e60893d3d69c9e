"""Models in files: Pyomo, MPS, LP, the layouts of public instances, and tables of projects."""
