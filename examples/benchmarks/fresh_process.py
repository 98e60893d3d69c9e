"""Measurements that need a process of their own: first calls, and peak memory. Prints JSON."""

import json
import re
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import instances
from solving import summary, transform

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import project
from pyomo_ssal.model.reading import read_arrays

FIRST_CALLS = {
    "exact points": (
        lambda: instances.thesis(30, 300, 0.5, 0),
        {"method": "thesis", "points": "exact"},
    ),
    "packing search": (lambda: instances.thesis(30, 300, 0.5, 0), {}),
    "reduced-cost search": (lambda: instances.budgets_with_logic(0), {}),
    "separation": (lambda: instances.sparse_assignment(1000), {"objective_cut": False}),
}


def first_call(name):
    build, options = FIRST_CALLS[name]
    return {
        "first": transform(build(), **options).seconds,
        "again": transform(build(), **options).seconds,
    }


def peak_megabytes():
    """On Linux. Unlike `resource`, this does not inherit the peak of the parent process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def least_seconds(action):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def scale(binaries):
    transform(instances.sparse_assignment(500))
    model = instances.sparse_assignment(int(binaries))
    before = peak_megabytes()

    def read():
        project(read_arrays(model, Clock(600)).problem)

    result = summary(report := transform(model))
    result |= {"peak": peak_megabytes(), "megabytes": peak_megabytes() - before}
    transform(model, reverse=report)
    with tempfile.TemporaryDirectory() as folder:
        result["write"] = least_seconds(lambda: model.write(f"{folder}/model.lp"))
    result["read"] = least_seconds(read)
    tracemalloc.start()
    read()
    return result | {"read megabytes": tracemalloc.get_traced_memory()[1] / 2**20}


if __name__ == "__main__":
    print(json.dumps({"first_call": first_call, "scale": scale}[sys.argv[1]](sys.argv[2])))
