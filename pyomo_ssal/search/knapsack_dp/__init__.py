"""The knapsack dynamic programme: a dynamic programme for one knapsack, also with groups or set-ups."""
