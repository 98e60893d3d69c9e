"""The code that bounds, drops solutions or claims, and the tests that are nearest to it."""

from typing import NamedTuple


class Area(NamedTuple):
    #: The package's files. After a colon come the functions, if only some of them count.
    sources: list
    tests: list
    #: The package's folders whose kernels take in this code.
    kernels: tuple = ()


_SEARCHES = "tests/search/test_searches.py"

AREAS = {
    "one_row": Area(
        [f"search/one_row/{name}.py" for name in ("moves", "programme", "search", "structure")],
        ["tests/search/one_row"],
    ),
    "conflicts": Area(
        ["search/conflicts/graph.py", "search/conflicts/kernel.py:walk,_best_cover,_cover,_branch"],
        ["tests/search/test_rounding_margins.py", "tests/search/test_conflicts.py"],
        ("search/conflicts",),
    ),
    "linked": Area(
        [
            *(f"search/linked/{name}.py" for name in ("covers", "links", "propagation")),
            "search/linked/blocks.py:_in_standard_form,_with_true_switches,_implied_rows",
            "search/linked/knapsack.py:pack,_narrow,_fill,find_losses",
            "search/linked/pooling.py:of,bound",
            "search/linked/relaxation.py:relax,_copy_last_block,_close_blocks",
            "search/linked/tree.py:_visit,_may_differ,_record,_fix_by_loss",
        ],
        ["tests/search/linked"],
        ("search/linked",),
    ),
    "packing": Area(
        ["search/packing/counts.py", "search/packing/kernel.py"],
        [_SEARCHES, "tests/cuts/ssal/test_hull.py"],
        ("search/packing",),
    ),
    "patterns": Area(
        [
            "search/patterns/blocks.py:_can_be_priced,_demands,_kinds",
            "search/patterns/kernel.py",
            "search/patterns/master.py:_priced,_bound",
            "search/patterns/pricing.py:best,_search,_implied_row",
        ],
        [f"tests/search/test_{name}.py" for name in ("pattern_kinds", "pattern_bound", "pricing")],
        ("search/patterns",),
    ),
    "reduced_cost": Area(
        [
            "search/reduced_cost/kernel.py",
            "search/reduced_cost/layers.py:__init__,bound,worth_at_least,halves,_tighten,_price",
            "search/reduced_cost/options.py",
        ],
        ["tests/search/test_rounding_margins.py", _SEARCHES],
        ("search/reduced_cost",),
    ),
    "table": Area(
        [
            *(f"search/table/{name}.py" for name in ("lookup", "recording", "tree")),
            "search/table/building.py:_add_up,_deal,_find_levels,_set_bits",
        ],
        [_SEARCHES],
        ("search/table", "search/packing", "search/reduced_cost"),
    ),
    "enumeration": Area(["search/enumeration.py:run,feasible_points,relief_from"], [_SEARCHES]),
    "integers": Area(
        ["search/integers.py"], ["tests/search/test_integers.py", "tests/optimum/test_budgets.py"]
    ),
    "optimum": Area(
        [
            "optimum/goal.py",
            "optimum/benders.py:knapsacks,_sums,_as_knapsacks",
            "optimum/mixed.py:run,submit_progress,_just_above_best,_rule_out",
            "optimum/parts.py:gap,_submit,_gap",
            "optimum/patterns.py:plan,_bound,_may_suffice,_question",
        ],
        [
            *(f"tests/optimum/test_{name}.py" for name in ("goal", "benders", "objective")),
            "tests/promise/test_claims.py",
        ],
    ),
    "claims": Area(
        ["optimum/claims.py", "optimum/checking.py", "drop_in/evidence.py:examine,_as_solution"],
        [
            "tests/optimum/test_claims.py",
            "tests/promise/test_repaired_solution.py",
            "tests/promise/test_real_solvers.py",
        ],
    ),
    "cuts": Area(
        [
            *(f"cuts/objective/{name}.py" for name in ("from_bound", "from_mixed", "rows")),
            "cuts/separation/bound_cuts.py:_inequality,_limiting_rows",
            "cuts/separation/clique_cuts.py:_find_rivals,_inequality,_heavier_in_row",
            "cuts/separation/exclusive_gates.py",
            "cuts/separation/gates.py:find_gates,upper_bounds,scale_for_leak",
            "cuts/separation/lifting.py:lift,_tabulate,_add_group,_most",
            "cuts/separation/literals.py",
            "cuts/separation/total_capacity.py:_totals,_in_common_units,_leaks",
            "cuts/ssal/points.py:ssl_points,lp_points,fill,_relief",
        ],
        ["tests/cuts"],
        ("cuts/separation",),
    ),
    "proof": Area(["lp/proof.py"], ["tests/lp", "tests/promise/test_rounding.py"]),
    "presolve": Area(
        [
            *(f"core/{name}.py" for name in ("bounds", "enough", "presolve", "switches")),
            "core/constant_terms.py",
            "core/knapsacks.py:can_bind,given,complemented,in_lowest_terms,project,in_integers",
        ],
        ["tests/core", "tests/promise/test_rounding.py"],
    ),
}
