"""Tests files of bare numbers: the layouts that are read, and the orders that must not be."""

import csv
import itertools

import numpy as np
import pytest
from pyomo.repn import generate_standard_repn
from support import DATA, correlated, exact_optimum, needs_data

from pyomo_ssal import SSALError, read_instances, read_model

PAIRS = "10 5\n7 4\n12 8\n3 2\n"
PISINGER = "set_{}\nn 4\nc {}\nz 0\ntime 0.00\n1,10,5,1\n2,7,4,0\n3,12,8,0\n4,3,2,1\n-----\n\n"
ASSIGNMENT = "2 3\n4 5 9\n7 8 6\n3 4 5\n5 4 3\n8 8\n"


def coefficients(expression):
    return list(generate_standard_repn(expression).linear_coefs)


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("profit-weight", f"4 11\n{PAIRS}"),
        ("profit-weight", f"\n4\n11\n\n{PAIRS}"),
        ("profit-weight", f"4 11\n{PAIRS}1 1 0 1\n"),
        ("profit-weight", f"4 11\n{PAIRS}20\n"),
        ("profit-weight", f"4 11\n{PAIRS}1\n1\n0\n1\n"),
        ("two-lists", "4 11\n10 7 12 3\n5 4 8 2\n"),
        ("jooken", "4\n0 10 5\n1 7 4\n2 12 8\n3 3 2\n11\n"),
        ("pisinger", PISINGER.format(1, 11)),
    ],
)
def test_single_knapsacks(read, layout, content):
    model = read("a.txt", content)
    assert f"in the {layout} layout" in model.doc
    assert coefficients(model.profit.expr) == [10, 7, 12, 3]
    assert (coefficients(model.capacity[1].body), model.capacity[1].ub) == ([5, 4, 8, 2], 11)


def test_pisingers_instances_by_name(read):
    content = PISINGER.format(1, 11) + PISINGER.format(2, 15)
    assert read("a.csv", content, instance="set_2").capacity[1].ub == 15


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"# weight value\n4 11\n{PAIRS}", "weights may come first"),
        (f"4 11\n{PAIRS}1 1 1 1\n", "exceeds its capacity"),
        (f"4 11\n{PAIRS}".replace("\n", " "), "but not its lines"),
        (f"4 11,5\n{PAIRS}", "but not its lines"),
    ],
)
def test_pairs_whose_order_is_in_doubt_are_refused(read, content, message):
    with pytest.raises(SSALError, match=message):
        read("a.txt", content)


def test_weights_come_first_on_request(read):
    model = read("a.txt", f"4 11\n{PAIRS}", layout="weight-profit")
    assert coefficients(model.profit.expr) == [5, 4, 8, 2]


def test_an_assignment_has_the_sense_that_is_given_or_published(read):
    with pytest.raises(SSALError, match="--sense max or --sense min"):
        read("jobs.txt", ASSIGNMENT)
    assert exact_optimum(read("jobs.txt", ASSIGNMENT, sense="min")) == 15
    assert exact_optimum(read("gap7.txt", f"1\n{ASSIGNMENT}")) == 21
    assert exact_optimum(read("gap7.txt", ASSIGNMENT, sense="min")) == 15
    assert (
        "minimise, 6 variables (6 binary), 5 constraints, the sense taken"
        in read("gapd", ASSIGNMENT).doc
    )


def test_multi_demand(read):
    assert exact_optimum(read("a.txt", "4 1 1 0\n10 7 12 -3\n5 4 8 2\n11\n1 1 1 6\n7\n")) == 14


@pytest.mark.parametrize(("items", "rows", "width"), [(6, 2, 99), (30, 5, 99), (50, 10, 10)])
def test_an_unknown_order_is_never_read_as_another_problem(read, items, rows, width):
    p, w, b = (np.array(part, int) for part in correlated(items, rows, tightness=0.5))
    sections = {"p": [p], "b": [b], "w": w, "t": w.T, "i": np.c_[p, w.T], "r": np.c_[w, b]}
    orders = [order for s in ("pwb", "ptb", "ib", "pr") for order in itertools.permutations(s)]
    headers = [(items, rows), (rows, items), (items, rows, 0), (rows, items, 0)]
    accepted = []
    for header, order in itertools.product(headers, orders):
        # With two rows, nothing tells the profits from the first row of weights.
        if rows == 2 and order == ("w", "p", "b"):
            continue
        runs = [header, *(run for section in order for run in sections[section])]
        lines = [run[start : start + width] for run in runs for start in range(0, len(run), width)]
        try:
            model = read("a.txt", "\n".join(" ".join(map(str, line)) for line in lines))
        except SSALError as error:
            assert "layout" in str(error)
        else:
            accepted.append("".join(order))
            assert [coefficients(row.body) for row in model.capacity.values()] == w.tolist()
    assert accepted == ["pbw", "pwb", "bi"]


@needs_data
def test_a_published_assignment_optimum():
    with open(DATA / "gap" / "optima.csv", encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    model = next(read_instances(DATA / "gap" / first["file"]))
    assert round(exact_optimum(model), 9) == float(first["max_optimum"])


@needs_data
@pytest.mark.parametrize(
    "family", ["sscflp", "cflp", "pmedcap", "multiknap", "binpack", "mmkp", "conflicts"]
)
def test_other_families_are_refused(family):
    paths = [path for path in (DATA / family).rglob("*") if path.is_file()]
    assert paths
    for path in paths:
        with pytest.raises(SSALError):
            read_model(path)
