"""Inner loops. Importing a compiled one imports numba, so callers do that on first use."""
