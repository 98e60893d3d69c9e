"""Reads a Pyomo model into arrays, and attaches, guards and removes its cuts."""
