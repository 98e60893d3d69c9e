"""From measurements to the tables of docs/benchmarks.md, the CSV of single runs and the picture."""

import csv
import statistics
from collections import defaultdict
from types import SimpleNamespace

from families import BUDGETS
from picture import draw
from results import DOCS, geometric_mean, harmless_seconds, publish

PAGE = "benchmarks.md"
KEY = ["part", "instance", "way", "solver", "threads"]
FACTS = ["limit", "seconds", "again", "value", "published", "ours", "cuts", "optimum"]
FACTS += ["incumbent", "bound", "needed", "megabytes"]
#: The rows of the table of speed-ups, each with the seconds that a solver alone must exceed.
SPEED_UPS = [
    ("public", ["mknapcb1", "mknapcb2", "thesis"], 1),
    ("families", BUDGETS, 1),
    ("public", ["assignment", "sscflp", "pmedcap"], 2),
    ("public", ["cflp"], 1),
    ("public", ["conflicts"], 1),
]
#: The kinds of model in the picture.
KINDS = {
    "Projects under five budgets": ["mknapcb1", "mknapcb2"],
    "Whole units, overruns, worst cases": BUDGETS,
    "One hard knapsack": ["correlated", "spanner", "setups", "pisinger"],
    "One knapsack with conflicts": ["conflicts"],
    "Assignment": ["assignment", "assignment_c", "assignment_d"],
    "Several knapsacks, bin packing": ["multiple_knapsack", "bin_packing", "multiknap", "binpack"],
    "Plant location, single source": ["sscflp", "pmedcap", "plants"],
    "Plant location, split demand": ["cflp", "split_plants"],
    "Mixed bag (MIPLIB 3)": ["miplib"],
    "Lot sizes, synergies, start years": ["lot_sizes", "synergies", "start_years"],
}


def all_runs(results):
    empty = dict.fromkeys(FACTS)
    return [
        SimpleNamespace(**dict(zip(KEY, key)), **(empty | facts), family=key[1].partition("/")[0])
        for key, facts in results.done.items()
        if "unlicensed" not in facts
    ]


def grouped(runs, *fields):
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(getattr(run, field) for field in fields)].append(run)
    return groups


def contests(runs, way):
    """Pairs of the solver alone and the same solve helped in this way."""
    groups = grouped(runs, "part", "instance", "solver").values()
    by_way = ({run.way: run for run in group} for group in groups)
    return [(ways["alone"], ways[way]) for ways in by_way if {"alone", way} <= ways.keys()]


def timed_out(runs):
    return any(run.value is None for run in runs)


def mean_seconds(runs, places=2):
    return f"{'>' * timed_out(runs)}{geometric_mean(run.seconds for run in runs):.{places}f}"


def ratio(pairs, loaded=False):
    return geometric_mean(
        alone.seconds / (helped.again if loaded and helped.again else helped.seconds)
        for alone, helped in pairs
    )


def speed_up(pairs, loaded=False):
    """Time-outs on one side make it a bound. On both sides they make it a rough figure."""
    if not pairs:
        return ""
    alone_out, helped_out = map(timed_out, zip(*pairs))
    mark = "~" if alone_out and helped_out else ">" if alone_out else "<" if helped_out else ""
    return f"{mark}{ratio(pairs, loaded):.1f}"


def free_solvers(runs, part):
    """For each family, the mean seconds of each way on GLPK and on HiGHS."""
    columns = [(s, w) for s in ("GLPK", "HiGHS") for w in ("alone", "transformation", "ssal:")]
    rows = []
    for (family,), own in grouped((run for run in runs if run.part == part), "family").items():
        cells = grouped(own, "solver", "way")
        count = len(grouped(own, "instance"))
        rows.append([family, count, *(mean_seconds(cells[c]) if cells[c] else "" for c in columns)])
    header = ["GLPK", "transformed", "`ssal:glpk`", "HiGHS", "transformed", "`ssal:highs`"]
    publish(PAGE, part, ["Family", "Instances", *header], rows)


def all_solvers(runs):
    solvers, rows = ["GLPK", "HiGHS", "CBC", "SCIP", "Gurobi"], []
    for part, families, slow in SPEED_UPS:
        chosen = (run for run in runs if run.part == part and run.family in families)
        pairs = contests(chosen, "transformation")
        cells = []
        for solver in solvers:
            own = [pair for pair in pairs if pair[0].solver == solver and pair[0].seconds > slow]
            cells.append(f"{speed_up(own)} / {speed_up(own, True)} ({len(own)})" if own else "")
        rows.append([", ".join(families), f"{slow} s", *cells])
    publish(PAGE, "solvers", ["Families", "Alone over", *solvers], rows)


def losses(runs):
    rows = []
    for (part, solver), own in grouped(runs, "part", "solver").items():
        for way in "transformation", "ssal:":
            pairs = contests(own, way)
            if pairs and solver in ("GLPK", "HiGHS"):
                slower = sum(helped.seconds > alone.seconds for alone, helped in pairs)
                harmed = [a.instance for a, helped in pairs if is_harmed(a, helped)]
                rows.append([part, solver, way, len(pairs), slower, ", ".join(harmed) or "none"])
    header = ["Instances", "Solver", "Way", "Solves", "Slower", "Over 1.25 times + 1.5 s"]
    publish(PAGE, "losses", header, rows)


def is_harmed(alone, helped):
    return alone.value is not None and helped.seconds >= harmless_seconds(alone.seconds)


def proofs(runs, part):
    rows = []
    for (family,), own in grouped((run for run in runs if run.part == part), "family").items():
        proved = [run.seconds for run in own if run.value is not None]
        failed = [run.seconds for run in own if run.value is None]
        cells = [statistics.median(proved), max(proved)] if proved else [None, None]
        cells.append(max(failed, default=None))
        rows.append(
            [family, f"{len(proved)} of {len(own)}", *(f"{s:.1f}" if s else "" for s in cells)]
        )
    header = ["Family", "Proved", "Median, s", "Longest, s", "Longest without a proof, s"]
    publish(PAGE, part, header, rows)


def disagreements(runs):
    """Runs whose answer is not the published optimum, or else the one that most runs give."""
    rows = []
    for (instance,), own in grouped(runs, "instance").items():
        answers = [(run, value) for run in own for value in {run.value, run.optimum} - {None}]
        for run, value in answers:
            usual = run.published or statistics.median_low(value for _, value in answers)
            # One published optimum is rounded to a whole number.
            if abs(value - usual) > 0.5:
                rows.append([instance, run.solver, run.way, f"{value:.8g}", f"{usual:.8g}"])
    publish(PAGE, "disagreements", ["Instance", "Solver", "Way", "Answer", "Optimum"], rows)


def costs(runs):
    rows = [
        [run.instance, run.threads, f"{run.seconds:.2f}", run.megabytes]
        for run in runs
        if run.part in ("size", "threads")
    ]
    publish(PAGE, "size", ["Instance", "Threads", "Seconds", "Peak of the process, MB"], rows)
    spellings = grouped((run for run in runs if run.family == "spelled"), "instance")
    best = {name: min(run.again for run in own) for (name,), own in spellings.items()}
    header = [name.partition("/")[2] for name in best]
    publish(PAGE, "spellings", header, [[f"{seconds:.3f}" for seconds in best.values()]])


def first_calls(runs):
    (compiling,) = (run.seconds for run in runs if run.part == "compile")
    loading = statistics.median(run.seconds - run.again for run in runs if run.again)
    rows = [
        ["`pyomo-ssal compile`, once for each installation", f"{compiling:.0f}"],
        ["Loading, once in each process: the median of first call less second", f"{loading:.2f}"],
    ]
    publish(PAGE, "first calls", ["Cost", "Seconds"], rows)


def write_csv(runs):
    with open(DOCS / "benchmarks.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(KEY + FACTS)
        for run in runs:
            for field in "seconds", "again", "ours", "needed":
                setattr(run, field, getattr(run, field) and round(getattr(run, field), 2))
            writer.writerow(getattr(run, field) for field in KEY + FACTS)


def picture(runs):
    bars = {}
    for solver in "GLPK", "HiGHS":
        for kind, families in KINDS.items():
            own = (run for run in runs if run.family in families and run.solver == solver)
            bars[solver, kind] = [mean_seconds(side, 1) for side in zip(*contests(own, "ssal:"))]
    draw(bars, DOCS / "seconds.png")


def publish_all(results):
    runs = all_runs(results)
    compared = [run for run in runs if run.part in ("families", "public")]
    for part in "families", "public":
        free_solvers(compared, part)
    for part in "proofs", "whole sets":
        proofs([run for run in runs if run.way != "alone"], part)
    for write in all_solvers, losses, picture:
        write(compared)
    for write in disagreements, costs, first_calls, write_csv:
        write(runs)
