"""Lists the orders in which files of bare numbers give the data of an instance."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

#: The axes of each part of an instance. An assignment's agents are rows, and its jobs are items.
AXES: dict[str, tuple[str, ...]] = {
    "optimum": (),
    "profits": ("item",),
    "ids": ("item",),
    "solution": ("item",),
    "capacities": ("row",),
    "weights": ("row", "item"),
    "costs": ("row", "item"),
    "demands": ("demand",),
    "supplies": ("demand", "item"),
}


@dataclass(frozen=True)
class Layout:
    """Describes one order of the numbers, in the words of AXES."""

    #: The name for --layout, or None for an order that people use but that we do not read.
    name: str | None
    #: A word for each number of the header, which names a part or the size of an axis. Without
    #: `rows` there is one row.
    header: str
    #: The sections after the header, between semicolons. The section `profits weights per item`
    #: has a line for each item, with its profit and then its weights.
    body: str
    #: The optional endings of the file, each written like `body`.
    endings: tuple[str, ...] = ()
    #: Whether the file starts with the count of its instances.
    is_counted: bool = False

    @property
    def has_one_row(self) -> bool:
        return "rows" not in self.header


_MKNAP1 = "items rows optimum", "profits; weights per row; capacities"
_ASSIGNMENT = "rows items", "costs per row; weights per row; capacities"
_STATED_RESULTS = (
    "optimum",
    "solution",
    "optimum; solution",
    "solution; optimum",
    "solution per item",
)

KNOWN = [
    Layout("mknap1", *_MKNAP1, is_counted=True),
    Layout("mknap1", *_MKNAP1),
    Layout("mknap2", "rows items", "profits; capacities; weights per row", ("optimum",)),
    Layout("item-per-line", "items rows optimum", "capacities; profits weights per item"),
    Layout("profit-weight", "items capacities", "profits weights per item", _STATED_RESULTS),
    Layout("two-lists", "items capacities", "profits; weights", _STATED_RESULTS),
    Layout("jooken", "items", "ids profits weights per item; capacities", _STATED_RESULTS),
    Layout("pisinger", "items capacities optimum", "ids profits weights solution per item"),
    Layout("assignment", *_ASSIGNMENT, is_counted=True),
    Layout("assignment", *_ASSIGNMENT),
    Layout(
        "multi-demand",
        "items rows demands optimum",
        "profits; weights per row; capacities; supplies per demand; demands",
    ),
]
#: Files in these layouts look just like those in a known one, so the user must name the layout.
ON_REQUEST = [
    Layout("weight-profit", "items capacities", "weights profits per item", _STATED_RESULTS)
]
#: The names that --layout takes.
LAYOUTS = tuple(dict.fromkeys(str(layout.name) for layout in KNOWN + ON_REQUEST))

#: Every other way to order a knapsack's numbers. Where one suits a file better than any known
#: layout does, the file is refused.
UNKNOWN_BODIES = [
    "; ".join(order)
    for sections in [
        ("profits", "weights per row", "capacities"),
        ("profits", "weights per item", "capacities"),
        ("profits weights per item", "capacities"),
        ("weights profits per item", "capacities"),
        ("profits", "weights capacities per row"),
        ("profits", "capacities weights per row"),
    ]
    for order in itertools.permutations(sections)
]
UNKNOWN_HEADERS = ["items rows", "rows items", "items rows optimum", "rows items optimum"]
