"""Exact searches over binary rows: how they are planned, estimated and spread over workers.

Every search starts from one point and changes it by *moves*. The moves are split in two.
A depth-first tree enumerates sets of *head* moves. All sets of *tail* moves sit in a table
with a bit index, which tests 512 of them at once against the room that a node leaves.
"""
