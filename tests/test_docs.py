"""The examples and the docs' code run, and the docs keep step with the code."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys

import matplotlib
import pytest
from support import DATA, ROOT, needs_data

import pyomo_ssal
from pyomo_ssal.cli import main
from pyomo_ssal.options import CONFIG

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(found):
    return pytest.mark.parametrize("page", list(filter(found, PAGES)), ids=lambda page: page.name)


def commands(page):
    """`compile` has a test of its own, and `compare` need not wait for the solver alone."""
    lines = re.sub(
        r"(compare .*--time-limit) \d+", r"\1 1", "".join(blocks(page, "sh"))
    ).splitlines()
    return [
        shlex.split(line, comments=True)[1:]
        for line in lines
        if line.startswith("pyomo-ssal ") and "compile" not in line
    ]


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run_example(monkeypatch, capsys, caplog):
    """Runs a script as the main program, but in this process, and returns what it prints."""
    caplog.set_level("NOTSET", "pyomo_ssal")  # Restores the level, which a script may set.

    def run(name, *arguments):
        script = ROOT / "examples" / name
        assert "\nimport pyomo_ssal" in script.read_text("utf-8")  # Here it would work without.
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(script), run_name="__main__")
        return capsys.readouterr().out

    return run


@pages_with(lambda page: blocks(page, "python"))
def test_python_runs_and_prints_what_the_page_shows(page, in_a_copy, our_side_goes_first, capsys):
    matplotlib.use("agg")
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    printed = capsys.readouterr().out.splitlines()
    shown = "".join(blocks(page, "output")).splitlines()
    assert [line for line in shown if line not in printed and not line.startswith("seconds")] == []


@pages_with(commands)
def test_commands_run(page, in_a_copy):
    assert [main(words) for words in commands(page)] == [0] * len(commands(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_options_page_has_every_option_with_its_default():
    text = (ROOT / "docs" / "options.md").read_text("utf-8").split("\n## ")[1]
    documented = dict(re.findall(r"^\| `(\w+)` \| `(.*?)` \|", text, re.MULTILINE))
    assert documented == {name: repr(default) for name, default in CONFIG.value().items()}


def test_the_options_page_has_every_public_name_and_stop_reason():
    text = (ROOT / "docs" / "options.md").read_text("utf-8")
    names = [*pyomo_ssal.__all__, *map(str, pyomo_ssal.StopReason)]
    assert [name for name in names if f"`{name}" not in text] == []


def test_the_quickstart_gets_one_optimum_both_ways():
    command = [sys.executable, ROOT / "examples" / "quickstart.py", "30"]
    alone, *with_us = re.findall(r"(\d+) in [\d.]+ s", subprocess.check_output(command, text=True))
    assert with_us == [alone, alone]


def test_pyomos_tools_give_the_next_best_plans_and_the_conflict(run_example):
    printed = run_example("after_the_optimum.py")
    assert re.findall(r"  ([\d,]+): x", printed) == ["218,000", "210,000", "209,000"]
    assert sorted(re.findall(r"constraint: (.*)", printed)) == [
        "capacity[Staff]",
        *(f"must[{project}]" for project in ("Depot", "Fleet renewal", "Website")),
    ]


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("capital_budgeting.py", "the optimum is proved"),
        ("assignment.py", "the optimum is proved"),
        ("budget_with_overruns.py", "the optimum is proved"),
        ("plant_location.py", "cuts attached"),
    ],
)
def test_examples_do_what_they_say(name, result, run_example):
    printed = run_example(name)
    assert result in printed and "scope" not in printed


@needs_data
def test_glpk_gives_the_published_optima_of_mknap1(run_example):
    printed = run_example("or_library.py", DATA / "orlib" / "mknap1.txt")
    pairs = re.findall(r"stated optimum (\S+): .* gives (\S+)", printed)
    assert len(pairs) == 7
    assert all(stated == found for stated, found in pairs)
