"""The meet-in-the-middle and reduced-cost searches share this tree and its look-up table.

Both start from one solution, the *origin*, and change it by *moves*. The moves are split in two. A
depth-first tree enumerates sets of *head* moves. All sets of *tail* moves sit in a table with a
bitmap index, which tests 512 of them at once against the slack that a node leaves in each row.
"""
