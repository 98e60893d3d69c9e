"""Transform each instance of an OR-Library knapsack file, and solve it with GLPK.

python examples/or_library.py mknap1.txt
"""

import argparse

import pyomo.environ as pyo

import pyomo_ssal

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
try:
    glpk = pyomo_ssal.find_solver("glpk")
    for model in pyomo_ssal.read_instances(parser.parse_args().file):
        report = pyo.TransformationFactory("mkp.ssal").apply_to(model)
        pyo.assert_optimal_termination(glpk.solve(model))
        print(f"{model.doc}: {report.stop_reason}, GLPK gives {pyo.value(model.profit):.10g}")
except pyomo_ssal.SSALError as error:
    parser.error(str(error))
