"""Tabu search over pairs of moves: for rows that are few, or that hold most of the variables."""
