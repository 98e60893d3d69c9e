"""What it costs to put ssal: before a solver's name, or to apply a transformation in vain.

    python examples/benchmarks/regret.py --data FOLDER

It takes about ten minutes, resumes where it stopped, and writes its table into
docs/benchmarks.md. Run nothing else meanwhile. It pins processes to a core, so it needs Linux.
"""

import argparse

from families import FAMILIES, SEEDS
from instances import PublicData
from measure import in_fresh_process, timed_solve
from results import Results, publish

#: The solvers' time limit, and the transformation's.
LIMIT, TRANSFORMATION_LIMIT = 8, 10
#: HiGHS has a benchmark of its own, partner.py.
SOLVERS = ["GLPK"]
#: By the number of cores: we may take this multiple of the solver's seconds, and these more.
ALLOWED = {2: (1.15, 1.0), 1: (1.25, 1.5)}


class Bench:
    def __init__(self, results, folder):
        self._results, self._folder = results, folder
        generated = [f"{name}/{SEEDS[0]}" for name in FAMILIES]
        self.instances = [*PublicData(folder).names("real"), *generated]

    def run(self, instance, way, solver="", cores=2, limit=LIMIT):
        arguments = [self._folder, instance, way, solver, cores, limit]
        key = ("regret", instance, way, solver, cores)
        return self._results.get(key, lambda: in_fresh_process(arguments, 3 * limit, timed_solve))

    def pairs(self, solver, cores):
        """The solver alone, and with us. One core is tried only where it finishes on two."""
        return {
            instance: [self.run(instance, way, solver, cores) for way in ("alone", "ssal:")]
            for instance in self.instances
            if cores == 2 or self.run(instance, "alone", solver).get("is_finished")
        }


def tally(verdicts, names=True):
    """Count the instances whose verdict is true, and name them if they are few."""
    which = [name.removesuffix(".mps.gz") for name, is_so in verdicts.items() if is_so]
    count = f"{len(which)} of {len(verdicts)}"
    return f"{count}: {', '.join(which)}" if names and 0 < len(which) < 7 else count


def rows_for(bench, solver):
    for cores, (factor, extra) in ALLOWED.items():
        yield (
            f"On {cores} core{'s' * (cores > 1)}: over {factor} times its time plus {extra} s",
            {
                instance: not ours.get("is_finished")
                or ours["seconds"] > factor * alone["seconds"] + extra
                for instance, (alone, ours) in bench.pairs(solver, cores).items()
                if alone.get("is_finished")
            },
        )
    pairs = bench.pairs(solver, cores=2)
    late = {name: pair for name, pair in pairs.items() if not pair[1].get("is_finished")}
    yield (
        "At the time limit: over 0.5 s later than it",
        {
            name: ours["seconds"] > max(alone["seconds"], LIMIT) + 0.5
            for name, (alone, ours) in late.items()
        },
    )
    yield (
        "At the time limit: a worse point than its own",
        {name: is_worse(ours, alone) for name, (alone, ours) in late.items()},
    )
    yield (
        "Finished, in under half its time",
        {
            name: ours.get("is_finished") and 2 * ours["seconds"] < alone["seconds"]
            for name, (alone, ours) in pairs.items()
        },
    )


def is_worse(ours, alone):
    if "worth" not in alone or "worth" not in ours:
        return "worth" in alone
    return ours["worth"] < alone["worth"] - 1e-6 * abs(alone["worth"])


def verdict(alone, ours):
    """By time if either finishes, and else by the point at the limit."""
    factor, extra = ALLOWED[2]
    if not alone.get("is_finished") and not ours.get("is_finished"):
        return "gain" if is_worse(alone, ours) else "lose" if is_worse(ours, alone) else "tie"
    if not ours.get("is_finished") or ours["seconds"] > factor * alone["seconds"] + extra:
        return "lose"
    return (
        "gain" if not alone.get("is_finished") or 2 * ours["seconds"] < alone["seconds"] else "tie"
    )


def publish_other_peoples(bench):
    rows = []
    for solver in SOLVERS:
        pairs = {name: pair for name, pair in bench.pairs(solver, 2).items() if "real/" in name}
        verdicts = [verdict(*pair) for pair in pairs.values()]
        by_point = sum(
            each == "gain" and not ours.get("is_finished")
            for each, (_, ours) in zip(verdicts, pairs.values())
        )
        lost = tally({name: each == "lose" for name, each in zip(pairs, verdicts)})
        rows.append(
            [solver, verdicts.count("gain") - by_point, by_point, verdicts.count("tie"), lost]
        )
    header = ["Solver", "Gain: solved sooner", "Gain: a better point", "Tie", "Lose"]
    publish("benchmarks.md", "other people's", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="regret-results.jsonl", help="where to resume from")
    arguments = parser.parse_args()
    bench = Bench(Results(arguments.results), arguments.data)
    columns = [dict(rows_for(bench, solver)) for solver in SOLVERS]
    rows = [[label, *(tally(column[label]) for column in columns)] for label in columns[0]]
    publish("benchmarks.md", "regret", ["`ssal:` beside the solver alone", *SOLVERS], rows)

    publish_other_peoples(bench)

    runs = {
        name: bench.run(name, "transformation", limit=TRANSFORMATION_LIMIT)
        for name in bench.instances
    }
    in_vain = {name: run["seconds"] for name, run in runs.items() if not run.get("is_finished")}
    allowed = TRANSFORMATION_LIMIT / 10 + 1
    late = tally({name: seconds > allowed for name, seconds in in_vain.items()})
    header = ["`time_limit`", f"Over {allowed:g} s", "Longest, s"]
    row = [TRANSFORMATION_LIMIT, late, f"{max(in_vain.values()):.1f}"]
    publish("benchmarks.md", "in vain", header, [row])


if __name__ == "__main__":
    main()
