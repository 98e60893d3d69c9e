"""Lifted cuts that the LP point violates, found in rounds."""
