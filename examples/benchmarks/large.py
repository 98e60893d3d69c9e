"""Models at the sizes that people really build, in spellings that a search must see through."""

import numpy as np
import pyomo.environ as pyo
from formulations import dot, each_once, minimising, new_model, variables


def fleet(random, orders=120, vans=200):
    """Far more vans than are needed, kept in order, and a distance that no choice changes."""
    loads, distances = random.integers(8, 48, orders), random.uniform(5, 250, orders)
    x, used = variables(model := new_model(), "x", vans, orders), variables(model, "y", vans)
    each_once(model, x.T)
    for van, (own, is_used) in enumerate(zip(x, used)):
        model.rows.add(dot(loads, own) <= 100 * is_used)
        for order in own:
            model.rows.add(order <= is_used)
        if van:
            model.rows.add(is_used <= used[van - 1])
    return minimising(model, dot([1e5] * vans, used) + dot(np.tile(1e-4 * distances, vans), x))


def containers(random, orders=280):
    """Weight, volume and pallets. The simplex method is slow on its relaxation."""
    pallets = random.integers(2, 27, orders)
    weights, volumes = (
        np.round(pallets * random.uniform(*span, orders)) for span in [(200, 1100), (30, 110)]
    )
    x, used = variables(model := new_model(), "x", orders, orders), variables(model, "y", orders)
    each_once(model, x.T)
    for own, is_used in zip(x, used):
        for loads, capacity in (weights, 30_000), (volumes, 3600), (pallets, 48):
            model.rows.add(dot(loads, own) <= capacity * is_used)
    return minimising(model, dot([1] * orders, used))


def overtime(random, agents=10, jobs=50, weeks=4):
    """Agents are hired once, jobs are assigned each week, and hours over capacity have a price."""
    hours, costs = (random.integers(5, most, (agents, jobs)) for most in (26, 30))
    is_due = random.random((weeks, jobs)) < 0.6
    hired = variables(model := new_model(), "y", agents)
    x = variables(model, "x", weeks, agents, jobs)
    over = variables(model, "over", weeks, agents, domain=pyo.NonNegativeReals)
    for week in range(weeks):
        for agent in range(agents):
            work = dot(hours[agent], x[week, agent])
            model.rows.add(work <= 75 * hired[agent] + over[week, agent])
        for job in range(jobs):
            model.rows.add(pyo.quicksum(x[week, :, job]) == int(is_due[week, job]))
    wages = dot(random.integers(150, 260, agents), hired) + dot([9] * over.size, over)
    return minimising(model, wages + dot(np.tile(costs.ravel(), weeks), x))


LARGE = {model.__name__: model for model in (fleet, containers, overtime)}
