"""The `ssal:NAME` solver, which runs our workers beside the named solver."""
