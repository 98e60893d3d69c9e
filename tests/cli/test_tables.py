"""What `solve` prints and writes for a table of projects."""

import json
from datetime import datetime

import openpyxl
import pytest
from openpyxl.styles import Font

from pyomo_ssal.files.reading import read_file
from pyomo_ssal.files.tables.marking import write_marked_table
from pyomo_ssal.files.tables.request import Request

SQUAD = """Player,Role,Club,Points,Price,Caps
Ada,Keeper,North,50,5,1
Bo,Keeper,South,41,4,9
Cy,Field,North,90,9,2
Di,Field,North,83,8,0
Ed,Field,South,27,3,7
Flo,Field,East,66,7,4
"""
SOLVE = ["solve", "squad.csv", "--profit=Points"]
RULES = ["--limit=Price=21", "--minimum=Caps=8", "--count=3", "--count-per=Role:keeper=1"]
PLAN = ["--profit=NPV", "--limit=Cost=5"]


@pytest.fixture(autouse=True)
def squad(tmp_path):
    (tmp_path / "squad.csv").write_text(SQUAD)


def test_the_chosen_rows_are_listed_and_each_rule_is_shown(run):
    code, out, err = run(*SOLVE, *RULES, "--count-per=Club=..1")
    *_, rows, result = out.split("\n\n")
    assert (code, err) == (0, "")
    assert rows.splitlines() == [
        "line  Player  Points  Price  Caps",
        "   3  Bo          41      4     9",
        "   4  Cy          90      9     2",
        "   7  Flo         66      7     4",
    ]
    assert result.splitlines()[1:] == [
        "objective     197",
        "spent         20 of 21 on Price",
        "reached       15 on Caps (at least 8)",
        "count         3 in all (exactly 3)",
        "count         1 with Role Keeper (exactly 1)",
        "count         1 with Club North (at most 1)",
        "count         1 with Club South (at most 1)",
        "count         1 with Club East (at most 1)",
        "chosen        Bo Cy Flo",
    ]


def test_the_json_has_the_reading_the_rows_and_the_rules(run):
    result = json.loads(run(*SOLVE, *RULES, "--json")[1])
    assert (result["objective"], result["range"], result["names"]) == (214, "A1:F7", "Player")
    numbers = {"Points": 41, "Price": 4, "Caps": 9}
    assert result["chosen"][0] == {"line": 3, "name": "Bo", "numbers": numbers}
    assert result["minimums"] == [{"column": "Caps", "reached": 11, "minimum": 8}]
    assert result["counts"] == [
        {"column": None, "value": None, "count": 3, "at_least": 3, "at_most": 3},
        {"column": "Role", "value": "Keeper", "count": 1, "at_least": 1, "at_most": 1},
    ]


@pytest.mark.parametrize(
    ("count", "optimum"), [("2", 133), ("..1", 90), ("3..", 118), ("1..3", 133), ("0", 0)]
)
def test_the_forms_of_a_count(run, count, optimum):
    out = run(*SOLVE, "--limit=Price=13", "--count", count, "--json")[1]
    assert json.loads(out)["objective"] == optimum


@pytest.mark.parametrize("flags", [[], ["--json"], ["--solver=glpk"]])
def test_rules_that_contradict_each_other_are_said_to(run, tmp_path, flags):
    code, _, err = run(*SOLVE, "--limit=Price=11", "--count=3", "-o", "out.xlsx", *flags)
    assert (code, (tmp_path / "out.xlsx").exists()) == (1, False)
    assert (
        "no choice of rows meets all the rules together. "
        "Loosen one of: the limit of 11 on 'Price', the count of rows (exactly 3)."
    ) in err


def test_a_model_with_every_kind_of_rule_can_be_written(run):
    words = ["cuts", *SOLVE[1:], *RULES, "--count-per=Club=1..2", "-o", "squad.lp"]
    assert run(*words)[0] == 0
    assert json.loads(run("solve", "squad.lp", "--json")[1])["objective"] == 197


def test_codes_in_a_csv_file_stay_as_typed_in_a_workbook(run, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Name,Step,Part,Year,NPV,Cost\nVan,2.5,3E2,2031,$1.5k,4 days\nBus,2.50,77-,2032,$900,3 days"
    )
    assert run("solve", "a.csv", *PLAN, "-o", "a.xlsx")[0] == 0
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert list(sheet.values)[1:] == [
        ("Van", "2.5", "3E2", 2031, 1500, 4, 1),
        ("Bus", "2.50", "77-", 2032, 900, 3, 0),
    ]
    assert (sheet["E2"].number_format, sheet["F2"].number_format) == ('"$"#,##0', 'General" days"')


def test_a_workbook_comes_back_with_its_types_and_formatting(run, tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Name", "NPV", "Cost", "Due", "Firm", "Step"],
        ["Van", 7, 4, datetime(2031, 3, 1), True, "1.10"],
        ["Bus", 5, 3, datetime(2031, 4, 1, 9, 30), False, "12"],
        ["Car", 9, 1, None, None, None],
    ]
    for row in [["Plan"], *rows]:
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.active["B3"].number_format = "#,##0.00 [$€-407]"
    book.active["A5"].font = Font(strike=True)
    book.active.column_dimensions["D"].width = 31
    book.save(tmp_path / "a.xlsx")

    assert run("solve", "a.xlsx", *PLAN, "-o", "b.xlsx")[0] == 0
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx").active
    marks = ["Chosen", 1, 0, None]
    assert list(sheet.values)[1:] == [(*row, mark) for row, mark in zip(rows, marks)]
    assert (sheet["B3"].number_format, sheet["A5"].font.strike) == ("#,##0.00 [$€-407]", True)
    assert (str(sheet.merged_cells), sheet.column_dimensions["D"].width) == ("A1:C1", 31)

    assert run("solve", "a.xlsx", *PLAN, "-o", "b.csv", "--as-table")[0] == 0
    assert "\nVan,7,4,2031-03-01,True,1.10,1\n" in (tmp_path / "b.csv").read_text("utf-8-sig")


def test_further_columns_follow_the_mark(tmp_path):
    (path := tmp_path / "a.csv").write_text('Name;NPV;Cost;Chosen\n"Van\nnew";7,5;-\nBus;5;3\n')
    request = Request(profit="NPV", limits={"Cost": 2})
    model, table = read_file(path, None, None, None, None, request)
    assert table.limits[0].constraint is model.capacity["Cost"]
    assert [(line, x is model.x[name]) for line, name, x in table.projects] == [(2, 1), (4, 1)]
    model.x["Van new"].value = 1
    write_marked_table(table, tmp_path / "b.csv", {"Loss": {4: 2.5}})
    assert (tmp_path / "b.csv").read_text("utf-8-sig") == (
        'Name;NPV;Cost;Chosen;Chosen now;Loss\n"Van\nnew";7,5;-;;1;\nBus;5;3;;0;2,5\n'
    )
