"""Three families of cuts, each in a folder, and the order in which they are tried."""
