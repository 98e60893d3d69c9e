"""Generates cuts: inequalities that hold at every feasible point, whatever the objective.

    objective/    states a finished proof of the optimum as a row
    separation/   cuts off an LP point, in rounds
    ssal/         takes the hull of the thesis's points

Each generator states its inequality, what it accepts, and why the inequality is valid.
"""
