"""Holds the records that all stages share, as arrays. It knows no Pyomo, LP solver or search."""
