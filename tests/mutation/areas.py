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
    "knapsack_dp": Area(
        [
            f"search/knapsack_dp/{name}.py"
            for name in ("relaxation", "programme", "search", "structure")
        ],
        ["tests/search/knapsack_dp"],
    ),
    "conflict_graph": Area(
        [
            "search/conflict_graph/graph.py",
            "search/conflict_graph/kernel.py:branch_and_bound,_tighter_cover,_cover,_branch",
        ],
        ["tests/search/test_rounding_margins.py", "tests/search/test_conflict_graph.py"],
        ("search/conflict_graph",),
    ),
    "lagrangian": Area(
        [
            *(f"search/lagrangian/{name}.py" for name in ("covers", "linking_rows", "propagation")),
            "search/lagrangian/blocks.py:with_complemented_indicators,_has_indicator_form,"
            "_with_capacity_on_indicator,_negative_variables,_indicators_are_accidental,"
            "_without_indicators,_with_exclusive_indicators,_implied_by_blocks",
            "search/lagrangian/top_row.py:with_positive_weights,_total_capacity_row",
            "search/lagrangian/knapsack.py:solve_knapsack,_reduce_to_core,_fill_table,find_penalties",
            "search/lagrangian/surrogate.py:of,bound,_common_items,_summed_capacities",
            "search/lagrangian/relaxation.py:relax,_copy_previous_block,_apply_indicators",
            "search/lagrangian/tree.py:_process_node,_may_leave_backbone,_record_if_feasible,"
            "_fix_by_penalties",
        ],
        ["tests/search/lagrangian"],
        ("search/lagrangian",),
    ),
    "meet_in_the_middle": Area(
        ["search/meet_in_the_middle/counts.py", "search/meet_in_the_middle/kernel.py"],
        [_SEARCHES, "tests/cuts/ssal/test_hull.py"],
        ("search/meet_in_the_middle",),
    ),
    "column_generation": Area(
        [
            "search/column_generation/blocks.py:_can_be_priced,_find_demands,_group_into_kinds",
            "search/column_generation/kernel.py",
            "search/column_generation/master.py:_price,_lagrangian_bound",
            "search/column_generation/pricing.py:best,_search,_surrogate_row",
        ],
        [
            f"tests/search/column_generation/test_{name}.py"
            for name in ("kinds", "master", "pricing")
        ],
        ("search/column_generation",),
    ),
    "reduced_cost": Area(
        [
            "search/reduced_cost/kernel.py",
            "search/reduced_cost/hyperplanes.py:__init__,bound,reaching,branch,_tighten_bounds,_relax",
            "search/reduced_cost/options.py",
        ],
        ["tests/search/test_rounding_margins.py", _SEARCHES],
        ("search/reduced_cost",),
    ),
    "lookup_table": Area(
        [
            *(f"search/lookup_table/{name}.py" for name in ("lookup", "recording", "tree")),
            "search/lookup_table/building.py:_add_up,_fill_slots,_find_levels,_set_bits",
        ],
        [_SEARCHES],
        ("search/lookup_table", "search/meet_in_the_middle", "search/reduced_cost"),
    ),
    "enumeration": Area(
        ["search/enumeration.py:run,feasible_points,freeable_capacity"], [_SEARCHES]
    ),
    "integers": Area(
        ["search/integers.py"], ["tests/search/test_integers.py", "tests/optimum/test_budgets.py"]
    ),
    "optimum": Area(
        [
            "optimum/integer_objective.py",
            "optimum/benders.py:knapsacks,_sums,_as_knapsacks",
            "optimum/mixed.py:run,submit_progress,_just_above_best,_rule_out",
            "optimum/parts.py:gap,_submit,_gap",
            "optimum/column_generation.py:plan,_profit_bound,_bisect_levels,_may_suffice,_reformulate",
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
            "cuts/separation/clique_cuts.py:_find_neighbours,_inequality,_heavier_in_row",
            "cuts/separation/clique_bound_cuts.py",
            "cuts/separation/variable_upper_bounds.py:find_variable_upper_bounds,"
            "upper_bounds_for_cuts,scale_for_leak",
            "cuts/separation/lifting.py:lift,_tabulate,_add_group,_largest_that_fits",
            "cuts/separation/gub_knapsack.py",
            "cuts/separation/total_capacity.py:_totals,_in_common_units,_leaks",
            "cuts/ssal/points.py:ssl_points,lp_points,fill,_capacity_freed",
        ],
        ["tests/cuts"],
        ("cuts/separation",),
    ),
    "proof": Area(["lp/proof.py"], ["tests/lp", "tests/promise/test_rounding.py"]),
    "presolve": Area(
        [
            *(f"presolve/{name}.py" for name in ("bound_tightening", "dominance", "presolving")),
            "presolve/substitution.py",
            "presolve/capacities.py",
            "presolve/projection.py:project,in_integers",
            "presolve/constant_terms.py",
            "core/knapsacks.py:can_bind,given,complemented,in_lowest_terms",
        ],
        ["tests/presolve", "tests/promise/test_rounding.py"],
    ),
}
