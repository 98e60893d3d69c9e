"""Linear programs: one small interface, two back ends, and proofs from their duals."""
