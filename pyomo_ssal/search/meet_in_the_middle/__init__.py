"""The meet-in-the-middle search, which suits many rows and few items."""
