"""What the packing and reduced-cost searches share.

Both start from one point and change it by *moves*. The moves are split in two. A depth-first
tree enumerates sets of *head* moves. All sets of *tail* moves sit in a table with a bit index,
which tests 512 of them at once against the room that a node leaves.
"""
