"""The hiker of Morrison's thesis, as an abstract model. It needs no import of pyomo_ssal:

pyomo-ssal solve examples/hiker.py examples/hiker.dat
pyomo solve --solver=glpk --transform=mkp.ssal examples/hiker.py examples/hiker.dat
"""

import pyomo.environ as pyo

model = pyo.AbstractModel()
model.ITEMS = pyo.Set()
model.LIMITS = pyo.Set()
model.benefit = pyo.Param(model.ITEMS)
model.use = pyo.Param(model.LIMITS, model.ITEMS)
model.capacity = pyo.Param(model.LIMITS)
model.x = pyo.Var(model.ITEMS, domain=pyo.Binary)


@model.Objective(sense=pyo.maximize)
def total_benefit(model):
    return sum(model.benefit[item] * model.x[item] for item in model.ITEMS)


@model.Constraint(model.LIMITS)
def fits(model, limit):
    load = sum(model.use[limit, item] * model.x[item] for item in model.ITEMS)
    return load <= model.capacity[limit]
