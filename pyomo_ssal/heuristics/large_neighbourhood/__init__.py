"""Freeing a part of the best point, and solving for that part exactly."""
