"""The objective cut: search for the optimum, and state it in a row."""
