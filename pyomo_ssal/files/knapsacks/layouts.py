"""The orders in which files of bare numbers list a problem."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

#: What each part of a problem is indexed by. An assignment's agents are rows, and its jobs items.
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
    #: None for an order that people use but that is not read.
    name: str | None
    #: One number for each word: a part, or the size of an axis. Without `rows` there is one row.
    header: str
    #: Sections, between semicolons. `profits weights per item` is a line for each item.
    body: str
    #: Sections that may follow the body.
    endings: tuple[str, ...] = ()
    #: Whether the file starts with the count of its instances.
    is_counted: bool = False

    @property
    def has_one_row(self) -> bool:
        return "rows" not in self.header


_MKNAP1 = "items rows optimum", "profits; weights per row; capacities"
_ASSIGNMENT = "rows items", "costs per row; weights per row; capacities"
_ANSWERS = ("optimum", "solution", "optimum; solution", "solution; optimum", "solution per item")

KNOWN = [
    Layout("mknap1", *_MKNAP1, is_counted=True),
    Layout("mknap1", *_MKNAP1),
    Layout("mknap2", "rows items", "profits; capacities; weights per row", ("optimum",)),
    Layout("item-per-line", "items rows optimum", "capacities; profits weights per item"),
    Layout("profit-weight", "items capacities", "profits weights per item", _ANSWERS),
    Layout("two-lists", "items capacities", "profits; weights", _ANSWERS),
    Layout("jooken", "items", "ids profits weights per item; capacities", _ANSWERS),
    Layout("pisinger", "items capacities optimum", "ids profits weights solution per item"),
    Layout("assignment", *_ASSIGNMENT, is_counted=True),
    Layout("assignment", *_ASSIGNMENT),
    Layout(
        "multi-demand",
        "items rows demands optimum",
        "profits; weights per row; capacities; supplies per demand; demands",
    ),
]
#: No file can be told from its twin in KNOWN, so these are read only on request.
ON_REQUEST = [Layout("weight-profit", "items capacities", "weights profits per item", _ANSWERS)]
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
