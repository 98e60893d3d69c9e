"""The list of areas keeps up with the code, and a mutant really changes what is imported."""

import ast
import subprocess
import sys

import pytest

from .areas import AREAS
from .mutants import ROOT


@pytest.mark.parametrize("area", AREAS)
def test_what_an_area_names_exists(area):
    assert all((ROOT / path).exists() for path in AREAS[area].tests)
    for source in AREAS[area].sources:
        file, _, functions = source.partition(":")
        nodes = ast.walk(ast.parse((ROOT / "pyomo_ssal" / file).read_text("utf-8")))
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        assert set(filter(None, functions.split(","))) <= defined


def test_a_mutant_is_caught_by_the_test_that_was_written_for_it():
    command = [sys.executable, "-m", "tests.mutation", "--seconds", "0", "block-capacity"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert "tests: tests/search/column_generation/test_kinds.py" in printed
