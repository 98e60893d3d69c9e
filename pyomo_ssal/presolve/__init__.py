"""Reduces a problem, and finds the structures in it.

    substitution      eliminates variables that a row defines     keeps every feasible point (*)
    bound_tightening  derives bounds from the rows                keeps every feasible point
    constant_terms    drops objective terms that equations fix    keeps every feasible point
    projection        relaxes the rows to knapsacks in integers   keeps every feasible point (*)
    dominance         bounds variables that have no profit,       keeps only an optimum
                      and makes implied integers integer

(*) In the variables that remain.

A claim may rest on any of them. A cut may rest only on those that keep every feasible point, unless
it states just the optimal value.

`presolving.presolve` runs the first three. `capacities` changes nothing: it finds capacities, their
indicator variables, and demands. `inexact` is the arithmetic that tracks rounding errors.
"""
