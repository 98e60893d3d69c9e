"""The command's files, in and out, through a real process."""

import json
import os
import subprocess
import sysconfig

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
