"""The questions that come after the optimum, each answered with `ssal:`.

What would more budget buy, and what does each decision cost? What are the next-best plans? And why
is the model infeasible once a rule is added? The last two are answered by Pyomo's own tools.
"""

import io
import logging
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.alternative_solutions import enumerate_binary_solutions
from pyomo.contrib.iis.mis import compute_infeasibility_explanation

import pyomo_ssal

table = Path(__file__).with_name("projects.csv")
model = pyomo_ssal.read_model(table, profit="NPV", limits={"Cost": 100_000, "Staff": "65%"})
print(pyomo_ssal.sensitivity(model))

print("\nThe three best plans:")
# The tool leaves its own constraints on the model that it is given.
for plan in enumerate_binary_solutions(model.clone(), num_solutions=3, solver="ssal:highs"):
    chosen = [name for name, value in plan.to_dict()["solution"].items() if value]
    print(f"  {plan.objective_value:,.0f}: {', '.join(chosen)}")

print("\nWith three projects that must all be done, these constraints conflict:")
must = ["Depot", "Fleet renewal", "Website"]
model.must = pyo.Constraint(must, rule=lambda model, project: model.x[project] == 1)
# The tool logs a long account, which ends with a smallest set of constraints that conflict.
logger = logging.getLogger("explanation")
logger.addHandler(logging.StreamHandler(account := io.StringIO()))
logger.setLevel(logging.INFO)
logging.getLogger("pyomo_ssal").setLevel(logging.ERROR)  # Most of its solves are infeasible.
with capture_output(capture_fd=True):
    compute_infeasibility_explanation(model, "ssal:highs", logger=logger)
conflict = account.getvalue().partition("in MIS:")[2].splitlines()
print("\n".join(line for line in conflict if "constraint:" in line))
