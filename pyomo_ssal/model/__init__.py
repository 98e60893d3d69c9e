"""The Pyomo side: reading a model into arrays, and attaching, guarding and removing cuts."""
