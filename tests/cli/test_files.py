"""The command's files, in and out, through a real process."""

import json
import os
import subprocess
import sysconfig

import openpyxl
import pytest

TABLE = "Project,NPV,Cost,Staff\nNew depot,90,40,20\n=1+1,75,35,40\n007,30,10,15\n"
FLAGS = ["--profit", "NPV", "--limit", "Cost=70", "--limit", "Staff=65"]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "plan.csv").write_text(TABLE)

    def command(*words):
        program = os.path.join(sysconfig.get_path("scripts"), "pyomo-ssal")
        done = subprocess.run([program, *words], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return command


def test_a_table_is_solved_and_its_solution_saved(run, tmp_path):
    code, out, _ = run("solve", "plan.csv", *FLAGS, "-o", "chosen.csv")
    assert code == 0
    assert out.startswith("plan.csv, read as a table: maximise, 3 variables (3 binary), 2 rows\n")
    assert out.endswith('"New depot" 007\n')
    saved = (tmp_path / "chosen.csv").read_text("utf-8-sig").splitlines()
    assert saved == ['"variable","value"', '"New depot",1', '"\'=1+1",0', '"007",1']


def test_the_answer_shows_what_was_spent_and_left_out(run):
    _, out, err = run("solve", "plan.csv", *FLAGS[:4], "--limit=Staff=1,000", "--skip=4")
    assert "spent         40 of 70 on Cost\nspent         20 of 1000 on Staff\n" in out
    assert err == (
        "pyomo-ssal: warning: the limit of 1000 on 'Staff' cannot bind: no choice uses over 60.\n"
    )
    result = json.loads(run("solve", "plan.csv", *FLAGS, "--skip=2", "--json")[1])
    assert result["limits"][0] == {"column": "Cost", "spent": 45, "limit": 70}
    assert result["left_out"] == [{"line": 2, "name": "New depot", "reason": "skipped"}]


def test_the_table_comes_back_with_the_chosen_rows_marked(run, tmp_path):
    (tmp_path / "plan.csv").write_text(f"Plan\n\n{TABLE}Total,195,85,75\n".replace(",", ";"))
    assert run("solve", "plan.csv", *FLAGS, "-o", "out.csv", "--as-table")[0] == 0
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines() == [
        "Plan;;;;",
        "",
        "Project;NPV;Cost;Staff;Chosen",
        "New depot;90;40;20;1",
        "'=1+1;75;35;40;0",
        "007;30;10;15;1",
        "Total;195;85;75;",
    ]
    assert run("solve", "plan.csv", *FLAGS, "-o", "out.xlsx")[0] == 0
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert list(sheet.values)[4:6] == [("=1+1", 75, 35, 40, 0), ("007", 30, 10, 15, 1)]
    assert sheet["A5"].data_type == "s"


def test_without_a_solution_an_earlier_file_stays(run, tmp_path):
    (tmp_path / "chosen.csv").write_text("earlier")
    code, _, err = run("solve", "plan.csv", "--profit=NPV", "--limit=Cost=-1", "-o", "chosen.csv")
    assert (code, (tmp_path / "chosen.csv").read_text()) == (1, "earlier")
    assert "was not written" in err


def test_cuts_as_json_with_a_plot_and_a_maximising_mps_file(run, tmp_path):
    (tmp_path / "$_$.csv").write_text(TABLE)
    code, out, err = run("cuts", "$_$.csv", *FLAGS, "--json", "-o", "a.mps", "--plot", "a.png")
    assert (code, set(json.loads(out))) == (0, {"read", "report"})
    assert "CBC" in err
    assert "a.lp" in err
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "the columns 'Project', 'NPV', 'Cost', 'Staff'"),
        (["--limit", "Cost>=5"], "must be like Cost=1250.5"),
        ([*FLAGS, "-o", "./plan.csv"], "it is the input"),
        ([*FLAGS, "--skip", "4-2"], "must be like 7 or 2,9-14"),
        ([*FLAGS, "--as-table"], "needs a file to write"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_table(run, tmp_path, words, cause):
    code, out, err = run("solve", "plan.csv", *words)
    assert (code, out, (tmp_path / "plan.csv").read_text()) == (2, "", TABLE)
    assert cause in err


def test_help_sets_the_thesis_apart(run):
    *_, everyday, thesis, _, _ = run("solve", "--help")[1].split("\n\n")
    assert thesis.startswith("the thesis's procedure")
    assert ("--threads" in everyday, "--acceptance" in everyday) == (True, False)
    assert "--acceptance" in thesis
