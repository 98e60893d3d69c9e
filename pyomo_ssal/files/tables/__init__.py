"""Tables of projects, as CSV or Excel."""
