"""Minimums and counts on a table, checked against every choice of its rows."""

from collections import Counter
from itertools import compress, product

import pytest
from support import feasible_points

from pyomo_ssal import SSALError

PLAYERS = [
    ("Ada", "Keeper", 1, 50, 5),
    ("Bo", "keeper", 2, 41, 4),
    ("Cy", "Field", 1, 90, 9),
    ("Di", "Field", 1, 83, 8),
    ("Ed", "Field", 2, 27, 3),
    ("Flo", "Coach", 3, 66, 7),
]
SQUAD = "Player,Role,Club,Points,Price\n" + "".join(",".join(map(str, p)) + "\n" for p in PLAYERS)


def price(team):
    return sum(player[4] for player in team)


def roles(team):
    return [sum(p[1].lower() == role for p in team) for role in ("keeper", "field", "coach")]


def clubs(team):
    return Counter(player[2] for player in team)


@pytest.mark.parametrize(
    ("rules", "holds"),
    [
        ({"count": 3}, lambda team: len(team) == 3),
        ({"count": 0}, lambda team: not team),
        ({"count": (4, None)}, lambda team: len(team) >= 4),
        ({"count": (None, 2)}, lambda team: len(team) <= 2),
        ({"count": [2, 4]}, lambda team: 2 <= len(team) <= 4),
        ({"minimums": {"Price": 30}}, lambda team: price(team) >= 30),
        ({"minimums": {"Price": "12"}, "limits": {"Price": 15}}, lambda t: 12 <= price(t) <= 15),
        ({"count_per": {"Role": 1}}, lambda team: roles(team) == [1, 1, 1]),
        ({"count_per": {("role", "KEEPER"): 2}}, lambda team: roles(team)[0] == 2),
        ({"count_per": {("Club", 1): (2, None)}}, lambda team: clubs(team)[1] >= 2),
        ({"count_per": {"Role": 1, ("role", "Field"): 2}}, lambda t: roles(t) == [1, 2, 1]),
        (
            {"count": 3, "count_per": {"Club": (None, 1), ("Role", "Coach"): 1}},
            lambda team: len(clubs(team)) == len(team) == 3,
        ),
    ],
)
def test_the_model_allows_just_the_choices_that_meet_the_rules(read, caplog, rules, holds):
    model = read("a.csv", SQUAD, profit="Points", **rules)
    choices = product([0, 1], repeat=len(PLAYERS))
    expected = {choice for choice in choices if holds(list(compress(PLAYERS, choice)))}
    assert feasible_points(model) == expected
    assert caplog.text == ""


def test_the_constraints_have_their_documented_names(read):
    rules = {"minimums": {"Price": 9}, "count": 3, "count_per": {"Role": (None, 2)}}
    model = read("a.csv", SQUAD, profit="Points", **rules)
    assert (model.minimum["Price"].lb, model.count.ub) == (9, 3)
    assert list(model.count_per) == [("Role", "Keeper"), ("Role", "Field"), ("Role", "Coach")]
    # Without the rules, the names stay free for the user's own components.
    model = read("a.csv", SQUAD, profit="Points", limits={"Price": 9})
    assert not any(hasattr(model, name) for name in ("minimum", "count", "count_per"))


@pytest.mark.parametrize(
    ("rules", "warning"),
    [
        ({"minimums": {"Price": 37}}, "37 on 'Price' cannot be met: no choice reaches over 36"),
        ({"limits": {"Price": -1}}, "-1 on 'Price' cannot be met: no choice uses under 0"),
        ({"count": (7, None)}, "count of rows (at least 7) cannot be met: the table has only 6"),
        ({"count_per": {"Role": 2}}, "rows with Role 'Coach' (exactly 2) cannot be met"),
    ],
)
def test_a_rule_that_cannot_be_met_is_warned_of(read, caplog, rules, warning):
    read("a.csv", SQUAD, profit="Points", **rules)
    assert warning in caplog.text


def test_a_row_without_a_value_is_in_no_group(read, caplog):
    model = read("a.csv", SQUAD.replace("Coach", ""), profit="Points", count_per={"Role": 1})
    assert len(model.count_per) == 2
    assert "line 7 has nothing under 'Role'" in caplog.text


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        *(({"count": bad}, "must be like 15") for bad in [-1, 2.5, "3", True, (None, None), (1,)]),
        ({"count": (3, 2)}, "no count is at least 3 and at most 2"),
        ({"count_per": "Role"}, "`count_per` must be like"),
        ({"count_per": {("Role",): 1}}, "a key of `count_per`"),
        ({"count_per": {"Team": 1}}, "no column 'Team'"),
        ({"count_per": {"Role": 1, "role": 2}}, "given twice"),
        ({"count_per": {("Role", "Goalie"): 1}}, "no row has 'Goalie' .* are 'Keeper', 'Field'"),
        ({"minimums": {"Price": "some"}}, "the minimum of 'Price' must be a finite number"),
        ({"minimums": [3]}, "`minimums` must be like"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_cause(read, rules, message):
    with pytest.raises(SSALError, match=message):
        read("a.csv", SQUAD, profit="Points", **rules)


def test_only_a_table_takes_a_count(read):
    with pytest.raises(SSALError, match="only a table takes"):
        read("a.lp", "Max\n a\nSubject To\n c: a <= 1\nEnd\n", count=1)
