"""The best point at a time limit beside other solvers', and how many packings each proves.

    python examples/benchmarks/points.py --data FOLDER

It takes about a quarter of an hour, resumes where it stopped, and writes its tables into
docs/benchmarks.md. Run nothing else meanwhile.
"""

import argparse
import statistics

from instances import PublicData
from measure import in_fresh_process, timed_solve
from results import Results, publish

LIMIT = 10
HARD = [
    *(f"mknapcb9/{index}" for index in range(0, 30, 5)),
    *["mknapcb7/5", "thesis/70 1000 0.5", "mdmkp/250-10-5-0-0.txt", "mmkp/I07", "start_years/0"],
    *["assignment/d20100", "large/assignment/d40400.gz", "large/sscflp/80-400-1.gz"],
    *["setunion/sukp_100_100_0.10_0.75.txt", "setunion/sukp_200_200_0.10_0.75.txt"],
    *["covering/585_600_0.05_2000.txt.gz", "forfeits/n300-301-n.txt", "qkp/jeu_100_100_1.txt"],
]
PACKINGS = {
    "Bins": ["binpack", "large/binpack"],
    "Rolls, with counts of pieces": ["cutstock"],
    "Several resources, or time": ["vector", "temporal"],
    "Three sizes of bin, some with conflicts": ["varbins", "binconflicts"],
    "Makespan on identical machines": ["makespan"],
    "Line balancing": ["salbp"],
}
OURS, HIGHS_ALONE = ("ssal:", "GLPK"), ("alone", "HiGHS")


def solved(runs):
    """How many were, and the median of their seconds."""
    seconds = [run["seconds"] for run in runs.values() if run.get("is_finished")]
    count = f"{len(seconds)} of {len(runs)}"
    return f"{count}, in {statistics.median(seconds):.1f} s" if seconds else count


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="points-results.jsonl", help="where to resume from")
    arguments = parser.parse_args()
    results, data = Results(arguments.results), PublicData(arguments.data)

    def run(instance, way, solver, threads=None):
        call = [arguments.data, instance, way, solver, 2, LIMIT, threads]
        key = ("points", instance, way, solver)
        return results.get(key, lambda: in_fresh_process(call, 3 * LIMIT, timed_solve))

    rows = []
    for instance in HARD:
        runs = [run(instance, *OURS, threads=1), run(instance, *HIGHS_ALONE)]
        runs.append(run(instance, "alone", "Gurobi"))
        values = [runs[0]["published"], runs[0]["ours"], *(each.get("worth") for each in runs[1:])]
        name = (
            instance.removeprefix("large/").split("_0.")[0].removesuffix(".txt").removesuffix(".gz")
        )
        name += " (min)" * (runs[0]["worth"] < 0)
        rows.append([name, *("" if value is None else f"{abs(value):,.0f}" for value in values)])
    publish("benchmarks.md", "points", ["Instance", "Best known", "Ours", "HiGHS", "Gurobi"], rows)

    rows = []
    for kind, families in PACKINGS.items():
        names = [name for family in families for name in data.names(family)]
        ours, alone = ({name: run(name, *way) for name in names} for way in (OURS, HIGHS_ALONE))
        left = [name.split("/")[-1] for name, each in ours.items() if not each.get("is_finished")]
        rows.append([kind, solved(alone), solved(ours), ", ".join(left).replace(".txt", "")])
    header = ["Kind", "HiGHS alone", "`ssal:glpk`", "We leave open"]
    publish("benchmarks.md", "packings", header, rows)


if __name__ == "__main__":
    main()
