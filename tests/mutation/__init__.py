"""Mutation testing: how many small breaks of the code do the tests and the soak catch?

areas.py      the code that bounds, drops solutions or claims, and its nearest tests
operators.py  the small changes of a syntax tree
mutants.py    a seeded sample of those changes, and importing the package with one of them
trial.py      the tests and the soak against one mutant, in a process of its own
"""
