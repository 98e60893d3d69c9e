"""The objective cut, which states a finished proof of the optimum in a row."""
