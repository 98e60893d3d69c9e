"""The steps before and after the workers: reading, the final check, the log and the report."""
