"""From measurements to the tables and the plot of docs/benchmarks.md."""

import statistics
from collections import defaultdict

from matplotlib.figure import Figure
from results import DOCS, geometric_mean, publish
from solving import VARIANTS

PAGE = "benchmarks.md"
HELPED = [variant for variant in VARIANTS if variant != "alone"]


def grouped(results, size):
    """The results by the first parts of their keys, and then by the rest."""
    groups = defaultdict(dict)
    for key, result in results.items():
        groups[key[:size]][key[size:]] = result
    return groups


def seconds(runs):
    """The mean time, with a > if a time-out went into it."""
    mark = "" if all(run["finished"] for run in runs) else ">"
    return f"{mark}{geometric_mean(run['seconds'] for run in runs):.2f}"


def speed_up(pairs):
    """Of (alone, helped) runs. Time-outs on one side make it a bound; on both, it says nothing."""
    ratio = geometric_mean(alone["seconds"] / helped["seconds"] for alone, helped in pairs)
    alone_out, helped_out = (any(not run["finished"] for run in side) for side in zip(*pairs))
    mark = "~" if alone_out and helped_out else ">" if alone_out else "<" if helped_out else ""
    return f"{mark}{ratio:.3g}"


def knapsacks(results):
    rows = []
    for (family, solver), runs in grouped(results.under("knapsacks"), 2).items():
        pairs = {
            variant: [(runs["alone", n], run) for (v, n), run in runs.items() if v == variant]
            for variant in HELPED
        }
        alone, default = zip(*pairs["default"])
        timed_out = f"{sum(not run['finished'] for run in alone)} of {len(alone)}"
        rows.append(
            [family, solver, seconds(alone), timed_out, seconds(default)]
            + [f"**{speed_up(pairs['default'])}**"]
            + [speed_up(pairs[variant]) for variant in ("thesis", "no objective cut")]
        )
    header = ["Instances", "Solver", "Alone, s", "Time-outs", "Default, s", "Speed-up"]
    publish(PAGE, "knapsacks", [*header, "`method='thesis'`", "`objective_cut=False`"], rows)


def closing(results):
    rows = []
    for (family,), runs in grouped(results.under("closing"), 1).items():
        times = [run["transformation"] for run in runs.values()]
        closed = sum(run["optimum"] is not None for run in runs.values())
        rows.append(
            [
                family,
                f"{closed} of {len(runs)}",
                f"{geometric_mean(times):.2f}",
                f"{max(times):.2f}",
            ]
        )
    publish(PAGE, "closing", ["Instances", "Optimum proved", "Mean, s", "Longest, s"], rows)


def reach(results):
    rows = []
    for (family, name), run in sorted(results.under("reach").items()):
        outcome = "given up, with no estimate"
        if run["optimum"] is not None:
            outcome = f"proved {run['optimum']:.0f}"
        elif run["needed"] is not None:
            rough = float(f"{run['needed']:.2g}")
            outcome = f"given up; estimated {rough:,.0f} s"
        rows.append(
            [f"{family} {name}", f"{run['published']:.0f}", outcome, f"{run['transformation']:.1f}"]
        )
    publish(PAGE, "reach", ["Instance", "Best known", "Outcome", "Seconds"], rows)


def threads(results):
    rows = []
    for (name,), runs in grouped(results.under("threads"), 1).items():
        one, two = (runs[count,]["transformation"] for count in (1, 2))
        rows.append([name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])
    publish(PAGE, "threads", ["Instance", "One thread, s", "Two threads, s", "Ratio"], rows)


def first_calls(results):
    rows = [
        [name, *(f"{runs[state,][call]:.2f}" for state, call in
                 [("empty", "first"), ("filled", "first"), ("filled", "again")])]
        for (name,), runs in grouped(results.under("first call"), 1).items()
    ]  # fmt: skip
    header = ["Path", "First after installing, s", "First in a process, s", "Later, s"]
    publish(PAGE, "first calls", header, rows)


def root_gap(results):
    def closed(run):
        return (run["after"] - run["before"]) / (run["published"] - run["before"])

    groups = grouped(results.under("root gap"), 1)
    rows = [
        [name, *(f"{closed(run):.1%}" for run in runs.values()), runs[0,]["cuts"]]
        for (name,), runs in groups.items()
    ]
    means = [
        statistics.mean(closed(runs[order,]) for runs in groups.values()) for order in range(3)
    ]
    rows.append(["**Mean**", *(f"**{mean:.1%}**" for mean in means), ""])
    publish(PAGE, "root gap", ["Instance", "File's order", "Order 1", "Order 2", "Cuts"], rows)


def sparse_medians(results):
    """For each solver and instance, the median run over column orders: alone, then helped."""
    medians = {}
    for key, runs in grouped(results.under("sparse"), 2).items():
        sides = [
            [run for (v, _), run in runs.items() if v == variant]
            for variant in ("alone", "default")
        ]
        medians[key] = [
            sorted(side, key=lambda run: run["seconds"])[len(side) // 2] for side in sides
        ]
    return medians


def sparse(results):
    medians = sparse_medians(results)
    solvers = ["GLPK", "GLPK --cuts", "HiGHS"]
    names = list(dict.fromkeys(name for _, name in medians))
    rows = []
    for name in names:
        helped = medians["GLPK", name][1]
        cuts = "search" if helped["optimum"] is not None else helped["cuts"]
        times = [
            [seconds([run]) for run in medians.get((solver, name), [])] or ["", ""]
            for solver in solvers
        ]
        rows.append(
            [name, cuts, f"{helped['transformation']:.2f}", *(t for pair in times for t in pair)]
        )
    header = [title for solver in solvers for title in (solver, "with ours")]
    publish(PAGE, "sparse", ["Instance", "Cuts", "Transformation", *header], rows)

    main = [name for name in names if ("GLPK --cuts", name) in medians]
    slow = [name for name in main if medians["GLPK", name][0]["seconds"] > 1]
    comparisons = {
        "GLPK with ours against GLPK": ("GLPK", "GLPK", slow),
        "GLPK with ours against `glpsol --cuts`": ("GLPK --cuts", "GLPK", slow),
        "`glpsol --cuts` with ours against `glpsol --cuts`": ("GLPK --cuts", "GLPK --cuts", slow),
        "HiGHS with ours against HiGHS": ("HiGHS", "HiGHS", names),
    }
    rows = []
    for title, (alone, helped, chosen) in comparisons.items():
        pairs = [(medians[alone, name][0], medians[helped, name][1]) for name in chosen]
        finished = [sum(run["finished"] for run in side) for side in zip(*pairs)]
        rows.append([title, len(chosen), *finished, speed_up(pairs)])
    publish(
        PAGE, "sparse summary", ["", "Instances", "Solved without", "Solved with", "Speed-up"], rows
    )

    rows = []
    for solver in "GLPK", "HiGHS":
        pairs = {
            name: medians[solver, name] for name in names if medians[solver, name][0]["finished"]
        }
        over = [
            f"{name} ({seconds([helped])} against {seconds([alone])})"
            for name, (alone, helped) in pairs.items()
            if not helped["finished"] or helped["seconds"] > 1.25 * alone["seconds"] + 1
        ]
        slower = sum(helped["seconds"] > alone["seconds"] for alone, helped in pairs.values())
        rows.append([solver, len(pairs), slower, ", ".join(over) or "none"])
    publish(
        PAGE,
        "harm",
        ["Solver", "Finished alone", "Slower with ours", "Over 1.25 times + 1 s"],
        rows,
    )


def scale(results):
    fields = ["write", "read", "read megabytes", "transformation", "megabytes", "peak"]
    rows = [
        [f"{size:,}", *(f"{run[f]:.3g}" for f in fields)]
        for (size,), run in results.under("scale").items()
    ]
    header = [
        "Binaries",
        "LP writer, s",
        "Reading, s",
        "Reading, MB",
        "Transformation, s",
        "Added MB",
    ]
    publish(PAGE, "scale", [*header, "Process, MB"], rows)


def draw_profile(axes, title, pairs):
    """Dolan and Moré's profile: the share of runs that ended within a factor of the faster side."""
    for side, (label, colour) in enumerate(
        [("solver alone", "#777777"), ("with mkp.ssal", "#0072b2")]
    ):
        factors = sorted(
            pair[side]["seconds"] / min(run["seconds"] for run in pair)
            for pair in pairs
            if pair[side]["finished"]
        )
        shares = [count / len(pairs) for count in range(len(factors) + 1)]
        axes.step(
            [1, *factors, 300], [*shares, shares[-1]], where="post", label=label, color=colour
        )
    axes.set(xscale="log", xlim=(1, 300), ylim=(0, 1.02), title=f"{title} ({len(pairs)} runs)")
    axes.set(
        xlabel="total time, as a multiple of the faster side's", ylabel="share of runs finished"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)


def profile(results):
    runs, medians = results.under("knapsacks"), sparse_medians(results)
    panels = {
        "Knapsacks, five solvers": [
            (runs[family, solver, "alone", number], run)
            for (family, solver, variant, number), run in runs.items()
            if variant == "default"
        ],
        "MIPLIB and GAP, GLPK": [pair for (solver, _), pair in medians.items() if solver == "GLPK"],
        "MIPLIB and GAP, HiGHS": [
            pair for (solver, _), pair in medians.items() if solver == "HiGHS"
        ],
    }
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for axes, (title, pairs) in zip(figure.subplots(1, 3), panels.items()):
        draw_profile(axes, title, pairs)
    figure.axes[-1].legend(loc="lower right")
    figure.savefig(DOCS / "profile.png", dpi=110)


def publish_all(results):
    for write in knapsacks, closing, reach, threads, first_calls, root_gap, sparse, scale, profile:
        write(results)
