"""Reads MPS and LP files."""
