"""The Lagrangian branch and bound: knapsacks on disjoint variables, tied together by other rows.

Assignment, plant location, p-median, multiple knapsacks and bin packing all have this shape.
The knapsacks are kept as *blocks*, and the other rows are priced as *links*. A tree on that
Lagrangian bound then has cheap nodes (after Posta, Ferland and Michelon).
"""
