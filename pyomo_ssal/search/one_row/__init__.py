"""The one-row search: a dynamic programme for one knapsack, also with groups or set-ups."""
