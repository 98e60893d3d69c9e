"""Regenerate the thesis's Table 4.1, with exact points and timings beside it (docs/thesis.md).

python examples/benchmarks/thesis_table.py
"""

import argparse
import itertools
import statistics

import instances
import pyomo.environ as pyo
from results import Results, publish

import pyomo_ssal  # noqa: F401  (registers the transformation)

#: LP bound with cuts over LP bound without, from Table 4.1 of Morrison (2012), by (m, n) and p.
THESIS_RATIOS = {
    (200, 20): (0.9177, 0.9141, 0.9149),
    (200, 30): (0.9480, 0.9473, 0.9469),
    (200, 40): (0.9634, 0.9622, 0.9889),
    (300, 20): (0.9000, 0.9114, 0.9106),
    (300, 30): (0.9452, 0.9434, 0.9444),
    (300, 40): (0.9611, 0.9585, 0.9796),
    (400, 20): (0.8688, 0.9106, 0.9087),
    (400, 30): (0.9434, 0.9420, 0.9422),
    (400, 40): (0.9596, 0.9578, 0.9896),
}
DENSITIES = (0.25, 0.5, 0.75)
SEEDS = range(10)


def transform(model, **options):
    return pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)


def measure(m, n, p, seed):
    model = instances.thesis(n, m, p, seed)
    report = transform(model, method="thesis")
    result = {
        "before": report.bound_before,
        "after": report.bound_after,
        "transformation": report.seconds,
    }
    if n <= 30:
        exact, optimum = transform(model, method="thesis", points="exact"), transform(model).optimum
        gap = result["before"] - optimum
        result["lp closed"] = (result["before"] - result["after"]) / gap
        result["exact closed"] = (result["before"] - exact.bound_after) / gap
        result["exact seconds"] = exact.seconds
    return result


def row(results, m, n, p, published):
    group = [results.get(("thesis", m, n, p, s), lambda s=s: measure(m, n, p, s)) for s in SEEDS]

    def mean(field):
        return statistics.mean(result[field] for result in group)

    ratio = mean("after") / mean("before")
    cells = [m, n, p, f"{published:.3f}" if published else "", f"{ratio:.3f}"]
    cells += [f"{ratio - published:+.4f}" if published else "", f"{mean('transformation'):.2f}"]
    if n > 30:
        return [*cells, "", "", ""]
    closed = [f"{mean(field):.1%}" for field in ("lp closed", "exact closed")]
    return [*cells, *closed, f"{mean('exact seconds'):.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", default="thesis-results.jsonl", help="where to resume from")
    results = Results(parser.parse_args().results)
    measure(200, 30, 0.5, seed=99)  # Loads the kernels.
    rows = [
        row(results, m, n, p, ratios[DENSITIES.index(p)])
        for ((m, n), ratios), p in itertools.product(THESIS_RATIOS.items(), DENSITIES)
    ]
    rows.append(row(results, 1000, 70, 0.5, None))
    header = ["m", "n", "p", "Thesis's ratio", "Our ratio", "Difference", "Seconds"]
    header += ["Gap closed, LP points", "Gap closed, exact points", "Seconds, exact"]
    publish("thesis.md", "table 4.1", header, rows)


if __name__ == "__main__":
    main()
