"""The one way of counting gains and losses, and the cells of the tables."""

import math
import statistics
from collections import Counter, defaultdict

#: Objective values that differ by less than this share are equal, for a solver's tolerances.
PRECISION = 1e-6


def is_better(run, other):
    """Whether the run has a better solution than the other."""
    if run["objective"] is None or other["objective"] is None:
        return run["objective"] is not None
    advantage = run["sense"] * (other["objective"] - run["objective"])
    return advantage > PRECISION * max(1, abs(other["objective"]))


def verdict(alone, ours):
    """Return "gain", "tie" or "loss" for our run against the solver's."""
    if alone["is_finished"] and ours["is_finished"]:
        if 2 * ours["seconds"] <= alone["seconds"]:
            return "gain"
        return "loss" if ours["seconds"] > 1.15 * alone["seconds"] + 0.5 else "tie"
    if ours["is_finished"] or is_better(ours, alone):
        return "gain"
    return "loss" if alone["is_finished"] or is_better(alone, ours) else "tie"


def gains_and_losses(comparisons):
    rows = []
    for label, pairs in comparisons.items():
        counts = Counter(verdict(*pair) for pair in pairs.values())
        ratios = [
            ours["seconds"] / alone["seconds"]
            for alone, ours in pairs.values()
            if alone["is_finished"] and not ours["is_our_proof"]
        ]
        ratio = f"{statistics.geometric_mean(ratios):.2f} on {len(ratios)}" if ratios else ""
        rows.append([label, len(pairs), counts["gain"], counts["tie"], counts["loss"], ratio])
    return ["Comparison", "Models", "Gains", "Ties", "Losses", "Time ratio"], rows


def losses(comparisons):
    rows = []
    for label, pairs in comparisons.items():
        lost = [_loss(name, *pair) for name, pair in pairs.items() if verdict(*pair) == "loss"]
        rows.append([label, "; ".join(lost) or "none"])
    return ["Comparison", "Losses: ours against the solver's"], rows


def _loss(name, alone, ours):
    if alone["is_finished"]:
        return f"{short_name(name)} {seconds(ours)} s against {seconds(alone)}"
    if ours["objective"] is None:
        return f"{short_name(name)} with no solution"
    share = abs(ours["objective"] / alone["objective"] - 1) if alone["objective"] else math.inf
    return f"{short_name(name)} {100 * share:.2g}% worse"


def contradictions(runs):
    """Return the runs that claim an optimum which another run's solution beats."""
    by_instance = defaultdict(list)
    for (instance, *_), run in runs.items():
        if not run.get("is_refused"):
            by_instance[instance].append(run)
    return [
        key
        for key, run in runs.items()
        if run.get("is_finished") and any(is_better(other, run) for other in by_instance[key[0]])
    ]


def short_name(instance):
    return instance.removeprefix("real/").removesuffix(".mps.gz")


def seconds(run):
    return f"{run['seconds']:.1f}" if run["is_finished"] else ">10"


def totals(pairs):
    """Return the total seconds of the solver and of ours, with how many runs were stopped."""
    cells = []
    for runs in zip(*pairs.values()):
        total, stopped = (
            sum(run["seconds"] for run in runs),
            sum(not r["is_finished"] for r in runs),
        )
        cells.append(f"{total:.1f}, with {stopped} of {len(runs)} unsolved")
    return cells


def objective(value):
    return "" if value is None else f"{value:,.0f}"
