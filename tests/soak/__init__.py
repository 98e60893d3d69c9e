"""Seeded models of every kind that we make claims about, and a judge that shares no code with us.

structures/  twists.py    a case in small numbers, around a planted point
points.py                 its feasible points, by enumeration or by HiGHS
spelling.py               the case as a user might write it, as a script
answers.py                what a user gets from a real solver, with us or without
judging.py                each claim and each answer against those points
runs.py                   each search, entrance and solver in turn
control.py                the only file that reaches into the package, to steer it
"""
