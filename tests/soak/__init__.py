"""Seeded models of every kind that we make claims about, and a judge that shares no code with us.

structures.py  twists.py    a case in small whole numbers, around a planted point
points.py                   its feasible points, by enumeration or by HiGHS
spelling.py                 the case as a user might write it, as a script
judging.py  runs.py         each claim against those points; each search and entrance in turn
"""
