"""Large-neighbourhood search (LNS): fix most integers at the incumbent, and solve the sub-MIP.

It accepts any mixed-integer program whose root LP is solved, also one with many continuous
variables. The embedded HiGHS solves each sub-MIP, and their size adapts to what it can finish.
"""
