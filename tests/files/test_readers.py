"""Files as people save them, and as they arrive broken."""

import gzip

import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn
from support import (
    DATA,
    HIKER_CAPACITIES,
    HIKER_PROFITS,
    HIKER_WEIGHTS,
    ROOT,
    needs_data,
    solve,
    ssal,
)

from pyomo_ssal import SSALError, read_instances, read_model
from pyomo_ssal.files import building, text


def lines(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


MKNAP1 = lines([12, 3, 0], HIKER_PROFITS, *HIKER_WEIGHTS, HIKER_CAPACITIES)
MKNAP2 = lines([3, 12], HIKER_PROFITS, HIKER_CAPACITIES, *HIKER_WEIGHTS)
PER_LINE = lines([12, 3, 574], HIKER_CAPACITIES, *zip(HIKER_PROFITS, *HIKER_WEIGHTS))
LP = "Maximize\n obj: 3 a + 2 b + 1.5 c + 4\nSubject To\n cap: 2 a + 2 b + c <= 3.5\n"
LP += "Bounds\n c <= 1\nBinary\n a b\nEnd\n"
MPS = """NAME test
ROWS
 N obj
 L cap
COLUMNS
 M 'MARKER' 'INTORG'
 a obj -3 cap 2
 b obj -2 cap 2
 M 'MARKER' 'INTEND'
 c obj -1.5 cap 1
RHS
 rhs cap 3.5
BOUNDS
 UP bnd a 1
 UP bnd b 1
 UP bnd c 1
ENDATA
"""
FILES = {
    "single.txt": (MKNAP1, 574),
    "counted.txt": ("1\n" + MKNAP1, 574),
    "sac.dat": (MKNAP2 + "574\n", 574),
    "no-optimum.dat": (MKNAP2, 574),
    "items.txt": (PER_LINE, 574),
    "model.lp": (LP, 8.5),
    "model.mps": (MPS, -4.5),
}
SAVINGS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: text.replace("\n", "\n \n").encode(),
    "comments": lambda text: text.replace("\n", "\n# 1 2 3\n", 2).encode(),
    "tight comments": lambda text: text.replace("\n", "\n#1 2 3\n", 2).encode(),
    "title": lambda text: f"Café budget, run 2 of 5\n{text}".encode("cp1252"),
    "title like a sense": lambda text: f"Maximum café budget, run 2 of 5\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def numbers_of(model):
    parts = [*model.component_data_objects((pyo.Objective, pyo.Constraint))]
    bodies = [generate_standard_repn(getattr(part, "body", part.expr)) for part in parts]
    return [(body.linear_coefs, getattr(part, "ub", None)) for body, part in zip(bodies, parts)]


@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_model(read, name):
    content, optimum = FILES[name]
    clean = read(name, content)
    assert solve(clean) == pytest.approx(optimum)
    for saving, encode in SAVINGS.items():
        ending = ".GZ" if saving == "gzip" else ""
        assert numbers_of(read(name.upper() + ending, encode(content))) == numbers_of(clean), saving


@pytest.mark.parametrize(
    ("content", "layout"),
    [(MKNAP1, "mknap1"), (MKNAP2 + "574", "mknap2"), (PER_LINE, "item-per-line")],
)
@pytest.mark.parametrize("separator", [None, " ", "\n"])
def test_equal_counts_are_told_apart_and_the_layout_is_said(read, content, layout, separator):
    content = separator.join(content.split()) if separator else content
    assert len(content.split()) == 54
    model = read("file.txt", content)
    assert f"in the {layout} layout" in model.doc
    assert solve(model) == pytest.approx(574)


def test_two_credible_readings_are_refused_until_one_is_named(read):
    content = "2 2 9 1 8 9 3 2 4 9 9"
    with pytest.raises(SSALError, match="--layout"):
        read("both.txt", content)
    assert solve(read("both.txt", content, layout="mknap1")) == 8
    assert solve(read("both.txt", content, layout="mknap2")) == 9


@pytest.mark.parametrize("name", ["single.txt", "counted.txt", "no-optimum.dat", "items.txt"])
def test_no_truncated_knapsack_file_is_read_as_another_problem(read, name):
    content = FILES[name][0].rstrip()
    for end in (place for place, character in enumerate(content) if character.isspace()):
        with pytest.raises(SSALError):
            read(name, content[:end])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", MKNAP1[:-7], "2 of the 3 capacities missing"),
        ("a.txt", "3\n" + MKNAP1, "2 of its 3 instances missing"),
        ("a.txt", MKNAP1 + "7 7\n", "2 numbers more than its header announces"),
        ("a.txt", MKNAP1.replace("107", "1O7"), "line 2 has '1O7'"),
        ("a.txt", MKNAP1.replace("107", "nan"), "line 2 has 'nan'"),
        ("a.txt", "1000000000 1000000 0\n1 2 3\n", "limit of 5,000,000"),
        ("a.csv", "weight,value\n" + "3,4\n5,6\n" * 4, "no capacity"),
        ("a.txt", "", "is empty"),
        ("a.txt", b"\x89PNG\0\0\0\1", "not a text file"),
        ("a.txt.gz", gzip.compress(MKNAP1.encode(), mtime=0)[:-12], "gzip stream ends early"),
        ("a.mps", MPS[:-7], "ENDATA line is missing"),
        ("a.mps", MPS.replace("-1.5", "-1,5"), "line 10 has '-1,5'"),
        ("a.mps", MPS.replace("rhs cap", "rhs cup"), "cup"),
        ("a.mps", MKNAP1, "no line starts with NAME or ROWS"),
        ("a.lp", LP[:-4], "end line is missing"),
        ("a.lp", LP.replace("<= 3.5", "<="), "line 4 ends where a number should follow"),
        ("a.lp", LP.replace("+ 4", "+ [ 2 c ^ 2 ] / 2"), "quadratic"),
        ("a.lp", "/* x */\nmax: 3x + 2y;\nc1: x + y <= 4;\nint x;\n", "lp_solve"),
        ("a.lp", "MAX 3 X\nST\n X < 4\nEND\nGIN X\n", "LINDO"),
        ("a.dat", "data;\nparam n := 3;\nparam w :=\n1 4\n2 5\n;\n", "AMPL data"),
        ("a.mod", "var x binary;\nmaximize z: x;\n", "AMPL or MathProg model"),
        ("a.dzn", "n = 3;\nw = [4, 5, 6];\n", "MiniZinc"),
        ("a.mzn", "var 0..1: x;\nsolve maximize x;\n", "MiniZinc model"),
        ("a.json", '{"weights": [1, 2]}', "JSON"),
        ("a.xls", b"\xd0\xcf\0", "Excel 97"),
        ("a.xlsx", b"PK", "cannot be opened as an Excel workbook"),
        ("a.py", "x = 1\ny = x / 0\n", "line 2 raised ZeroDivisionError"),
        ("a.py", "x = 1\n", "defines no model"),
        ("a.py", (ROOT / "examples" / "hiker.py").read_text("utf-8"), r"Give its \.dat file"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_broken_file_is_refused_with_its_cause(read, name, content, message):
    with pytest.raises(SSALError, match=message):
        read(name, content)


def test_a_gzip_stream_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 2**20)
    with pytest.raises(SSALError, match="limit of 1 MiB"):
        read("bomb.mps.gz", gzip.compress(b" " * 2**21))


@pytest.mark.parametrize("name", ["single.txt", "model.lp", "model.mps"])
@pytest.mark.parametrize("limit", ["MOST_COEFFICIENTS", "MOST_VARIABLES_AND_ROWS"])
def test_a_model_too_large_for_the_memory_is_not_built(read, monkeypatch, name, limit):
    monkeypatch.setattr(building, limit, 2)
    with pytest.raises(SSALError, match="than the limit of 2"):
        read(name, FILES[name][0])


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_lp_and_mps_are_known_under_another_ending(read, name):
    assert numbers_of(read("model.txt", FILES[name][0])) == numbers_of(read(name, FILES[name][0]))


def test_instances_by_index_and_by_name(read, tmp_path):
    other = MKNAP2.replace("115 105 95", "50 50 50")
    content = (
        f"Prose, with a sample:\n1 2\n\nproblem ONE.DAT\n++++\n{other}\nproblem TWO.DAT\n{MKNAP2}"
    )
    for instance in 1, "1", "two", "TWO.DAT":
        assert solve(read("set.txt", content, instance=instance)) == pytest.approx(574)
    assert [model.capacity[1].ub for model in read_instances(tmp_path / "set.txt")] == [50, 115]
    with pytest.raises(SSALError, match=r"no instance 2\. Give 0 to 1, or a name such as ONE"):
        read("set.txt", content, instance=2)


def test_the_rows_of_a_matrix_constraint_are_counted(read):
    source = """import pyomo.environ as pyo
from pyomo.core.base.matrix_constraint import MatrixConstraint
model = pyo.ConcreteModel()
model.x = pyo.Var([0, 1], domain=pyo.Binary)
model.rows = MatrixConstraint([1, 2], [0, 1], [0, 2], [None], [2], list(model.x.values()))
"""
    assert read("a.py", source).doc.endswith("0 objectives, 2 variables (2 binary), 1 constraint")


def test_a_pyomo_model_and_its_data_in_utf_16(read, tmp_path):
    (tmp_path / "h.dat").write_bytes(
        (ROOT / "examples" / "hiker.dat").read_text("utf-8").encode("utf-16")
    )
    source = (ROOT / "examples" / "hiker.py").read_text("utf-8").encode("utf-16")
    assert solve(read("h.PY", source, data=tmp_path / "h.dat")) == pytest.approx(574)


@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("cb1-00-no-count.dat", 24381),
        ("cb1-00-optimum-last.dat", 24381),
        ("pb4-optimum-last.dat", 95168),
        ("weing1-no-optimum.txt", 141278),
        ("cb1-06-item-per-line.txt", 25591),
        ("stale-optimum.txt", 6550),
    ],
)
def test_real_files(name, optimum):
    model = read_model(DATA / "as-saved" / name)
    ssal(model)
    assert solve(model) == pytest.approx(optimum)


@needs_data
def test_a_real_file_without_a_capacity():
    with pytest.raises(SSALError, match="no capacity"):
        read_model(DATA / "as-saved" / "no-capacity.csv")
