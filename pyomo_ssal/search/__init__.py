"""Exact searches over binary rows, each in a folder, and how long they are given."""
