"""Exact searches maximise an integer profit over knapsack rows, and so prove an optimum.

Each method has a folder, and the files here are what the methods share. `integers` is the entry:
it expands bounded integers into binaries, and `maximise` then chooses among the methods.
"""
