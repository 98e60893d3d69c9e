"""The command's files, in and out."""

import errno
import json
import os
import subprocess
import sysconfig
from pathlib import Path

import openpyxl
import pytest

TABLE = "Project,NPV,Cost,Staff\nNew depot,90,40,20\n=1+1,75,35,40\n007,30,10,15\n"
FLAGS = ["--profit", "NPV", "--limit", "Cost=70", "--limit", "Staff=65"]


@pytest.fixture(autouse=True)
def plan(tmp_path):
    (tmp_path / "plan.csv").write_text(TABLE)


def test_a_table_is_solved_and_its_solution_saved(run, tmp_path):
    code, out, _ = run("solve", "plan.csv", *FLAGS, "-o", "chosen.csv")
    assert code == 0
    assert out.startswith("plan.csv, read as a table: maximise, 3 variables (3 binary), 2 ")
    assert out.splitlines()[0].endswith(", range A1:D4, names from column 'Project'")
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
        ([*FLAGS, "--range", "A1-D4"], "must be like A3:F20"),
        ([*FLAGS, "--minimum", "Cost<=5"], "--limit is the most, and --minimum the least"),
        ([*FLAGS, "--limit", "Cost<=5"], "given twice for 'Cost'"),
        ([*FLAGS, "--count", "<=2"], "..15 (at most)"),
        ([*FLAGS, "--count", "3..2"], "no count is at least 3 and at most 2"),
        ([*FLAGS, "--count", "1..", "--count", "..2"], "given twice"),
        ([*FLAGS, "--count-per", "Project<=1"], "must be like Club=..3"),
        ([*FLAGS, "--as-table"], "needs a file to write"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_table(run, tmp_path, words, cause):
    code, out, err = run("solve", "plan.csv", *words)
    assert (code, out, (tmp_path / "plan.csv").read_text()) == (2, "", TABLE)
    assert cause in err


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_a_written_file_has_the_usual_mode_or_the_one_that_it_had(run, tmp_path):
    written = tmp_path / "chosen.csv"
    run("solve", "plan.csv", *FLAGS, "-o", written)
    assert written.stat().st_mode == (tmp_path / "plan.csv").stat().st_mode
    written.chmod(0o640)
    run("solve", "plan.csv", *FLAGS, "-o", written)
    assert written.stat().st_mode & 0o777 == 0o640


def test_a_file_that_is_open_on_windows_stays_and_the_cause_is_named(run, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (tmp_path / "out.xlsx").write_text("earlier")
    monkeypatch.setattr(Path, "replace", refuse)
    code, _, err = run("solve", "plan.csv", *FLAGS, "-o", "out.xlsx")
    assert (code, (tmp_path / "out.xlsx").read_text()) == (2, "earlier")
    assert "another program has it open" in err
    assert {path.name for path in tmp_path.iterdir()} == {"plan.csv", "out.xlsx"}


def test_a_real_process_with_a_legacy_encoding_prints_any_name(tmp_path):
    (tmp_path / "plan.csv").write_text(TABLE.replace("New depot", "Łódź"), "utf-8")
    program = Path(sysconfig.get_path("scripts"), "pyomo-ssal")
    done = subprocess.run(
        [program, "solve", "plan.csv", *FLAGS, "--tee", "-o", "chosen.csv"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        check=True,
    )
    assert done.stdout.endswith("\\u0141ód\\u017a 007\n")
    assert '"Łódź",1' in (tmp_path / "chosen.csv").read_text("utf-8-sig")


def test_sensitivity_is_printed_and_added_to_the_table(run, tmp_path):
    """The best plan is the depot and 007, worth 120. The second project fits only with 007."""
    code, out, _ = run("solve", "plan.csv", *FLAGS, "--sensitivity", "--as-table", "-o", "out.csv")
    assert code == 0 and "x[New depot]  forced to 0: -15" in out
    assert "at 77: +45" in out
    saved = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    assert [line.split(",")[-1] for line in saved] == ["Change if reversed", "-15", "-15", "-30"]
    found = json.loads(run("solve", "plan.csv", *FLAGS, "--sensitivity", "--json")[1])[
        "sensitivity"
    ]
    assert found["flipped"]["007"] == {"status": "optimal", "objective": 90, "bound": 90}
    assert [each["objective"] for each in found["changed"]["capacity[Cost]"]] == [120] * 3 + [165]
    assert run("solve", "plan.csv", *FLAGS, "--sensitivity", "--gap=1%")[0] == 2
