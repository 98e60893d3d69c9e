"""The reduced-cost search, which suits few rows and many items."""
