"""Holds the tools that study a transformed model: checks of its cuts, their faces, and plots."""
