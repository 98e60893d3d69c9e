"""One budget, over items of which many pairs exclude each other."""
