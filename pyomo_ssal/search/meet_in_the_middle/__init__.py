"""Meet in the middle enumerates sets of heavy items, and completes each from a look-up table.

It accepts any rows over at most 128 binaries, and suits many rows and few items. The heavy items
are the head of `lookup_table`, and the light ones its tail.

It needs no LP. A set of heavy items is pruned only if it violates a row by more than the negative
weights of all later items can free, or if all later positive profits cannot lift it to the cutoff.
"""
