"""The records between stages, as arrays. Nothing here knows Pyomo, an LP solver or a search."""
