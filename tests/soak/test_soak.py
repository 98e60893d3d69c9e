"""A slice of the soak, and a check that its judge can say no."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace

import pytest
from support import ROOT

from pyomo_ssal.search import maximise

from .runs import PROOFS, soak


def test_no_claim_is_false():
    outcomes = [soak(seed) for seed in range(250)]
    if failures := [outcome.failure for outcome in outcomes if outcome.failure]:
        pytest.fail(failures[0], pytrace=False)
    counts = sum((outcome.counts for outcome in outcomes), Counter())
    assert min(counts[f"models proved by the {search.name}"] for search in PROOFS) >= 3


def test_a_search_that_overlooks_an_item_is_caught_with_a_script_that_runs(monkeypatch):
    first_to_finish = maximise._first_to_finish

    def overlooking(part, scheduler):
        profit = part.profit.copy()
        profit[:1] = -(10**6)
        return first_to_finish(replace(part, profit=profit), scheduler)

    monkeypatch.setattr(maximise, "_first_to_finish", overlooking)
    script = next(filter(None, (soak(seed).failure for seed in range(30))))
    assert script.startswith("# Seed")
    exec(script, {})


def test_the_command_counts_its_models():
    command = [sys.executable, "-m", "tests.soak", "--models", "5", "--first-seed", "7"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert "5 models\n" in printed and " 0 failures" in printed
