"""Identical blocks that meet demands between them: bins, rolls, trucks, servers, machines.

A *pattern* is one way to fill one block. An LP mixes patterns, and its duals price the demands.
The best pattern at those prices gives both a bound and the LP's next column (Gilmore and Gomory).
"""
