"""Every kind of model that a search or a cut serves. Each adds its variables and rows to a case."""

from . import big_m, blocks, knapsacks, mixed

#: Each with how often it is drawn.
STRUCTURES = {
    knapsacks.budgets: 4,
    knapsacks.many_budgets: 1,
    knapsacks.many_items: 1,
    knapsacks.groups: 3,
    knapsacks.setups: 2,
    knapsacks.conflicts: 10,
    knapsacks.whole_units: 3,
    blocks.assignment: 4,
    blocks.sacks: 4,
    blocks.full_sacks: 2,
    blocks.plants: 6,
    blocks.bins: 2,
    blocks.packings: 6,
    blocks.identical_machines: 3,
    blocks.capacities_with_a_price: 2,
    blocks.overtime: 2,
    blocks.trucks: 4,
    mixed.overruns: 3,
    mixed.carry_over: 1,
    mixed.worst_case: 1,
    mixed.makespan: 1,
    mixed.split_plants: 1,
    big_m.outages: 1,
    big_m.lot_sizes: 1,
    big_m.shared_lot_sizes: 3,
    big_m.fixed_charges: 1,
    big_m.schedule: 2,
}
