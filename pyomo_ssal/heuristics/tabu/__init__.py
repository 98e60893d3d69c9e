"""Tabu search over pairs of moves, after Vasquez and Hao (2001).

It asks for more profit than the incumbent has, and in each step takes the pair of moves that leaves
the least weighted violation. It accepts a problem whose rows are few or dense, as in a
multidimensional knapsack, and which has few continuous or implied variables. It needs the root LP,
whose duals weight the rows and whose reduced costs select the moves.
"""
