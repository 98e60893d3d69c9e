"""Tools around a transformed model: checking its cuts, their faces, and pictures."""
