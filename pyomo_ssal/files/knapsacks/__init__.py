"""Files of bare numbers, in the layouts of public knapsack and assignment instances."""
