"""`ssal:highs` beside `highs` alone, on other people's models and three large ones of ours.

    python examples/benchmarks/partner.py --data FOLDER

It takes about twenty minutes, resumes where it stopped, and writes its tables into
docs/benchmarks.md. Run nothing else meanwhile. It pins processes to a core, so it needs Linux.
"""

import argparse

from instances import PublicData
from large import LARGE
from measure import in_fresh_process, timed_solve
from regret import is_worse, tally
from results import Results, geometric_mean, publish

LIMIT = 10


def rows_for(pairs, on_one_core):
    """Each pair is HiGHS alone, and with us."""
    its_own = {
        name: (alone, ours)
        for name, (alone, ours) in pairs.items()
        if alone["is_finished"] and "proved by" not in ours["message"]
    }
    ratios = [ours["seconds"] / alone["seconds"] for alone, ours in its_own.values()]
    late = {name: pair for name, pair in pairs.items() if not pair[1]["is_finished"]}
    yield (
        "Twice as fast, solved where it is not, or a better solution at the limit",
        tally({name: gains(*pair) for name, pair in pairs.items()}, names=False),
    )
    yield (
        "It finishes and we prove nothing: our time over its time, as a geometric mean",
        f"{geometric_mean(ratios):.2f} on {len(ratios)}",
    )
    yield "The same: over 1.15 times its time plus 0.5 s", tally(slower(its_own, 1.15, 0.5))
    yield (
        "At the limit: a worse solution than its own",
        tally({name: is_worse(ours, alone) for name, (alone, ours) in late.items()}),
    )
    yield (
        "At the limit: over 0.5 s late, and later than it",
        tally(
            {n: ours["call"] > max(alone["call"], LIMIT + 0.5) for n, (alone, ours) in late.items()}
        ),
    )
    yield (
        "On one core: over 1.25 times its time plus 1 s",
        tally(slower(on_one_core, 1.25, 1.0)) if on_one_core else "",
    )


def gains(alone, ours):
    if ours["is_finished"]:
        return not alone["is_finished"] or 2 * ours["seconds"] <= alone["seconds"]
    return not alone["is_finished"] and is_worse(alone, ours)


def slower(pairs, factor, extra):
    return {
        name: not ours["is_finished"] or ours["seconds"] > factor * alone["seconds"] + extra
        for name, (alone, ours) in pairs.items()
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of public instances")
    parser.add_argument("--results", default="partner-results.jsonl", help="where to resume from")
    arguments = parser.parse_args()
    results, real = Results(arguments.results), sorted(PublicData(arguments.data).names("real"))
    tuned_on = [*real[::2], *(f"{name}/1" for name in LARGE)]
    held_out = real[1::2]

    def run(instance, way, solver="HiGHS", cores=2):
        call = [arguments.data, instance, way, solver, cores, LIMIT]
        key = ("partner", instance, way, solver, cores)
        return results.get(key, lambda: in_fresh_process(call, 4 * LIMIT, timed_solve))

    def column(names, solver="HiGHS"):
        pairs = {name: (run(name, "alone", solver), run(name, "ssal:")) for name in names}
        finished = [name for name in names if solver == "HiGHS" and pairs[name][0]["is_finished"]]
        on_one_core = {name: (pairs[name][0], run(name, "ssal:", cores=1)) for name in finished}
        return dict(rows_for(pairs, on_one_core))

    columns = {
        f"{len(held_out)} that we did not tune on": column(held_out),
        f"{len(tuned_on)} that we tuned on": column(tuned_on),
        "All, with two threads for HiGHS alone": column(
            held_out + tuned_on, "HiGHS on two threads"
        ),
    }
    labels = next(iter(columns.values()))
    rows = [[label, *(each[label] for each in columns.values())] for label in labels]
    publish("benchmarks.md", "partner", ["`ssal:highs` beside `highs` alone", *columns], rows)


if __name__ == "__main__":
    main()
