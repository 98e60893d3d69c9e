"""Local search for good points. It claims nothing, and whoever takes a point checks it."""
