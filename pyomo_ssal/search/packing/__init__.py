"""The packing search, which suits many rows and few items."""
