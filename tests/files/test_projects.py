"""Tables of projects, as spreadsheets save them."""

import openpyxl
import pytest
from openpyxl.styles import Font
from pyomo.repn import generate_standard_repn

from pyomo_ssal import SSALError, read_model
from pyomo_ssal.files.tables import workbooks

TABLE = 'Project,NPV,Cost\nCafé,1200.5,40\n"Depot, east",-75,35\n007,30,10\n'
SEMICOLONS = "Project;NPV;Cost\nCafé;1.200,5;40\nDepot, east;-75;35\n007;30;10\n"
COLUMNS = {"profit": "NPV", "limits": {"Cost": 70}}
PROJECTS = {"Café": (1200.5, 40), "Depot, east": (-75, 35), "007": (30, 10)}


def projects(model):
    """Return the profit and the weight of each project, by name."""
    (constraint,) = model.capacity.values()
    profits, weights = (
        {x.index(): number for x, number in zip(terms.linear_vars, terms.linear_coefs)}
        for terms in map(generate_standard_repn, (model.profit.expr, constraint.body))
    )
    return {name: (profits.get(name, 0), weights.get(name, 0)) for name in model.x}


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
    assert "line 5 ('Total', a total), names taken as cp1252" in model.doc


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
        (TABLE, COLUMNS | {"limits": {"Cost": "much"}}, "must be a finite number"),
        (TABLE.replace("Project", "Cost"), COLUMNS, "several columns called 'Cost'"),
        (TABLE.replace('"', ""), COLUMNS, "line 3 has 4 cells under 3 headings"),
        (TABLE.replace('east"', "east"), COLUMNS, "line 3 opens a quotation"),
        (TABLE.replace(",35", ","), COLUMNS, "line 3 has nothing under 'Cost'"),
        (TABLE.replace(",35", ",35%"), COLUMNS, "line 2 has '40' under 'Cost', but line 3 is in %"),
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


ROWS = ["Depot,90,40", "Fleet,75,35", "Web,30,10", "School,22,12", "Solar,48,26"]
FIVE = {"Depot": (90, 40), "Fleet": (75, 35), "Web": (30, 10), "School": (22, 12)}
FIVE["Solar"] = 48, 26


def table(*rows):
    return "\n".join(["Project,NPV,Cost", *rows])


def workbook(tmp_path, rows, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(path := tmp_path / "a.xlsx")
    return path


CELLS = [["Project", "NPV", "Cost"], *([name, *numbers] for name, numbers in FIVE.items())]


@pytest.mark.parametrize(
    ("rows", "remark"),
    [
        ([",$000,$000", *ROWS], "line 2 (units)"),
        (["In,kEUR,EUR", *ROWS], "line 2 ('In', units)"),
        ([*ROWS, "Budget,,70"], "line 7 ('Budget', budgets)"),
        ([*ROWS, "", "Discount rate,8%"], "line 8 ('Discount rate', below the table)"),
        ([*ROWS[:2], "// Van,500,1", *ROWS[2:]], "line 4 ('// Van', commented out)"),
        ([*ROWS, ",266,123"], "line 7 (a total)"),
        ([*ROWS, "Total,,123"], "line 7 ('Total', a total)"),
        ([*ROWS, "Budget,-,70"], "line 7 ('Budget', budgets)"),
        ([*ROWS[:2], "Project,NPV,Cost", *ROWS[2:]], "line 4 ('Project', repeated headings)"),
    ],
)
def test_a_row_that_is_left_out_is_named(read, rows, remark):
    model = read("a.csv", table(*rows), **COLUMNS)
    assert projects(model) == FIVE
    assert model.doc.endswith(f"without {remark}")


@pytest.mark.parametrize(
    ("rows", "lines", "cause"),
    [
        ([*ROWS, "Mean,53,24.6"], [7], "looks like a total or an average"),
        ([*ROWS, "Typical,53,24.6"], [7], "looks like a total or an average"),
        (["Everything,265,123", *ROWS], [2], "looks like a total"),
        ([*ROWS, "Total chosen,153,71"], [7], "looks like a total"),
        (["East,165,75", *ROWS[:2], "West,100,48", *ROWS[2:]], [2, 5], "looks like a total"),
        ([*ROWS[:2], "East,165,75", *ROWS[2:], "West,100,48"], [4, 8], "looks like a total"),
        ([",2027,2027", *ROWS], [2], "has numbers but no name"),
        ([*ROWS, "Available,200,70"], [7], "looks like the budgets"),
    ],
)
def test_a_doubtful_row_is_refused_until_the_user_settles_it(read, rows, lines, cause):
    flag = ",".join(map(str, lines))
    with pytest.raises(SSALError, match=f"line {lines[0]} {cause}.* --skip {flag}, "):
        read("a.csv", table(*rows), **COLUMNS)
    assert projects(read("a.csv", table(*rows), **COLUMNS, skip=lines)) == FIVE
    assert len(read("a.csv", table(*rows), **COLUMNS, keep=lines).x) == len(rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["Archive,TBD,TBD", *ROWS], "line 2 has 'TBD' under 'NPV'"),
        ([*ROWS, "Van,,10"], "line 7 has nothing under 'NPV'"),
        ([*ROWS, "Project,NPV,Cost", *ROWS], "line 7 starts a second table. --skip 7-12"),
        ([*ROWS, "Next year", "Project,NPV,Cost", "Van,1,2"], "line 8 starts a second table"),
        ([*ROWS, "Van,40k,10"], "line 7 has '40k'"),
        (["Van,$5,1", "Bus,€6,1"], r"line 3 has '€6' under 'NPV', but line 2 is in \$"),
        (["Van,7.300,1", "Bus,820,1"], "line 2 has '7.300' under 'NPV'. Say which mark"),
        (["Van,5,3 days", "Bus,6,2 weeks"], "line 3 has '2 weeks' .* line 2 is in days"),
        (["Van,5,3 t", "Bus,6,2 t", "Car,1,900"], "line 4 has '900' .* line 2 is in t"),
        ([*ROWS, "Van,5,3 maybe"], "line 7 has '3 maybe' under 'Cost', where a number should"),
        ([*ROWS, "", "Van,5,", "Bus,6,1"], "line 8 has nothing under 'Cost'"),
        (["Van,$5.250,1"], "Say which mark is decimal"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(read, rows, message):
    with pytest.raises(SSALError, match=message):
        read("a.csv", table(*rows), **COLUMNS)


def test_names_that_only_resemble_something_else_stay_projects(read, caplog):
    rows = ["#7,5,4", "Total quality,6,3", "Budget software,9,8", "Meantime,4,70"]
    assert len(read("a.csv", table(*rows), **COLUMNS).x) == 4
    assert len(read("a.csv", table("#summer,5,40", "#winter,6,50"), **COLUMNS).x) == 2
    assert caplog.text == ""


def test_a_sum_that_may_be_chance_is_a_project_with_a_warning(read, caplog):
    rows = [*ROWS[:2], "Both,165,75", *ROWS[2:]]
    assert len(read("a.csv", table(*rows), **COLUMNS).x) == 6
    assert "line 4 may be a total" in caplog.text


@pytest.mark.parametrize(
    ("cell", "separator", "value"),
    [
        *(("$90,000", separator, 90_000) for separator in ",;\t"),
        *(
            (cell, ",", 40)
            for cell in ["CHF 40", "40 EUR", "R$ 40", "US$40", "40 kr", "40%", "40 %"]
        ),
        *((cell, ",", -40) for cell in ["-$40", "$-40", "(€40)", "40-"]),
        *((cell, ",", 1_100_000) for cell in ["1.1M", "1100k", "$1.1M", "£1.1m", "1.1 M€"]),
        ("(2.5K)", ",", -2500),
        ("1.5 m", ",", 1.5),
        ("2,5 person-days", ";", 2.5),
        ("1.250", ",", 1.25),
        ("CHF 1'250.50", ";", 1250.5),
        ("12,5%", ";", 12.5),
    ],
)
def test_money_and_percentages(read, cell, separator, value):
    content = f'Project{separator}NPV{separator}Cost\nVan{separator}"{cell}"{separator}1'
    assert projects(read("a.csv", content, **COLUMNS)) == {"Van": (value, 1)}


@pytest.mark.parametrize("cell", ["1,250", "1.250", "1,250 €"])
def test_among_semicolons_a_thousand_must_be_settled(read, cell):
    with pytest.raises(SSALError, match="--decimal"):
        read("a.csv", f"Project;NPV;Cost\nVan;{cell};1", **COLUMNS)


@pytest.mark.parametrize(
    ("cost", "limit", "value"),
    [
        ("40,50", "70.000", 70_000),
        ("40,50", "70.5", 70.5),
        ("40.50", "70,000", 70_000),
        ("40", "$70,000", 70_000),
        ("40%", "65%", 65),
        ("40k", "0.07M", 70_000),
        ("1 day", "7 days", 7),
        ("1 day", "7 weeks", "is in day"),
        ("40", "7 weeks", "has no unit"),
        ("40", "70,000", "could be 70 or 70000"),
        ("40", "65%", "has no % signs"),
        ("$40", "€70", r"is in \$"),
    ],
)
def test_the_table_settles_its_limits(read, cost, limit, value):
    def limit_as_read():
        content = f"Project;NPV;Cost\nVan;1;{cost}"
        return read("a.csv", content, profit="NPV", limits={"Cost": limit}).capacity["Cost"].ub

    if isinstance(value, str):
        with pytest.raises(SSALError, match=value):
            limit_as_read()
    else:
        assert limit_as_read() == value


@pytest.mark.parametrize(("limit", "warning"), [(123, "cannot bind"), (9, "leaves no project")])
def test_a_limit_that_decides_nothing_is_warned_of(read, caplog, limit, warning):
    read("a.csv", table(*ROWS), profit="NPV", limits={"Cost": limit})
    assert f"the limit of {limit} on 'Cost' {warning}" in caplog.text


def test_the_column_of_names(read):
    content = "Notes,Code,Project,NPV,Cost\nnew,A1,Van,1,2\nold,B2,Bus,3,4"
    assert list(read("a.csv", content, **COLUMNS).x) == ["A1", "B2"]
    assert list(read("a.csv", content, **COLUMNS, names="project").x) == ["Van", "Bus"]


@pytest.mark.parametrize(
    ("content", "names", "remark"),
    [
        ("Owner,Project name,NPV,Cost\nAl,Van,1,2\nJo,Bus,3,4", "Van Bus", "'Project name'"),
        ("Option,Project,NPV,Cost\nA,Van,1,2\nB,Van,3,4\nC,Bus,9,7", "A B C", "'Option'"),
        ("Owner,Project,NPV,Cost\nAl,7,1,2\nAl,8,3,4\nJo,9,9,7", "7 8 9", "'Project'"),
        ("Item,Food,NPV,Cost\n1,Tea,1,2\n2,Jam,3,4", "Tea Jam", "'Food'"),
        (",NPV,Cost\nVan,1,2\nBus,3,4", "Van Bus", "'A'"),
        ("Project,,NPV,Cost\nVan,,1,2\nBus,,3,4", "Van Bus", "'Project'"),
        ("Lot,NPV,Cost,,Name,\n7,1,2,,Rate,5\n8,3,4,,Term,9", "7 8", "'Lot'"),
        ("Setting,,Lot,NPV,Cost\nRate,,7,1,2\nTerm,,8,3,4", "7 8", "'Lot'"),
        ("Name,,Lot,NPV,Cost\nRate,,7,1,2\n,,8,3,4", "7 8", "'Lot'"),
        ("Name,,Item,NPV,Cost\nRate,,Van,1,2\nTerm,,Bus,3,4", "Van Bus", "'Item'"),
        ("Project,,Owner,NPV,Cost\nVan,,Al,1,2\nBus,,Jo,3,4", "Van Bus", "'Project'"),
        ("NPV,Cost,,Name\n1,2,,Rate\n3,4,,Term", "line 2 line 3", "no column of names"),
    ],
)
def test_names_come_from_the_table_itself_and_their_column_is_said(read, content, names, remark):
    model = read("a.csv", content, **COLUMNS)
    assert " ".join(model.x) == names
    assert model.doc.endswith(remark)


def test_a_hidden_row_is_left_out_unless_it_is_kept(tmp_path, caplog):
    path = workbook(tmp_path, CELLS, lambda sheet: sheet.row_dimensions.group(3, hidden=True))
    assert "Fleet" not in read_model(path, **COLUMNS).x
    assert "line 3 ('Fleet', hidden)" in caplog.text
    assert projects(read_model(path, **COLUMNS, keep=[3])) == FIVE


def test_a_formula_without_a_value_is_refused(tmp_path):
    with pytest.raises(SSALError, match="line 7 has a formula under 'NPV'"):
        read_model(workbook(tmp_path, [*CELLS, ["Van", "=1+1", "=2"]]), **COLUMNS)


@pytest.mark.parametrize("limit", [0.3, 30, "30%"])
def test_a_workbooks_percentages(tmp_path, limit):
    def as_percent(sheet):
        for (cell,) in sheet["C2:C6"]:
            cell.value, cell.number_format = cell.value / 100, "0%"

    model = read_model(workbook(tmp_path, CELLS, as_percent), profit="NPV", limits={"Cost": limit})
    assert (model.capacity["Cost"].ub, projects(model)["Depot"]) == (0.3, (90, 0.4))


def test_headings_in_two_rows(tmp_path):
    path = workbook(tmp_path, [CELLS[0], [None, None, 2027], *CELLS[1:]])
    assert projects(read_model(path, profit="NPV", limits={"2027": 70})) == FIVE


def test_a_heading_is_named_with_the_one_over_it(tmp_path):
    rows = [["Project", "NPV", "Hours", None, "Cost"], [None, None, "Q1", "Q2", "Q1", "Q2"]]
    path = workbook(tmp_path, [*rows, ["Van", 9, 1, 2, 3, 4]])
    assert projects(read_model(path, profit="NPV", limits={"cost q2": 7})) == {"Van": (9, 4)}
    with pytest.raises(SSALError, match="heading over it: 'Hours Q2' or 'Cost Q2'"):
        read_model(path, profit="NPV", limits={"Q2": 7})


def test_a_transposed_table_is_said_to_be(read):
    with pytest.raises(SSALError, match="Transpose it"):
        read("a.csv", "Project,Van,Bus\nNPV,5,6\nCost,3,4", **COLUMNS)


def test_a_block_beside_the_table_is_not_read(tmp_path, caplog):
    beside = [["Cost", "Name"], *([index, "Total"] for index in range(7))]
    rows = [[*row, None, *more] for row, more in zip([*CELLS, [None] * 3, [None] * 3], beside)]
    model = read_model(workbook(tmp_path, rows), **COLUMNS)
    assert (projects(model), caplog.text) == (FIVE, "")
    assert model.doc.endswith("range A1:C6, names from column 'Project'")


@pytest.mark.parametrize(
    ("below", "mentioned"),
    [
        (["Notes", "Prices of 2031, net, rounded, unaudited", "Rate,4%"], "line 10 ('Rate', below"),
        (["Resource,Used,Free", "Money,66,4"], "line 9 ('Money', below"),
    ],
)
def test_numbers_below_the_table_are_left_out_and_mentioned(read, caplog, below, mentioned):
    assert projects(read("a.csv", table(*ROWS, "", *below), **COLUMNS)) == FIVE
    assert mentioned in caplog.text


def test_a_later_group_with_empty_cells_is_part_of_the_table(read):
    content = "Project,NPV,Cost,Staff\nVan,5,3,1\n\nBus,6,,2\nCar,7,4,"
    columns = {"profit": "NPV", "limits": {"Cost": 5, "Staff": 2}}
    with pytest.raises(SSALError, match="2 lines are like that: 4-5"):
        read("a.csv", content, **columns)
    assert list(read("a.csv", content, **columns, missing="zero").x) == ["Van", "Bus", "Car"]


def test_a_range_states_the_table_outright(read, caplog):
    content = "Name,Project,NPV,Cost,Cost\nx,Old,1,1,1\n" * 2 + "y,Van,5,3,9,z\nz,Spent,8,2,9\n"
    model = read("a.csv", content, **COLUMNS, range="$b$3:D5")
    assert projects(model) == {"Old": (1, 1), "Van": (5, 3)}
    assert "numbers below the range B3:D5: line 6 ('Spent'" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range": "A2:C6"}, "no column 'NPV' in the range A2:C6, which must include the headings"),
        ({"range": "A1:C1"}, "no project below its headings"),
        ({"range": "A1:C4", "keep": [6]}, "line 6 is to be kept, but is outside the range"),
        ({"range": "Plan!A1:C4"}, "Name the sheet with --instance"),
        ({"missing": "guess"}, "`missing` must be 'zero' or 'skip'"),
    ],
)
def test_a_wrong_range_or_choice_is_refused(read, options, message):
    with pytest.raises(SSALError, match=message):
        read("a.csv", table(*ROWS), **COLUMNS, **options)


@pytest.mark.parametrize("dash", ["-", " $-   ", "- €", "\u2013"])
def test_the_accounting_dash_is_zero(read, dash):
    model = read("a.csv", table("Van,5,$3", f"Bus,6,{dash}"), **COLUMNS)
    assert projects(model) == {"Van": (5, 3), "Bus": (6, 0)}


def test_a_column_may_share_a_unit_and_mix_its_suffixes(read):
    model = read("a.csv", table("Van,1.2k,1 day", "Bus,950,2.5 Days", "Car,3M,0"), **COLUMNS)
    assert projects(model) == {"Van": (1200, 1), "Bus": (950, 2.5), "Car": (3e6, 0)}


def test_many_missing_numbers_are_one_message_and_one_flag(read):
    content = table("Van,n/a,n/a", "Bus,7,", *ROWS, "Car,?,3")
    message = "3 lines are like that: 2-3, 9.*--missing zero.*--missing skip"
    with pytest.raises(SSALError, match=message):
        read("a.csv", content, **COLUMNS)
    assert projects(read("a.csv", content, **COLUMNS, missing="skip")) == FIVE
    with pytest.raises(SSALError, match=r"line 2 has 'n/a'.*--skip 2,9 "):
        read("a.csv", content, **COLUMNS, missing="zero")
    model = read("a.csv", content, **COLUMNS, missing="zero", skip=[2, 9])
    assert projects(model) == FIVE | {"Bus": (7, 0)}


def test_a_number_in_doubt_is_not_skipped_as_missing(read):
    with pytest.raises(SSALError, match="--decimal"):
        read("a.csv", table(*ROWS, 'Van,"1,200",3'), **COLUMNS, missing="skip")


def test_a_number_that_its_comma_has_split_is_refused(read):
    content = "Project,NPV,Cost,Remark\nVan,2,500,30\nBus,70,400,used\nCar,60,300\n"
    with pytest.raises(SSALError, match="line 2 may hold the number 2,500"):
        read("a.csv", content, **COLUMNS)
    assert projects(read("a.csv", content, **COLUMNS, keep=[2]))["Van"] == (2, 500)
    # A spreadsheet writes every row in full, so there the same cells are no sign of a split.
    assert projects(read("a.csv", content.replace("300", "300,"), **COLUMNS))["Van"] == (2, 500)


def test_a_row_that_was_pasted_twice_is_warned_of(read, caplog):
    assert len(read("a.csv", table(*ROWS, ROWS[1]), **COLUMNS).x) == 6
    assert "line 7 repeats line 3 exactly" in caplog.text


def test_a_struck_out_row_is_left_out_unless_it_is_kept(tmp_path, caplog):
    path = workbook(tmp_path, CELLS, lambda sheet: setattr(sheet["A4"], "font", Font(strike=True)))
    assert "Web" not in read_model(path, **COLUMNS).x
    assert "line 4 ('Web', struck out)" in caplog.text
    assert projects(read_model(path, **COLUMNS, keep=[4])) == FIVE


def test_a_workbooks_column_must_show_one_currency(tmp_path):
    def formatted(*formats):
        def edit(sheet):
            for (cell,), number_format in zip(sheet["C2:C6"], formats):
                cell.number_format = number_format

        return workbook(tmp_path, CELLS, edit)

    euros = "#,##0 [$€-407]", '#,##0\\ "€"', "[$EUR] 0", "[$-409]0", "0_$"
    assert projects(read_model(formatted(*euros), **COLUMNS)) == FIVE
    with pytest.raises(SSALError, match="line 3 is in £ under 'Cost', but line 2 is in €"):
        read_model(formatted(euros[0], "[$£-809]0"), **COLUMNS)


def test_empty_cells_that_are_only_formatted_are_not_read(tmp_path, monkeypatch):
    def edit(sheet):
        for line in range(1, 400):
            sheet.cell(line, 16_384).number_format = "0.0"

    path, widths, trimmed = workbook(tmp_path, CELLS, edit), [], workbooks.trimmed
    monkeypatch.setattr(
        workbooks, "trimmed", lambda rows: trimmed(widths.append(r.width) or r for r in rows)
    )
    assert (projects(read_model(path, **COLUMNS)), max(widths)) == (FIVE, 3)
