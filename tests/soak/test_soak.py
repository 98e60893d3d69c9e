"""A slice of the soak, and checks that its judge can say no."""

import subprocess
import sys

import pytest
from support import ROOT

from . import control, runs
from .answers import SOLVERS, Answer
from .runs import PROOFS, soak

#: Few models suit these searches, unless they have this structure.
RARE = {
    "models proved by the conflict-graph search": "conflicts",
    "models proved by the knapsack dynamic programme": "setups",
    "models proved by the column generation": "packings",
}


def test_no_claim_is_false():
    """It takes 70 models, and then more until each search and each solver has had its turn."""
    unseen = {f"models proved by the {search}" for search in PROOFS} | {"flips", "changed budgets"}
    unseen |= {f"answers of {solver} behind ssal:" for solver in SOLVERS}
    unseen |= {f"answers of {solver} after the transformation" for solver in SOLVERS}
    for seed in range(500):
        if seed >= 70 and not unseen:
            break
        structures = [RARE[name] for name in unseen if name in RARE] if seed >= 70 else None
        outcome = soak(seed, structures)
        if outcome.failure:
            pytest.fail(outcome.failure, pytrace=False)
        unseen -= {name for name, count in outcome.counts.items() if count}
    assert not unseen


def _first_failure(seeds, only=None):
    return next(filter(None, (soak(seed, only).failure for seed in seeds)), None)


def test_a_search_that_overlooks_an_item_is_caught_with_a_script_that_runs():
    with control.overlooking_an_item():
        script = _first_failure(range(30))
    assert script.startswith("# Seed")
    exec(script, {})


@pytest.mark.parametrize(
    ("alone", "is_excused"),
    [
        (Answer("ApplicationError", has_crashed=True), True),
        (Answer("KeyError", has_crashed=True), False),
        (Answer("infeasible"), False),
    ],
)
def test_only_the_same_failure_of_the_solver_alone_is_an_excuse(monkeypatch, alone, is_excused):
    crash = Answer("ApplicationError", has_crashed=True)
    monkeypatch.setattr(runs, "by_the_drop_in", lambda *_: (crash, None))
    monkeypatch.setattr(runs, "by_the_solver", lambda *_: alone)
    failure = _first_failure(range(4), only=["budgets"])
    assert failure is None if is_excused else "a crash with ApplicationError" in failure


def test_the_command_counts_its_models():
    command = [sys.executable, "-m", "tests.soak", "--models", "2", "--first-seed", "7"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert "2 models\n" in printed and " 0 failures" in printed
