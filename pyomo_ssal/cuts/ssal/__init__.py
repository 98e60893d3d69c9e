"""The thesis: deal sets, find their points, take the hull, and filter."""
