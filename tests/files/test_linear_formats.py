"""Tests MPS and LP files, as solvers write them and as people type them."""

import subprocess

import highspy
import pulp
import pyscipopt
import pytest
from support import exact_optimum

from pyomo_ssal import SSALError, find_solver, read_model
from pyomo_ssal.files.writing import write_model

MPS = """NAME          test
ROWS
 N  gain
 L  cap
COLUMNS
    M         'MARKER'                 'INTORG'
    one       gain      3              cap       2
    two       gain      2              cap       2
    M         'MARKER'                 'INTEND'
    part      gain      1.5            cap       1
RHS
    side      cap       3.5
BOUNDS
 UP limits    one       1
 UP limits    part      1
ENDATA
"""
MAX_MPS = MPS.replace("ROWS", "OBJSENSE\n    MAX\nROWS")
LP = """Maximize
 gain: 3 one + 2 two + 1.5 part
Subject To
 cap: 2 one + 2 two + part <= 3.5
Bounds
 part <= 1
Binary
 one two
End
"""
SPELLINGS = {
    "PuLP's sense.mps": "*SENSE:Maximize\n" + MPS,
    "sense on one line.mps": MPS.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS"),
    "sense first.mps": "OBJSENSE\nmax\n" + MPS,
    "second objective.mps": MAX_MPS.replace("ROWS", "OBJNAME gain\nROWS\n N  other"),
    "sections as names.mps": MAX_MPS.replace("one ", "name").replace("part", "RHS "),
    "not indented.mps": MAX_MPS.replace("\n    ", "\n").replace("two", "NAME"),
    "dollar comments.mps": MAX_MPS.replace("cap\n", "cap $ kg\n").replace("3.5", "3.5 $at most"),
    "dollar names.mps": MAX_MPS.replace("cap", "$ca").replace("one", "$on"),
    "hash name.mps": MAX_MPS.replace("two", "#"),
    "spaces.mps": MAX_MPS.replace("one", "o e").replace("cap", "c p").replace("side", "    "),
    "no sets.mps": MAX_MPS.replace("side", "").replace("limits", ""),
    "fortran.mps": MAX_MPS.replace("3.5", ".35D1"),
    "brackets.lp": LP.replace("one", "x[0,a-b]").replace("two", "x[1]"),
    "gurobi.lp": "\\ LP format - for model browsing\n" + LP.replace("part", "north-east"),
    "commas.lp": LP.replace("one two", "one, two"),
    "tight commas.lp": LP.replace("one two", "one,two;"),
    "hash row.lp": LP.replace(" cap:", "#1:"),
    "hash names.lp": LP.replace("2 one", "2\n#1\n").replace("one", "#1"),
    "keywords as names.lp": LP.replace("one", "bin").replace("two", "end").replace("cap", "st"),
    "one line.lp": LP.replace("\n", " ").replace(" + ", "+"),
    "constant on the left.lp": LP.replace("part <= 3.5", "part - 1 =< 2.5"),
    "range.lp": LP.replace("cap:", "cap: -1 <="),
    "side first.lp": LP.replace("cap:", "cap: 3.5 >=").replace(" <= 3.5", ""),
    "repeated term.lp": LP.replace("2 one", "one + one"),
    "empty sections.lp": LP.replace("End", "gen\nsemi-continuous\nEnd\nThanks"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_same_problem(read, name):
    model = read(name, SPELLINGS[name])
    assert model.doc.endswith("maximise, 3 variables (2 binary, 1 continuous), 1 constraint")
    assert exact_optimum(model) == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ("UP s part -2", (None, -2)),
        ("UP s part -2\n LO s part -5", (-5, -2)),
        ("UP s part 0", (0, 0)),
        ("MI s part", (None, None)),
        ("UP s part 1e30", (0, None)),
        ("BV part 1", (0, 1)),
    ],
)
def test_mps_bounds(read, lines, bounds):
    content = MPS[: MPS.index(" UP")] + f" {lines}\nENDATA"
    assert read("a.mps", content).x["part"].bounds == bounds


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [("L", -2, (1.5, 3.5)), ("G", 2, (3.5, 5.5)), ("E", 2, (3.5, 5.5)), ("E", -2, (1.5, 3.5))],
)
def test_mps_ranges(read, kind, width, sides):
    content = MPS.replace(" L ", f" {kind} ").replace("BOUNDS", f"RANGES\n r cap {width}\nBOUNDS")
    row = read("a.mps", content).row["cap"]
    assert (row.lb, row.ub) == sides


def test_a_sense_may_be_given_only_to_a_file_that_states_no_other(read):
    assert exact_optimum(read("a.mps", MPS)) == 0
    assert exact_optimum(read("a.mps", MPS, sense="max")) == pytest.approx(4.5)
    with pytest.raises(SSALError, match="states the sense max"):
        read("a.mps", MAX_MPS, sense="min")


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("mps", "ROWS", "OBJSENCE\n MAX\nROWS", "line 2 has 'OBJSENCE'"),
        ("mps", "ROWS", "OBJNAME cap\nROWS", "not a row of type N"),
        ("mps", "ROWS", "*SENSE:Minimize\nOBJSENSE MAX\nROWS", "line 3 contradicts"),
        ("mps", "RHS", " one cap 1\nRHS", "line 11 returns to the column 'one'"),
        ("mps", "RHS", "#part cap 1\nRHS", "line 11 may be a comment"),
        ("mps", "BOUNDS", " other cap 9\nBOUNDS", "line 13 starts a second set"),
        ("mps", "limits    part", "limits    prat", "line 15 has 'prat'"),
        ("mps", "ENDATA", "QUADOBJ\n one one 2\nENDATA", "quadratic"),
        ("mps", "ENDATA", " SC limits two 3\nENDATA", "semi-continuous"),
        ("lp", "+ 2 two + 1.5", "2 two + 1.5", "line 2 has '2'"),
        ("lp", "1.5", "1,5", "line 2 has ','"),
        ("lp", "<= 3.5", "<= 3.5 two\n - one <= 0", "line 4 goes on with 'two'"),
        ("lp", "+ part", "+ part/2", "line 4 has '/'"),
        ("lp", "cap:", "cap: one = 1 ->", "line 4"),
        ("lp", "Binary", "Binry", "line 8 has 'one'"),
        ("lp", "Binary", "int", "LINDO"),
        ("lp", "Binary", "End\nBinary", "line 8 has 'Binary' after End"),
        ("lp", "End", "SOS\n s: S1:: one:1 two:2\nEnd", "special ordered set"),
    ],
)
def test_what_could_be_misread_is_refused(read, kind, old, new, message):
    with pytest.raises(SSALError, match=message):
        read(f"a.{kind}", {"mps": MPS, "lp": LP}[kind].replace(old, new))


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_files_of_real_writers(tmp_path, ending):
    problem = pulp.LpProblem("mixed", pulp.LpMaximize)
    pick, count = pulp.LpVariable("pick", cat="Binary"), pulp.LpVariable("count", 0, cat="Integer")
    debt, shift = pulp.LpVariable("debt", None, -2), pulp.LpVariable("shift")
    problem += 5 * pick + 2 * count + debt - shift
    problem += 3 * pick + 2 * count <= 10
    problem += shift - debt >= 0.5 * count
    path = str(tmp_path / f"model.{ending}")

    {"lp": problem.writeLP, "mps": problem.writeMPS}[ending](path)
    model = read_model(path)
    optima = [exact_optimum(model)]
    write_model(model, tmp_path / f"model.{ending}")
    optima.append(exact_optimum(read_model(path)))
    scip = pyscipopt.Model()
    scip.readProblem(path)
    scip.writeProblem(path)
    optima.append(exact_optimum(read_model(path)))
    highs = highspy.Highs()
    highs.readModel(path)
    highs.writeModel(path)
    optima.append(exact_optimum(read_model(path)))
    assert optima == pytest.approx([9.5] * 4)


def test_glpsol_reads_our_minimising_mps_and_we_read_its(read, tmp_path):
    content = "Min\n -2 a - b\nst\n 2 a + 3 b <= 7\nBounds\n a free\nGeneral\n a b\nEnd"
    assert write_model(read("a.lp", content), tmp_path / "ours.mps") is None
    glpsol = find_solver("glpk").executable()
    subprocess.run([glpsol, "--freemps", "ours.mps", "--wmps", "its.mps"], cwd=tmp_path, check=True)
    assert "10E20" not in (tmp_path / "ours.mps").read_text()
    assert exact_optimum(read_model(tmp_path / "its.mps")) == -6


def test_a_fixed_mps_file_may_leave_out_the_name_of_a_column_that_goes_on(read):
    entry = "    part      gain      1.5"
    continued = MPS.replace(f"{entry}            cap ", f"{entry}\n              cap ")
    assert continued != MPS
    assert exact_optimum(read("a.mps", continued, sense="max")) == 4.5
