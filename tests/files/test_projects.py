"""Tables of projects, as spreadsheets save them."""

import openpyxl
import pytest
from pyomo.repn import generate_standard_repn

from pyomo_ssal import SSALError, read_model

TABLE = 'Project,NPV,Cost\nCafé,1200.5,40\n"Depot, east",-75,35\n007,30,10\n'
SEMICOLONS = "Project;NPV;Cost\nCafé;1.200,5;40\nDepot, east;-75;35\n007;30;10\n"
COLUMNS = {"profit": "NPV", "limits": {"Cost": 70}}
PROJECTS = {"Café": (1200.5, 40), "Depot, east": (-75, 35), "007": (30, 10)}


def projects(model):
    (row,) = model.capacity.values()
    profits, weights = (
        generate_standard_repn(e).linear_coefs for e in (model.profit.expr, row.body)
    )
    return dict(zip(model.x, zip(profits, weights)))


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        SEMICOLONS.encode("cp1252"),
        "sep=;\nPlan for 2031;;\n;;\n" + SEMICOLONS.replace("\n", "\r\n;;\r\n"),
        SEMICOLONS.replace(";", "\t"),
        TABLE.replace("1200.5", '"$1,200.50"').replace("-75", "(75)"),
        TABLE.replace("NPV,Cost", " npv , COST\n,EUR,EUR"),
        TABLE + ",1155.5,85\n",
        TABLE + "Total,1155.5,85\nSource: accounts\n",
        'Start,NPV,Project,Cost\n1/2/31,1200.5,Café,40\n2/2/31,-75,"Depot, east",35\n,30,007,10',
    ],
)
def test_every_way_of_saving_gives_the_same_projects(read, content):
    assert projects(read("a.csv", content, **COLUMNS)) == PROJECTS


def test_the_first_line_names_what_was_left_out_or_guessed(read):
    model = read("a.csv", (TABLE + "Total,1155.5,85\n").encode("cp1252"), **COLUMNS)
    assert "totals in line 5, names taken as cp1252" in model.doc


def test_the_named_columns_settle_the_code_page(read):
    content = "\n".join(["Проект;Доход;Цена", "Дом;5;4"]).encode("cp1251")
    assert projects(read("a.csv", content, profit="Доход", limits={"Цена": 9})) == {"Дом": (5, 4)}


def test_equal_names_stay_two_projects(read):
    model = read("a.csv", TABLE + "007,1,2\n", **COLUMNS)
    assert list(model.x)[2:] == ["007 (line 4)", "007 (line 5)"]


def test_a_mark_that_could_be_either_needs_saying(read):
    content = TABLE.replace("1200.5", '"1,200"')
    with pytest.raises(SSALError, match=r"line 2 has '1,200'.*--decimal"):
        read("a.csv", content, **COLUMNS)
    for mark, value in (".", 1200), (",", 1.2):
        assert projects(read("a.csv", content, **COLUMNS, decimal=mark))["Café"] == (value, 40)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Plan\n" + SEMICOLONS, {}, "the columns 'Project', 'NPV', 'Cost'"),
        ("value,weight\n2,9\n5,4\n6,7\n", {}, "the columns 'value', 'weight'"),
        (TABLE, COLUMNS | {"profit": "Gain"}, "no column 'Gain'. Its columns are 'Project'"),
        (TABLE, COLUMNS | {"limits": {"Cost": "70"}}, "must be a finite number"),
        (TABLE.replace("Project", "Cost"), COLUMNS, "several columns called 'Cost'"),
        (TABLE.replace('"', ""), COLUMNS, "line 3 has 4 cells under 3 headings"),
        (TABLE.replace('east"', "east"), COLUMNS, "line 3 opens a quotation"),
        (TABLE.replace(",35", ","), COLUMNS, "line 3 has nothing under 'Cost'"),
        (TABLE.replace(",35", ",35%"), COLUMNS, "line 3 has '35%'"),
        (TABLE + "Subtotal,30,10\n", COLUMNS, "line 5 looks like a total"),
        (TABLE + "Total east,-45,45\nVan,1,1\n", COLUMNS, "line 5 looks like a total"),
        (TABLE + "All,1155.5,85\n", COLUMNS, "line 5 looks like a total"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(SSALError, match=message):
        read("a.csv", content, **options)


def test_a_workbook_and_its_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Plan")
    for row in [["Plan"], [], ["Project", "NPV", "Cost"], *([k, *v] for k, v in PROJECTS.items())]:
        sheet.append([None, *row])
    book.save(path)
    assert projects(read_model(path, **COLUMNS)) == PROJECTS

    book.copy_worksheet(sheet)["D4"] = 41
    book.save(path)
    with pytest.raises(SSALError, match="Choose one with --instance"):
        read_model(path, **COLUMNS)
    assert projects(read_model(path, **COLUMNS, instance="plan copy"))["Café"] == (1200.5, 41)
