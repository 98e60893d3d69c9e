"""Repairing broken rows, a few variables at a time: for rows that each hold few of them."""
