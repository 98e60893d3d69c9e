"""Sets, points, hulls, lifting and selection: functions over arrays, with no Pyomo in them."""
