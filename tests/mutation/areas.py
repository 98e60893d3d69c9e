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
        [f"search/knapsack_dp/{name}.py" for name in ("moves", "programme", "search", "structure")],
        ["tests/search/knapsack_dp"],
    ),
    "conflicts": Area(
        [
            "search/conflict_graph/graph.py",
            "search/conflict_graph/kernel.py:walk,_best_cover,_cover,_branch",
        ],
        ["tests/search/test_rounding_margins.py", "tests/search/test_conflicts.py"],
        ("search/conflict_graph",),
    ),
    "linked": Area(
        [
            *(f"search/lagrangian/{name}.py" for name in ("covers", "links", "propagation")),
            "search/lagrangian/blocks.py:_in_standard_form,_with_true_switches,_implied_rows",
            "search/lagrangian/knapsack.py:pack,_narrow,_fill,find_losses",
            "search/lagrangian/pooling.py:of,bound",
            "search/lagrangian/relaxation.py:relax,_copy_last_block,_close_blocks",
            "search/lagrangian/tree.py:_visit,_may_differ,_record,_fix_by_loss",
        ],
        ["tests/search/lagrangian"],
        ("search/lagrangian",),
    ),
    "packing": Area(
        ["search/meet_in_the_middle/counts.py", "search/meet_in_the_middle/kernel.py"],
        [_SEARCHES, "tests/cuts/ssal/test_hull.py"],
        ("search/meet_in_the_middle",),
    ),
    "patterns": Area(
        [
            "search/column_generation/blocks.py:_can_be_priced,_demands,_kinds",
            "search/column_generation/kernel.py",
            "search/column_generation/master.py:_priced,_bound",
            "search/column_generation/pricing.py:best,_search,_implied_row",
        ],
        [f"tests/search/test_{name}.py" for name in ("pattern_kinds", "pattern_bound", "pricing")],
        ("search/column_generation",),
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
            *(f"search/lookup_table/{name}.py" for name in ("lookup", "recording", "tree")),
            "search/lookup_table/building.py:_add_up,_deal,_find_levels,_set_bits",
        ],
        [_SEARCHES],
        ("search/lookup_table", "search/meet_in_the_middle", "search/reduced_cost"),
    ),
    "enumeration": Area(["search/enumeration.py:run,feasible_points,relief_from"], [_SEARCHES]),
    "integers": Area(
        ["search/integers.py"], ["tests/search/test_integers.py", "tests/optimum/test_budgets.py"]
    ),
    "optimum": Area(
        [
            "optimum/integer_objective.py",
            "optimum/benders.py:knapsacks,_sums,_as_knapsacks",
            "optimum/mixed.py:run,submit_progress,_just_above_best,_rule_out",
            "optimum/parts.py:gap,_submit,_gap",
            "optimum/column_generation.py:plan,_bound,_may_suffice,_question",
        ],
        [
            *(
                f"tests/optimum/test_{name}.py"
                for name in ("integer_objective", "benders", "objective")
            ),
            "tests/promise/test_claims.py",
        ],
    ),
    "claims": Area(
        [
            "optimum/claims.py",
            "optimum/checking.py",
            "drop_in/solver_answer.py:examine,_as_solution",
        ],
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
            "cuts/separation/clique_bound_cuts.py",
            "cuts/separation/variable_upper_bounds.py:find_gates,upper_bounds,scale_for_leak",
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
            *(f"presolve/{name}.py" for name in ("bound_tightening", "dominance", "presolving")),
            "presolve/capacities.py",
            "presolve/constant_terms.py",
            "core/knapsacks.py:can_bind,given,complemented,in_lowest_terms,project,in_integers",
        ],
        ["tests/presolve", "tests/promise/test_rounding.py"],
    ),
}
